#!/usr/bin/env bash
# Fails if a promise of the released API no longer holds: evidence/api.sh
# `evidence/api.sh record COMMIT` lists a new release's promises in evidence/api/released.
# Needs `npm ci`; checking also needs the package that bindings/wasm/build.sh makes.
set -euo pipefail
cd "$(dirname "$0")/.."
node_modules/.bin/tsc -p evidence/api
api() { node evidence/api/dist/main.js "$@"; }

if [ "${1:-}" = record ]; then
  checkout=$(evidence/checkout.sh "$2")
  "$checkout/bindings/wasm/build.sh"
  for surface in rust npm; do
    { echo "# $(git rev-parse "$2"), as evidence/api.sh lists it." && api list $surface "$checkout"; } > evidence/api/released/$surface.txt
  done
else
  node --test evidence/api/api.test.js
  api check rust "$PWD"
  api check npm "$PWD"
fi
