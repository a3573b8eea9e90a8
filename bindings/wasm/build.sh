#!/usr/bin/env bash
# Builds dist/quorate.tgz and the demo page in dist/demo. Needs Rust, Node 20 or later, and a clang
# that targets WebAssembly. As root on Debian it installs what is missing.
set -euo pipefail
cd "$(dirname "$0")"
triple=wasm32-unknown-unknown

install() {
  if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
    echo "error: $1; on Debian: apt-get install ${*:2}" >&2
    exit 1
  fi
  apt-get update -qq && apt-get install -y -qq --no-install-recommends "${@:2}"
}

find_clang() {
  for clang in "${CC_wasm32_unknown_unknown:-clang}" clang-19; do
    archiver="${AR_wasm32_unknown_unknown:-${clang/clang/llvm-ar}}"
    if [[ "$("$clang" --print-targets 2>/dev/null)" == *wasm32* ]] && command -v "$archiver" >/dev/null; then
      export CC_wasm32_unknown_unknown="$clang" AR_wasm32_unknown_unknown="$archiver"
      return
    fi
  done
  return 1
}
find_clang || { install "blst needs llvm-ar and a clang that targets wasm32" clang-19 llvm-19 && find_clang; }

# Paths in panic messages would otherwise name this machine's directories.
export CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS="--remap-path-prefix=${CARGO_HOME:-$HOME/.cargo}/registry/src=crates --remap-path-prefix=$(cd ../.. && pwd)=quorate"
build=(build --locked --release --target "$triple" --target-dir target)
if [ -d "$(rustc --print target-libdir --target "$triple")" ] || timeout 120 rustup target add "$triple" 2>/dev/null; then
  cargo "${build[@]}"
else
  # With no standard library to download, Debian's toolchain builds one from source.
  if ! dpkg -s rustc-web cargo-web rust-web-src lld-19 >/dev/null 2>&1; then
    install "the Rust target $triple is missing" rustc-web cargo-web rust-web-src lld-19
  fi
  RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld-19 \
    /usr/bin/cargo "${build[@]}" -Zbuild-std=std,panic_abort
fi

rm -rf dist generated
cargo run --locked --quiet --target-dir target/glue -p quorate-wasm-glue -- "target/$triple/release/quorate_wasm.wasm" generated

[ -x ../../node_modules/.bin/esbuild ] || (cd ../.. && npm ci)
PATH="$(cd ../.. && pwd)/node_modules/.bin:$PATH"
package=dist/package
bundle() { esbuild --bundle --target=es2022 --log-level=warning "$@"; }

tsc -p js
bundle js/browser.ts --format=esm --outfile=$package/quorate.js
bundle js/node.ts --format=cjs --platform=node --outfile=$package/node.cjs
# One copy of the module and its classes, whether it is imported or required.
echo 'export * from "./node.cjs";' > $package/node.js
echo '{"type": "commonjs"}' > $package/types/package.json
cp generated/raw_bg.wasm $package/quorate.wasm
cp js/package.template.json $package/package.json
cp README.md ../../LICENSE-* $package
(cd $package && mv "$(npm pack --silent)" ../quorate.tgz)

bundle demo/main.ts --format=esm --external:quorate --outfile=dist/demo/main.js
cp demo/index.html demo/style.css $package/quorate.js $package/quorate.wasm dist/demo
echo "dist/quorate.tgz: the module has $(gzip -9 -c $package/quorate.wasm | wc -c) bytes gzipped"
