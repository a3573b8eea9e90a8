#!/usr/bin/env bash
# Upgrades running committees of the release to this checkout, one node at a time and under load.
set -euo pipefail
cd "$(dirname "$0")/.."
release=$(evidence/checkout.sh)
(cd "$release" && cargo build --release --locked --target-dir target)
QUORATE_RELEASE="$release/target/release/quorate" \
  cargo test --release --test faults -- --ignored --nocapture upgrade
