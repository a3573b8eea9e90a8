//! Signed chains, the echo primitive, and what a late message does to both.

use bytes::Bytes;

use super::{Broken, HONEST, Outcome, committee, ensure, net::Net, party, trap};
use crate::{
    Keys, Offence, Protocol,
    parts::Digest,
    synchronous::{
        EchoTrb, Input, ParallelAgreement, SignedAgreement, SignedTrb,
        chains::{Chain, Chains},
        echo_trb::EchoTrbMessage,
    },
};

const VALUE: Bytes = Bytes::from_static(b"value");

/// Each tick starts a round, in which all messages arrive.
fn ticks<V>(net: &mut Net<impl Protocol<Input = Input<V>>>, count: usize) {
    for _ in 0..count {
        (1..=4).for_each(|number| net.input(number, Input::Tick));
        net.settle();
    }
}

fn with_party_4_faulty<P: Protocol>(make: impl Fn(&Keys) -> P) -> Net<P> {
    let mut net = Net::new(&committee(4), make);
    net.silence(4);
    net
}

fn signed_trb(sender: usize) -> Net<SignedTrb> {
    with_party_4_faulty(|keys| SignedTrb::new(keys, "", party(sender), 1).unwrap())
}

fn agreement(instance: &str, primary: usize) -> Net<SignedAgreement> {
    with_party_4_faulty(|keys| SignedAgreement::new(keys, instance, party(primary), 1).unwrap())
}

fn echo_trb() -> Net<EchoTrb> {
    with_party_4_faulty(|keys| EchoTrb::new(keys, party(4)).unwrap())
}

fn unsigned(value: Bytes) -> Chain {
    Chain { value, signatures: Vec::new() }
}

/// `chain`, with party 4's signature added.
fn signed(chains: &Chains, mut chain: Chain) -> Chain {
    let statement = chains.statement(Digest::of_bytes(&chain.value));
    chain.signatures.push((4, committee(4)[3].vote(&statement)));
    chain
}

fn init(value: &Bytes) -> EchoTrbMessage {
    EchoTrbMessage::Init { round: 1, value: value.clone() }
}

fn sent_by_1<P: Protocol>(net: &Net<P>, kind: &str) -> usize {
    net.history.iter().filter(|sent| sent.goes(&[1], &[2]) && sent.is(kind)).count()
}

/// Nobody is faulty, but what goes to party 3 may come one tick late.
fn deliver_to_3<V: Clone, P: Protocol<Input = Input<V>, Output: PartialEq>>(
    is_late: bool,
    (senders, value): (&[usize], V),
    make: impl Fn(&Keys) -> Result<P, crate::Error>,
) -> Outcome {
    let mut net = Net::new(&committee(4), |keys| make(keys).unwrap());
    senders.iter().for_each(|&number| net.input(number, Input::Value(value.clone())));
    for _ in 0..5 {
        let late = net.lose(|_| true);
        (1..=4).for_each(|number| net.input(number, Input::Tick));
        late.into_iter().for_each(|sent| net.inject(sent.from, &[sent.to], sent.message));
        net.deliver(|sent| !(is_late && sent.goes(&[1, 2, 4], &[3])));
    }
    net.decision(&[1, 2, 3, 4]).map(drop)
}

/// No repair helps here, which is why no log is ordered with these.
#[test]
fn messages_that_are_one_tick_late_break_agreement_in_every_protocol() {
    for (is_late, expected) in [(false, Ok(())), (true, Err(Broken::Agreement))] {
        let outcomes = [
            deliver_to_3(is_late, (&[1], VALUE), |keys| SignedTrb::new(keys, "", party(1), 1)),
            deliver_to_3(is_late, (&[1], VALUE), |keys| EchoTrb::new(keys, party(1))),
            deliver_to_3(is_late, (&[1], true), |keys| SignedAgreement::new(keys, "", party(1), 1)),
            deliver_to_3(is_late, (&HONEST, true), |keys| ParallelAgreement::new(keys, "", 1)),
        ];
        assert_eq!(outcomes, [expected; 4]);
    }
}

#[test]
fn one_late_relay_lets_a_faulty_sender_split_the_parties() {
    let mut net = signed_trb(4);
    ticks(&mut net, 1);
    net.inject(4, &[1], signed(&net.node(4).state.chains, unsigned(VALUE)));
    HONEST.iter().for_each(|&number| net.input(number, Input::Tick));
    net.deliver(|sent| sent.to != 3);
    assert_eq!(net.in_flight.len(), 1);
    ticks(&mut net, 1);
    assert_eq!(HONEST.map(|number| net.outputs(number)), [[Some(VALUE)], [Some(VALUE)], [None]]);
}

#[test]
fn a_sender_of_many_signed_values_has_them_all_relayed() {
    trap("two-values", Broken::Traffic, || {
        let mut net = signed_trb(4);
        for byte in 0..10 {
            net.inject(4, &[1], signed(&net.node(4).state.chains, unsigned(vec![byte].into())));
        }
        ticks(&mut net, 3);
        assert_eq!(net.decision(&HONEST), Ok(&None));
        ensure(sent_by_1(&net, "relay") == 2, Broken::Traffic)
    });
}

#[test]
fn a_sender_of_many_inits_has_them_all_echoed() {
    trap("two-values", Broken::Traffic, || {
        let mut net = echo_trb();
        (0..10).for_each(|byte| net.inject(4, &HONEST, init(&vec![byte].into())));
        ticks(&mut net, 5);
        assert_eq!(net.decision(&HONEST), Ok(&None));
        ensure(sent_by_1(&net, "init") == 2, Broken::Traffic)
    });
}

