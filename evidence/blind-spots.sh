#!/usr/bin/env bash
# Takes each repair out in turn, and has the simulator look for the fault with no script:
# evidence/blind-spots.sh [SECONDS FOR EACH] [REPAIR...]
set -euo pipefail
cd "$(dirname "$0")/.."
evidence/soak.sh runs=0 > /dev/null
profile=${PROFILE:-soak}
repairs=${*:2}
repairs=${repairs:-$(grep -rhoP 'repaired\("\K[^"]+' crates/quorate-agree/src | sort -u)}

{ printf 'seek=%s\n' $repairs | xargs -n 1 -P "$(nproc)" "target/stand-in/${profile/#dev/debug}"/examples/soak "seconds=${1:-50}" || true; } |
  awk -v all="$(wc -w <<<"$repairs")" '{ print; fflush() } /: found/ { found++ } END { print found + 0, "of", all, "found" }'
