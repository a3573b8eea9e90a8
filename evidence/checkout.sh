#!/usr/bin/env bash
# Unpacks a commit, by default the release, and prints where: evidence/checkout.sh [COMMIT]
set -euo pipefail
cd "$(dirname "$0")/.."
commit=$(git rev-parse --verify "${1:-86e7f72f52e81f23450e798b96fa37df9366124b}^{commit}")
# Outside this workspace, whose settings Cargo would otherwise find.
directory="${XDG_CACHE_HOME:-$HOME/.cache}/quorate/$commit"
if [ ! -d "$directory" ]; then
  rm -rf "$directory.new" && mkdir -p "$directory.new"
  git archive "$commit" | tar -x -C "$directory.new"
  mv "$directory.new" "$directory"
fi
echo "$directory"
