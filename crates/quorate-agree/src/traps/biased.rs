//! Validated ABBA, biased to 1.

use bytes::Bytes;

use super::{
    Broken, HONEST, Outcome, committee, ensure, instance_where,
    net::Net,
    shares::{foresee_coin, round_coin},
    trap,
};
use crate::{
    Keys, Offence,
    agreement::{
        BiasedAbba,
        abba::{AbbaMessage, Decision},
    },
};

pub(super) const PROOF: Bytes = Bytes::from_static(b"proof");

pub(super) fn biased(keys: &[Keys], instance: &str) -> Net<BiasedAbba> {
    Net::new(keys, |keys| BiasedAbba::new(keys, instance, |proof| proof == PROOF).unwrap())
}

fn with_coin(keys: &[Keys], round: u64, bit: bool) -> String {
    let coin = |name: &str| foresee_coin(keys, round_coin(&keys[0], "biased-abba", name, round));
    instance_where(|name| coin(name).bit() == bit)
}

/// Two honest parties propose 1, the zeros arrive first, and a real first coin would be 0.
fn zeros_first() -> Outcome {
    let keys = committee(4);
    let mut net = biased(&keys, &with_coin(&keys, 1, false));
    for (number, input) in [(3, None), (4, None), (1, Some(PROOF)), (2, Some(PROOF))] {
        net.input(number, input);
    }
    net.settle();
    ensure(*net.decision(&HONEST)? == Some(PROOF), Broken::Validity)
}

#[test]
fn pre_processing_outvotes_t_plus_one_honest_ones() {
    trap("no-pre-processing", Broken::Validity, zeros_first);
}

#[test]
fn a_real_first_coin_overrules_t_plus_one_honest_ones() {
    trap("first-coin-is-one", Broken::Validity, zeros_first);
}

/// Only party 4 proposes 1. Parties 1 and 2 enter round 2 on 0 and the others on 1, so its coin
/// decides. Party 1 meets the proof only inside abstentions. No decision is passed on.
pub(super) fn leave_it_to_the_second_coin(net: &mut Net<BiasedAbba>, proof: Bytes) {
    HONEST.into_iter().for_each(|number| net.input(number, None));
    net.input(4, Some(proof));
    net.lose(|sent| sent.goes(&[4], &[1]));
    net.hand("pre-vote", &HONEST, 1);
    (2..=4).for_each(|to| net.hand("pre-vote", &[2, 3, 4], to));
    for to in [1, 2] {
        net.hand("main-vote", &[1], to);
        net.hand("abstain", &[2, 3], to);
    }
    (3..=4).for_each(|to| net.hand("abstain", &[2, 3, 4], to));
    net.deliver(|sent| !sent.is("decide"));
}

#[test]
fn the_second_coin_is_real_and_a_one_comes_with_a_faulty_partys_proof() {
    let keys = committee(4);
    for coin in [false, true] {
        let instance = with_coin(&keys, 2, coin);
        let mut net = biased(&keys, &instance);
        leave_it_to_the_second_coin(&mut net, PROOF);
        assert_eq!(net.decision(&HONEST), Ok(&coin.then_some(PROOF)));
        assert_eq!(net.node(1).coins, [round_coin(&keys[0], "biased-abba", &instance, 2).0]);
    }
}

#[test]
fn a_one_without_a_valid_proof_does_not_count() {
    let mut net = Net::new(&committee(4), |keys| {
        let is_faulty = keys.me().get() == 4;
        BiasedAbba::new(keys, "", move |proof| is_faulty || proof == PROOF).unwrap()
    });
    net.input(4, Some("junk".into()));
    HONEST.into_iter().for_each(|number| net.input(number, None));
    net.settle();
    assert_eq!(net.decision(&HONEST), Ok(&None));
    assert!(net.blames(1, 4, Offence::Unjustified));
}

#[test]
fn a_decision_for_one_counts_only_with_its_proof() {
    let mut net = biased(&committee(4), "");
    (2..=4).for_each(|number| net.input(number, Some(PROOF)));
    net.deliver(|sent| sent.to != 1);
    let sent = net.lose(|sent| sent.is("decide")).remove(0);
    let AbbaMessage::Decide(decision) = sent.message else { unreachable!() };
    for proof in [None, Some("junk".into())] {
        net.inject(4, &[1], AbbaMessage::Decide(Decision { proof, ..decision.clone() }));
        assert_eq!(net.outputs(1), []);
    }
    net.inject(4, &[1], AbbaMessage::Decide(decision));
    assert_eq!(net.outputs(1), [Some(PROOF)]);
}
