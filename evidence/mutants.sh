#!/usr/bin/env bash
# Weakens the checks one at a time, and lists those that no test catches: evidence/mutants.sh [CRATE...]
# Needs cargo-mutants and cargo-nextest. It edits the sources in place, so run it in a spare checkout.
set -euo pipefail
cd "$(dirname "$0")/.."

# mutate CRATE FILES PACKAGES TARGETS [TEST FILTER]. It skips what an earlier call, or run, has caught.
mutate() {
  local packages targets
  IFS=, read -ra packages <<<"$3"
  read -ra targets <<<"$4"
  # A test that fails anyway would catch every mutant. The tool's own baseline takes one package only.
  cargo nextest run --cargo-profile mutants "${packages[@]/#/--package=}" "${targets[@]}" -E "${5:-all()}" --status-level fail
  mkdir -p "target/mutated/$1"
  cargo mutants --in-place --iterate --baseline skip --timeout 45 \
    --output "target/mutated/$1" --package "quorate-$1" --file "crates/quorate-$1/src/$2" \
    --test-package "$3" "${targets[@]/#/--cargo-arg=}" -- -E "${5:-all()}" ||
    [[ $? == [23] ]] # Some survived, or looped.
}

# The same packages every time, so that the dependencies keep their features and are built once.
schemes=quorate,quorate-sharing,quorate-sign,quorate-encrypt,quorate-coin,quorate-dkg
service=quorate-client,quorate-node
service_tests='test(/^(core|membership)::/)'

for crate in ${*:-sharing sign encrypt coin dkg agree client node}; do
  case $crate in
    sharing)
      files='{check/*,keys/*,collector,share,parties,feldman,shamir}.rs'
      mutate sharing "$files" $schemes '--test=sharing'
      mutate sharing "$files" $schemes '--test=collector --test=bls --test=encryption'
      ;;
    sign) mutate sign '{bls,frost}/*.rs' $schemes '--test=bls --test=frost' ;;
    encrypt) mutate encrypt '{tdh2,checked,ciphertext,split/*}.rs' $schemes '--test=encryption --test=split' ;;
    coin) mutate coin '{schemes,beacon/chain,lottery/*}.rs' $schemes '--test=beacon --test=coins --test=lottery' 'not test(million)' ;;
    dkg) mutate dkg '{ceremony,terms,message,repair,card,groth/*,bivariate/*}.rs' $schemes '--lib --test=ceremonies' ;;
    agree)
      files='{size,identity/*,parts/certificate,parts/tally,parts/toss,broadcast/*,agreement/*,order/request'
      files+=',order/pbft/slot,order/pbft/view,order/hybrid/lane,order/hybrid/pace'
      files+=',order/ledger/admission,order/ledger/checkpoints}.rs'
      mutate agree "$files" quorate-agree --lib 'not test(/coin_|contributions|backlog|seen|coding|starve|gossip|for_ever/)'
      ;;
    client) mutate client '{core/votes,committee/proposal,committee/standing,committee/succession}.rs' $service --lib "$service_tests" ;;
    node) mutate node 'membership/{returns,rules/agenda,rules/attempt,rules/cards}.rs' $service --lib "$service_tests" ;;
  esac
done
