#!/usr/bin/env bash
# The CPU time of cold builds, of this checkout beside the release: evidence/build-time.sh [run|program|test]...
# The two run at the same time, so that both meet the same machine. The release gets two jobs to our
# one, so that they also end at about the same time.
set -euo pipefail
cd "$(dirname "$0")/.."
release=$(evidence/checkout.sh)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
TIMEFORMAT='%U %S'

# measure NAME CHECKOUT WORD…: times one cargo command, into NAME.time.
measure() {
  cd "$2"
  { time CARGO_TARGET_DIR="$scratch/$1" cargo "${@:3}" > "$scratch/$1.log" 2>&1; } 2> "$scratch/$1.time" ||
    { cat "$scratch/$1.log" >&2 && false; }
}

report() {
  paste "$scratch"/{release,present}.time |
    awk -v what="$1" '{ printf "%s: release %.0f s, present %.0f s, ratio %.2f\n", what, $1 + $2, $3 + $4, ($3 + $4) / ($1 + $2) }'
}

both() {
  measure release "$release" "$@" --jobs 2 &
  local other=$!
  (measure present . "$@" "${only[@]}" --jobs 1)
  wait $other
  report "cargo $* ${only[*]}"
}

for checkout in . "$release"; do (cd "$checkout" && cargo fetch --locked --quiet); done
for what in ${*:-run program test}; do
  only=() && rm -rf "${scratch:?}"/*
  case $what in
    # The README's first command. The release's built the whole program.
    run) only=(--package quorate-dev) && both build --release ;;
    program)
      both build --release
      for name in release present; do echo "the $name program: $(wc -c < "$scratch/$name/release/quorate") bytes"; done
      ;;
    test)
      both test --workspace --no-run
      # One after the other, since tests with real nodes need the cores and the ports.
      (measure release "$release" test --workspace)
      (measure present . test --workspace)
      report "cargo test --workspace, once built"
      ;;
  esac
done
