#!/usr/bin/env bash
# Writes the directories of nodes that were killed in the middle of their work:
# samples/interrupt.sh PROGRAM DIR. It takes ports 17400 to 17403 on loopback.
set -euo pipefail
program=$(realpath "$1")
quorate() { "$program" "$@"; }
mkdir "$2"
cd "$2"

running=()
start() { for node; do "$program" node run --dir net/node-$node 2> node-$node.log & running+=($!); done; }
# Frozen first, so that none outlives another.
kill_all() { kill -STOP "${running[@]}"; kill -KILL "${running[@]}"; wait "${running[@]}" 2>/dev/null || true; running=(); }
trap '[ ${#running[@]} = 0 ] || kill_all' EXIT
await() { for _ in $(seq 6000); do "$@" && return; sleep 0.005; done; false; }
position() { { quorate node status --dir net/node-$1 --json 2>/dev/null || true; } | sed -n 's/.*"position":\([0-9]*\).*/\1/p'; }
serves() { [ -n "$(position "$1")" ]; }
pack() { mkdir "$1"; tar --exclude=pid --owner=0 --group=0 --numeric-owner -czf "$1/net.tar.gz" net; }

# form OPTION…
form() {
  rm -rf net acknowledged
  for node in 1 2 3 4; do
    quorate node init --dir net/node-$node --address 127.0.0.1:$((17399 + node)) --http 127.0.0.1:$((17399 + node))
  done
  quorate client init --out net/client.json
  quorate group create "$@" --period 1day --admit net/client.json --out net/formed net/node-?/member.json
  for node in 1 2 3 4; do
    if [ "$1" = --dkg ]; then
      quorate node join --dir net/node-$node --group net/formed/charter.json
    else
      quorate node join --dir net/node-$node --group net/formed/group.json --key net/formed/share-$node.json
    fi
  done
  rm -r net/formed
} > /dev/null 2>&1

# Founders that wait for the last one's card, and founders that have made some keys and not all.
form --dkg
start 1 2 3
await grep -q 'cards; waits for members 4$' node-1.log
kill_all
pack founding-cards
until [ -e founding-keys ]; do
  form --dkg
  start 1 2 3 4
  await grep -Eq 'founding: (acknowledging|confirming)' node-1.log
  kill_all
  grep -q 'keys are made\|in epoch' node-?.log || pack founding-keys
done

submit() {
  for number in $(seq 1000); do
    sealed=$([ $((number % 3)) != 0 ] || echo --sealed)
    place=$(printf '%s' "$1/$number" | quorate log submit --group net/node-1/group.json --client net/client.json --timeout 2s $sealed 2>/dev/null) || return 0
    echo "$place $1/$number" >> acknowledged
  done
}
# resume SAMPLE NODE…: prints the positions that these nodes reach by themselves.
resume() {
  rm -r net && tar -xzf "$1/net.tar.gz"
  start "${@:2}"
  sleep 4
  local positions
  positions=$(for node in "${@:2}"; do position "$node"; done)
  kill_all
  echo "$positions"
}
has_many() { [ -e acknowledged ] && [ "$(wc -l < acknowledged)" -ge 60 ]; }

# A committee under load. It is in mid-round if it goes on to order more with no client there.
for order in async pbft hybrid; do
  until [ -e $order ]; do
    form --order $order
    start 1 2 3 4
    for node in 1 2 3 4; do await serves $node; done
    for client in a b c d e f; do submit $client & done
    await has_many
    kill_all
    wait
    pack $order
    sort -n acknowledged > $order/acknowledged
    # Two nodes can execute what was decided, and cannot decide more.
    for pair in "1 2" "3 4"; do resume $order $pair; done | sort -n | tail -n 1 > $order/decided
    [ "$(resume $order 1 2 3 4 | head -n 1)" -gt "$(cat $order/decided)" ] || rm -r $order
  done
done
rm -r net acknowledged node-?.log
