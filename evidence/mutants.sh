#!/usr/bin/env bash
# Weakens the checks one at a time, and lists those that no test misses: evidence/mutants.sh [GROUP...]
# Needs cargo-mutants and cargo-nextest. It edits the sources in place, so run it in a spare checkout.
set -euo pipefail
cd "$(dirname "$0")/.."

# The same packages every time, so that the dependencies keep their features and are built once.
packages=quorate,quorate-sharing,quorate-sign,quorate-encrypt,quorate-coin,quorate-agree,quorate-dkg

# mutate CRATE FILES TARGETS [TEST FILTER]. It skips what an earlier call, or run, has caught.
mutate() {
  local targets
  read -ra targets <<<"$3"
  mkdir -p "target/mutated/$1"
  cargo mutants --in-place --iterate --baseline skip --timeout 120 --caught --unviable \
    --output "target/mutated/$1" --package "quorate-$1" --file "crates/quorate-$1/src/$2" \
    --test-package "$packages" "${targets[@]/#/--cargo-arg=}" -- -E "${4:-all()}" ||
    [[ $? == [23] ]] # Some survived, or looped.
}

for group in ${*:-sharing sign encrypt coin agree dkg}; do
  case $group in
    sharing)
      files='{check/*,keys/*,collector,share,parties,feldman,shamir}.rs'
      mutate sharing "$files" '--test=sharing'
      mutate sharing "$files" '--test=collector --test=bls --test=encryption'
      ;;
    sign) mutate sign '{bls,frost}/*.rs' '--test=bls --test=frost' ;;
    encrypt) mutate encrypt '{tdh2,checked,ciphertext,split/*}.rs' '--test=encryption --test=split' ;;
    coin) mutate coin '{schemes,beacon/chain,lottery/*}.rs' '--test=beacon --test=lottery' 'not test(million)' ;;
    dkg) mutate dkg '{ceremony,plan,message,recovery,bivariate,card}.rs' '--test=ceremonies' ;;
  esac
done