/// The faulty sender signs so many times, and shows party 1 alone when it is too late to relay.
fn reveal_in_the_last_round(signatures: usize) -> Outcome {
    let mut net = signed_trb(4);
    ticks(&mut net, 2);
    let sign = |chain, _| signed(&net.node(4).state.chains, chain);
    net.inject(4, &[1], (0..signatures).fold(unsigned(VALUE), sign));
    ticks(&mut net, 1);
    net.decision(&HONEST).map(drop)
}

#[test]
fn a_short_chain_in_the_last_round_convinces_one_party() {
    trap("length-is-the-round", Broken::Agreement, || reveal_in_the_last_round(1));
}

#[test]
fn a_chain_padded_with_one_signer_convinces_one_party() {
    trap("distinct-signers", Broken::Agreement, || reveal_in_the_last_round(2));
}

#[test]
fn a_chain_that_another_began_makes_an_honest_sender_look_faulty() {
    trap("first-is-the-sender", Broken::Validity, || {
        let mut net = signed_trb(1);
        net.input(1, Input::Value(VALUE));
        net.inject(4, &HONEST, signed(&net.node(4).state.chains, unsigned("other".into())));
        ticks(&mut net, 3);
        ensure(*net.decision(&HONEST)? == Some(VALUE), Broken::Validity)
    });
}

#[test]
fn a_chain_counts_only_from_its_last_signer() {
    let mut net = signed_trb(1);
    net.input(1, Input::Value(VALUE));
    net.input(1, Input::Tick);
    let chain = net.lose(|_| true).remove(0).message;
    net.inject(4, &[2], chain);
    (0..3).for_each(|_| net.input(2, Input::Tick));
    assert!(net.blames(2, 4, Offence::Unjustified));
    assert_eq!(net.outputs(2), [None]);
}

#[test]
fn a_one_from_an_old_instance_overrules_an_honest_primarys_zero() {
    trap("sign-the-instance", Broken::Agreement, || {
        let mut old = agreement("old", 1);
        old.input(1, Input::Value(true));
        ticks(&mut old, 1);

        let mut net = agreement("new", 1);
        net.input(1, Input::Value(false));
        ticks(&mut net, 2);
        net.inject(4, &[2, 3], signed(&net.node(4).state.chains, old.history[0].message.clone()));
        ticks(&mut net, 1);
        ensure(!*net.decision(&HONEST)?, Broken::Validity)
    });
}

#[test]
fn testing_before_receiving_loses_an_honest_primarys_one() {
    trap("receive-then-test", Broken::Agreement, || {
        let mut net = agreement("", 1);
        net.input(1, Input::Value(true));
        ticks(&mut net, 3);
        ensure(*net.decision(&HONEST)?, Broken::Validity)
    });
}

#[test]
fn stopping_before_the_relay_is_out_leaves_the_others_at_zero() {
    trap("relay-before-stopping", Broken::Agreement, || {
        let mut net = agreement("", 4);
        net.inject(4, &[1], signed(&net.node(4).state.chains, unsigned(Bytes::new())));
        ticks(&mut net, 3);
        net.decision(&HONEST).map(drop)
    });
}

/// Party 1 accepts a value with the sender's help. The others need party 3's echo of it, and
/// party 3 has spent two on decoys.
#[test]
fn a_cap_on_amplifying_leaves_one_party_alone_with_a_value() {
    trap("always-amplify", Broken::Agreement, || {
        let mut values = ["a", "b", "c"].map(Bytes::from);
        values.sort_by_key(|value| Digest::of_bytes(value));
        let ([decoys @ .., value], mut net) = (values, echo_trb());
        decoys.iter().for_each(|decoy| net.inject(4, &[3], init(decoy)));
        net.inject(4, &[1, 2], init(&value));
        net.inject(4, &[1], EchoTrbMessage::Echo { phase: 2, origin: 4, round: 1, value });
        ticks(&mut net, 5);
        net.decision(&HONEST).map(drop)
    });
}

#[test]
fn echoing_in_every_phase_sends_what_nobody_needs() {
    trap("echo-only-once", Broken::Traffic, || {
        let mut net = echo_trb();
        net.inject(4, &HONEST, init(&VALUE));
        ticks(&mut net, 5);
        assert_eq!(net.decision(&HONEST), Ok(&Some(VALUE)));
        // One for each party's broadcast.
        ensure(sent_by_1(&net, "echo") == 4, Broken::Traffic)
    });
}

#[test]
fn an_init_is_echoed_only_if_it_comes_by_its_phase() {
    for (phase, is_echoed) in [(1, true), (2, false)] {
        let mut net = echo_trb();
        ticks(&mut net, phase);
        net.inject(4, &HONEST, init(&VALUE));
        ticks(&mut net, 5 - phase);
        assert_eq!(sent_by_1(&net, "echo") > 0, is_echoed);
        assert_eq!(net.decision(&HONEST), Ok(&is_echoed.then_some(VALUE)));
    }
}

#[test]
fn nothing_is_echoed_after_the_last_phase() {
    let mut net = echo_trb();
    ticks(&mut net, 4);
    for from in [2, 4] {
        net.inject(
            from,
            &[1],
            EchoTrbMessage::Echo { phase: 4, origin: 4, round: 1, value: VALUE },
        );
    }
    ticks(&mut net, 3);
    assert!(net.history.is_empty());
    assert_eq!(net.decision(&HONEST), Ok(&None));
}
