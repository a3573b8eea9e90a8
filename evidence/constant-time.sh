#!/usr/bin/env bash
# Fails if a branch or an address in the optimized code depends on a secret. Needs valgrind, x86-64.
# evidence/constant-time.sh [release|bench] checks one of the two builds.
set -euo pipefail
cd "$(dirname "$0")/.."

target=target/constant-time

check() {
  valgrind --quiet --error-limit=no --suppressions=evidence/{blst,hpke}.supp \
    "${@:2}" "$target/release/constant-time" "$1"
}

# As the program is built, and then optimized throughout, as the libraries' users may build them.
# blst's assembly is the same in both, so each build runs one of its two forms.
grep -qw adx /proc/cpuinfo && form=adx || form=plain
for run in release:$form bench:plain; do
  [[ $run == "${1:-}"* ]] || continue
  RUSTFLAGS="--cfg quorate_ct_check" CARGO_PROFILE_RELEASE_DEBUG=line-tables-only \
    cargo build --profile "${run%:*}" --target-dir "$target" -p quorate-evidence --bin constant-time

  # The controls leak on purpose, so valgrind's reports on them are expected.
  check controls --log-file="$target/controls.log"
  check "${run#*:}" --error-exitcode=1
  check decryption --log-file="$target/decryption.log"
done
