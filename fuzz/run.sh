#!/usr/bin/env bash
# Fuzzes under AddressSanitizer: fuzz/run.sh [SECONDS EACH] [TARGET...]
# Needs cargo-fuzz (cargo install cargo-fuzz) and a C++ compiler. Findings land in fuzz/artifacts.
set -euo pipefail
cd "$(dirname "$0")"
seconds="${1:-300}"
targets=("${@:2}")
[ "${#targets[@]}" -gt 0 ] || mapfile -t targets < <(basename -s .rs fuzz_targets/*.rs)

# Starting points: every byte string of the test vectors, and a file of each kind.
if [ ! -d corpus/seeds ]; then
  mkdir -p corpus/seeds
  perl -MMIME::Base64 -ne 'sub save { open my $file, ">", "corpus/seeds/" . ++$count; print $file @_ }
    save(pack "H*", $1) while /"((?:[0-9a-f]{2}){32,2000})"/g;
    save("quorate-secret:$1") if /"((?:01090c|0209)[0-9a-f]+)"/;
    if (/"(-----BEGIN[^"]+)"/) {
      my $armor = $1 =~ s/\\n/\n/gr;
      save($armor);
      save(decode_base64($armor =~ s/-----.*//gr));
    }' ../vectors/*.json
  { find seeds ../crates/quorate-cli/tests/cases -type f && find ../samples/v1 -type f -size -16; } |
    while read -r file; do cp "$file" "corpus/seeds/${file//[.\/]/-}"; done
fi

# The sanitizer's flag is unstable. blst's C is instrumented too; its assembly cannot be.
export RUSTC_BOOTSTRAP=1 CFLAGS="${CFLAGS:-} -fsanitize=address"
for target in "${targets[@]}"; do
  mkdir -p "corpus/$target"
  cargo fuzz run --sanitizer address --codegen-units 16 "$target" "corpus/$target" corpus/seeds -- \
    -max_total_time="$seconds" -max_len=8192 -timeout=20 -malloc_limit_mb=64
done
