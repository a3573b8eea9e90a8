#!/usr/bin/env bash
# Plays many runs of the simulator, with hashes standing in for signatures and coins:
#   evidence/soak.sh [runs=1000] [seed=0] [seconds=S] [protocol=NAME] [kind=KIND] [only=KIND] [n=N] [without=REPAIR]
# The seed picks what is not given. KIND is blind, rogue or long; `only` skips the seeds of the others.
# The first failure of each sort is shrunk, and printed. PROFILE=dev builds much sooner, and runs slower.
set -euo pipefail
cd "$(dirname "$0")/.."
RUSTFLAGS="--cfg quorate_stand_in" \
  exec cargo run --quiet --profile "${PROFILE:-soak}" --target-dir target/stand-in -p quorate-sim --example soak -- "$@"
