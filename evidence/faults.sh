#!/usr/bin/env bash
# The fault run with partitions: evidence/faults.sh [KILLS PER ORDERER] [CARGO OPTION...]
# Each node gets a network namespace, on a bridge that reaches nothing else. Needs root and iproute2.
set -euo pipefail
cd "$(dirname "$0")/.."
kills="${1:-100}"

program=$(cargo test "${@:2}" --test faults --no-run 2>&1 | tee -a /dev/stderr | sed -n 's/.*Executable .*(\(.*\))$/\1/p')

run() {
  prefix="quorate-$BASHPID-"
  trap 'for name in hub 1 2 3 4 5; do ip netns del "$prefix$name" 2>/dev/null || true; done' EXIT
  ip netns add "${prefix}hub"
  hub() { ip -n "${prefix}hub" "$@"; }
  hub link add bridge0 type bridge
  hub address add 10.77.0.100/24 dev bridge0
  hub link set bridge0 up
  hub link set lo up
  for node in 1 2 3 4 5; do
    ip netns add "$prefix$node"
    hub link add "port$node" type veth peer name eth0 netns "$prefix$node"
    hub link set "port$node" master bridge0 up
    ip -n "$prefix$node" address add "10.77.0.$node/24" dev eth0
    ip -n "$prefix$node" link set eth0 up
  done

  NO_PROXY='*' no_proxy='*' QUORATE_NAMESPACES="$prefix" QUORATE_KILLS="$kills" \
    ip netns exec "${prefix}hub" "$program" --nocapture --exact "$1_survives"
}

# Side by side, since each mostly waits.
runs=()
for orderer in the_asynchronous_orderer pbft the_hybrid; do
  run $orderer &
  runs+=($!)
done
failed=0
for run in "${runs[@]}"; do wait "$run" || failed=1; done
exit $failed
