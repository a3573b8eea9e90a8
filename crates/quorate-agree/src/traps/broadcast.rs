//! Broadcasts by a faulty sender, which is the last party.

use bytes::Bytes;

use super::{Broken, HONEST, Outcome, committee, ensure, net::Net, party, trap};
use crate::{
    Keys, Offence, Protocol,
    broadcast::{Bracha, BrachaMessage, Certified, Coded, CodedMessage, Echo, Vcbc, VcbcMessage},
    parts::{Digest, Shards},
};

fn echo(keys: &Keys) -> Echo {
    Echo::new(keys, "", party(keys.size().n())).unwrap()
}

fn vcbc(keys: &Keys) -> Vcbc {
    Vcbc::new(keys, "", party(keys.size().n())).unwrap()
}

fn bracha(keys: &Keys) -> Bracha {
    Bracha::new(keys, party(4)).unwrap()
}

/// The sender runs twice, each time with another value and audience, and shows its certificate
/// only to the first of the audience.
fn send_two_values<P>(n: usize, make: fn(&Keys) -> P, audiences: [&[usize]; 2]) -> Outcome
where
    P: Protocol<Input = Bytes, Output: PartialEq>,
{
    let keys = committee(n);
    let mut net = Net::new(&keys, make);
    for (value, audience) in ["m", "m'"].into_iter().zip(audiences) {
        net.act(n, |sender| {
            *sender = make(&keys[n - 1]);
            sender.input(value.into()).unwrap()
        });
        net.deliver(|sent| {
            sent.is_among(audience) && (!sent.is("final") || sent.to == audience[0])
        });
        net.in_flight.clear();
    }
    net.agree(&audiences.map(|audience| audience[0]))
}

#[test]
fn signing_a_second_value_splits_the_deliveries() {
    let everyone: [&[usize]; 2] = [&[1, 2, 3, 4], &[2, 1, 3, 4]];
    trap("echo-once", Broken::Agreement, || send_two_values(4, echo, everyone));
    trap("echo-once", Broken::Agreement, || send_two_values(4, vcbc, everyone));
}

#[test]
fn three_of_five_are_no_quorum() {
    let halves: [&[usize]; 2] = [&[1, 2, 5], &[3, 4, 5]];
    trap("quorums-intersect", Broken::Agreement, || send_two_values(5, echo, halves));
    trap("quorums-intersect", Broken::Agreement, || send_two_values(5, vcbc, halves));
}

#[test]
fn echoing_a_second_value_lets_one_party_deliver_alone() {
    trap("echo-once", Broken::Termination, || {
        let mut net = Net::new(&committee(4), bracha);
        net.silence(4);
        net.inject(4, &HONEST, BrachaMessage::Send("m".into()));
        net.inject(4, &HONEST, BrachaMessage::Send("m'".into()));
        net.deliver(|sent| {
            sent.to == 2 && matches!(&sent.message, BrachaMessage::Echo(value) if value == "m'")
        });
        net.inject(4, &[1], BrachaMessage::Ready("m".into()));
        net.settle();
        net.decision(&HONEST).map(drop)
    });
}

#[test]
fn a_ready_past_the_threshold_does_not_deliver_again() {
    trap("deliver-once", Broken::Integrity, || {
        let mut net = Net::new(&committee(4), bracha);
        net.input(4, "m".into());
        net.settle();
        net.decision(&HONEST).map(drop)
    });
}

#[test]
fn a_repeated_certificate_does_not_deliver_again() {
    trap("deliver-once", Broken::Integrity, || {
        let mut net = Net::new(&committee(4), echo);
        net.input(4, "m".into());
        net.settle();
        let last = net.history.iter().find(|sent| sent.is("final")).unwrap().message.clone();
        net.inject(4, &[1], last);
        net.decision(&HONEST).map(drop)
    });
}

#[test]
fn shards_of_two_values_under_one_root_deliver_neither() {
    trap("encode-again", Broken::Agreement, || {
        let mut net = Net::new(&committee(4), |keys| Coded::new(keys, party(4)).unwrap());
        // The first two shards give "abcd", and the last two give something else.
        let code = Shards::new(2, 4);
        let parity = reed_solomon_simd::encode(2, 2, [b"\0\0\0\x04", b"wxyz"]).unwrap();
        let data = [b"\0\0\0\x04".to_vec(), b"abcd".to_vec()];
        let (_, shards) = code.commit(data.into_iter().chain(parity).map(Bytes::from).collect());
        for (to, shard) in (1..).zip(shards) {
            net.inject(4, &[to], CodedMessage::Send(shard));
        }
        net.deliver(|sent| !(sent.is("echo") && sent.goes(&[1, 2], &[3])));
        net.settle();
        net.agree(&HONEST)?;
        ensure(HONEST.iter().all(|&number| net.outputs(number).is_empty()), Broken::Validity)
    });
}

#[test]
fn a_party_that_signed_another_value_still_takes_the_certified_one() {
    let mut net = Net::new(&committee(4), vcbc);
    net.inject(4, &[3], VcbcMessage::Send("m'".into()));
    net.input(4, "m".into());
    net.settle();
    assert!(net.blames(3, 4, Offence::Equivocation) && net.outputs(3).is_empty());
    net.silence(4);
    net.act(3, |vcbc| vcbc.request());
    net.settle();
    assert_eq!(net.decision(&HONEST).unwrap().value(), "m");
}

#[test]
fn shards_deliver_once_and_only_with_enough_readies() {
    let mut net = Net::new(&committee(4), |keys| Coded::new(keys, party(4)).unwrap());
    net.input(4, "m".into());
    net.deliver(|sent| !sent.is("ready"));
    net.hand("ready", &[1, 2], 1);
    assert!(net.outputs(1).is_empty());
    net.settle();
    assert_eq!(net.outputs(1), ["m"]);
}

#[test]
fn a_party_that_has_delivered_spends_nothing_on_more_certificates() {
    let mut net = Net::new(&committee(4), vcbc);
    net.input(4, "m".into());
    net.settle();
    let forged = Certified { value: "m'".into(), certificate: Default::default() };
    net.inject(4, &[1], VcbcMessage::Final(Digest([0; 32]), Default::default()));
    net.inject(4, &[1], VcbcMessage::Answer(forged));
    assert_eq!((net.outputs(1).len(), &net.node(1).faults[..]), (1, &[][..]));
}
