#!/usr/bin/env bash
# Fails if a branch or an address in the optimized code depends on a secret. Needs valgrind, x86-64.
set -euo pipefail
cd "$(dirname "$0")/.."

target=target/constant-time

check() {
  valgrind --quiet --error-limit=no --suppressions=evidence/{blst,hpke}.supp \
    "${@:2}" "$target/release/constant-time" "$1"
}

# As the program is built, and then optimized throughout, as the libraries' users may build them.
for profile in release bench; do
  RUSTFLAGS="--cfg quorate_ct_check" CARGO_PROFILE_RELEASE_DEBUG=line-tables-only \
    cargo build --profile $profile --target-dir "$target" -p quorate-evidence --bin constant-time

  # The controls leak on purpose, so valgrind's reports on them are expected.
  check controls --log-file="$target/controls.log"
  check plain --error-exitcode=1
  if grep -qw adx /proc/cpuinfo; then
    check adx --error-exitcode=1
  fi
  check decryption --log-file="$target/decryption.log"
done
