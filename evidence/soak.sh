#!/usr/bin/env bash
# Runs the simulator's campaigns, with hashes standing in for signatures and coins:
#   evidence/soak.sh [runs=1000] [seed=0] [seconds=S] [protocol=NAME] [n=N] [long=100] [without=REPAIR]
# One seed in `long` gives a long run. The first failure of each kind is shrunk, and printed.
set -euo pipefail
cd "$(dirname "$0")/.."
RUSTFLAGS="--cfg quorate_stand_in" \
  exec cargo run --quiet --release --target-dir target/stand-in -p quorate-sim --example soak -- "$@"
