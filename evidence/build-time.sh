#!/usr/bin/env bash
# The CPU time of cold builds, of this checkout beside the release: evidence/build-time.sh [run|test]...
# They run at the same time, so that all meet the same machine. The release gets two jobs to our one,
# so that they also end at about the same time.
set -euo pipefail
cd "$(dirname "$0")/.."
release=$(evidence/checkout.sh)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
TIMEFORMAT='%U %S'

# measure NAME CHECKOUT WORD…: times one cargo command, into NAME.time.
measure() (
  cd "$2"
  { time CARGO_TARGET_DIR="$scratch/$1" cargo "${@:3}" > "$scratch/$1.log" 2>&1; } 2> "$scratch/$1.time" ||
    { tail -n 20 "$scratch/$1.log" && echo "$1: cargo ${*:3} FAILED, so the next figure is in doubt"; }
)

# report NAME TEXT
report() {
  paste "$scratch"/{release,"$1"}.time |
    awk -v what="$2" '{ printf "%s: release %.0f s, present %.0f s, ratio %.2f\n", what, $1 + $2, $3 + $4, ($3 + $4) / ($1 + $2) }'
}

for checkout in . "$release"; do (cd "$checkout" && cargo fetch --locked --quiet); done
for what in ${*:-run test}; do
  case $what in
    run)
      # The release's README built the whole program for its first coin.
      measure release "$release" build --release --jobs 2 &
      measure dev . build --release --jobs 1 --package quorate-dev &
      measure present . build --release --jobs 1
      wait
      report dev "the README's first command"
      report present "cargo build --release"
      for name in release present; do echo "the $name program: $(wc -c < "$scratch/$name/release/quorate") bytes"; done
      ;;
    test)
      measure release "$release" test --workspace --no-run --jobs 2 &
      measure present . test --workspace --no-run --jobs 1
      wait
      report present "cargo test --workspace --no-run"
      # One after the other, since tests with real nodes need the cores and the ports.
      measure release "$release" test --workspace --no-fail-fast
      measure present . test --workspace --no-fail-fast
      report present "cargo test --workspace, once built"
      ;;
  esac
done
