#!/usr/bin/env bash
# Writes one of every stored format into a new directory: samples/make.sh PROGRAM DIR
# It takes ports 17400 to 17406 on loopback.
set -euo pipefail
program=$(realpath "$1")
quorate() { "$program" "$@"; }
mkdir "$2"
cd "$2"
printf 'A stored sample.\n' > message
yes 'A longer stored sample.' | head -c 70000 > long-message || true

for scheme in bls-g1 bls-g2 bls-g1-pop bls-g2-pop coin bls-coin elgamal tdh2 frost-ed25519 frost-ristretto255; do
  quorate deal --scheme $scheme -k 2 -n 2 --out $scheme
  first="--key $scheme/share-1.json" second="--key $scheme/share-2.json" public="--public $scheme/public.json"
  case $scheme in
    *coin)
      quorate coin share $first --name sample > $scheme/part.json
      quorate coin share $second --name sample | quorate coin combine $public --name sample $scheme/part.json /dev/stdin > $scheme/result ;;
    bls*)
      quorate sign share $first --in message > $scheme/part.json
      quorate sign share $second --in message | quorate sign combine $public --in message $scheme/part.json /dev/stdin > $scheme/result ;;
    frost*)
      quorate frost commit $first --nonces $scheme/spent.json > $scheme/commitment-1.json
      quorate frost commit $second --nonces $scheme/nonces.json > $scheme/commitment-2.json
      cp $scheme/spent.json $scheme/copy.json
      quorate frost sign $first --nonces $scheme/copy.json --ledger $scheme/ledger --in message $scheme/commitment-?.json > $scheme/part.json ;;
    *)
      quorate encrypt $public --label sample --in long-message --out $scheme/ciphertext
      quorate decrypt share $first --in $scheme/ciphertext > $scheme/part.json ;;
  esac
done
quorate secret split -k 2 -n 2 --in message --out split-text
head -c 2000 long-message | quorate secret split -k 2 -n 2 --out split-binary

# A refresh by files, with the acknowledgements made and not yet collected.
mkdir ceremony
for party in 1 2; do quorate dkg init --dir ceremony/$party; done
quorate dkg plan refresh --public tdh2/public.json --out ceremony/ceremony.json ceremony/?/card.json
id=$(sed -n 's/.*"id": "\(.*\)".*/\1/p' ceremony/ceremony.json)
for round in dealings acknowledgements; do
  for party in 1 2; do
    quorate dkg step --dir ceremony/$party --in ceremony/ceremony.json --id "$id" --key tdh2/share-$party.json --out ceremony/message-$party.json
  done
  [ $round = acknowledgements ] || quorate dkg collect --into ceremony/ceremony.json ceremony/message-?.json
done

# Committees past a checkpoint: one founded with no dealer, one refreshed, one in mid-change.
printf '%s\n' ash beech cedar elm fir > list.txt
url=http://127.0.0.1:17400
await() { for _ in $(seq 300); do quorate node status --url "$1" --json 2>/dev/null | grep -q "$2" && return; sleep 0.2; done; false; }
for order in async pbft hybrid; do
  mkdir $order
  "$program" dev --dir $order/net --order $order --period 1day --http-port 17400 $([ $order = async ] && echo --dkg) > /dev/null &
  dev=$!
  trap 'kill $dev' EXIT
  await $url '"current":1'
  until [ -e $order/net/group.json ]; do sleep 0.1; done
  group="--group $order/net/group.json"
  client="$group --client $order/net/client.json"
  quorate draw $client --id sample --pick 2 --from list.txt --out $order/receipt.json > $order/winners
  if [ $order = hybrid ]; then
    for port in 17404 17405 17406; do quorate node init --dir newcomer-$port --address 127.0.0.1:$port; done
    joining=$(printf -- '--add %s ' newcomer-*/member.json)
  fi
  if [ $order != async ]; then
    quorate group propose $group ${joining:-} --out $order/proposal.json
    for node in 1 2 3; do quorate node approve --dir $order/net/node-$node $order/proposal.json; done
    await $url "$([ $order = pbft ] && echo '"epoch":1' || echo 'waits for proposed members 5')"
  fi
  for number in $(seq 40); do
    echo "request $number" | quorate log submit $client $([ $((number % 4)) = 0 ] && echo --sealed)
  done
  quorate log submit $client --in message --certificate $order/certificate.json
  await $url '"position":42'
  quorate log show --url $url > $order/log.jsonl
  quorate group info --group $order/net/group.json > $order/info.json
  quorate beacon get --url $url --round 1 --json > $order/round.json
  quorate timelock seal --info $order/info.json --round 1 --in message --out $order/note.age
  quorate timelock seal --info $order/info.json --round 1 --in message --armor --out $order/note.txt
  kill $dev
  wait $dev
  trap - EXIT
  tar -C $order --exclude=node.log --owner=0 --group=0 --numeric-owner -czf $order/net.tar.gz net
  rm -r $order/net
done
rm -r newcomer-*
