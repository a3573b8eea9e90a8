//! Inputs that a protocol must refuse, and what it may do before its input and after its end.

use bytes::Bytes;

use super::{committee, net::Net, party};
use crate::{
    Error, Keys, Protocol,
    agreement::{Abba, Toueg, toueg::TouegMessage},
    broadcast::{Bracha, Coded, Echo, Vcbc},
    synchronous::{EchoTrb, Input, SignedTrb},
};

/// For a broadcast from party 1.
fn takes_one_bounded_value_from_its_sender<P: Protocol>(
    join: impl Fn(&Keys) -> Result<P, Error>,
    input: impl Fn(Bytes) -> P::Input,
) {
    let keys = committee(4);
    let [mut sender, mut other] = [0, 1].map(|position| join(&keys[position]).unwrap());
    let give = |party: &mut P, length| party.input(input(vec![0; length].into())).err();
    assert_eq!(give(&mut other, 1), Some(Error::NotTheSender(party(1))));
    assert!(matches!(give(&mut sender, 64 << 20), Some(Error::TooLarge { .. })));
    assert_eq!(give(&mut sender, 1), None);
    assert_eq!(give(&mut sender, 1), Some(Error::RepeatedInput));
}

#[test]
fn a_broadcast_takes_one_bounded_value_from_its_sender() {
    let sender = party(1);
    takes_one_bounded_value_from_its_sender(|keys| Echo::new(keys, "", sender), Into::into);
    takes_one_bounded_value_from_its_sender(|keys| Vcbc::new(keys, "", sender), Into::into);
    takes_one_bounded_value_from_its_sender(|keys| Bracha::new(keys, sender), Into::into);
    takes_one_bounded_value_from_its_sender(|keys| Coded::new(keys, sender), Into::into);
    takes_one_bounded_value_from_its_sender(|keys| EchoTrb::new(keys, sender), Input::Value);
    takes_one_bounded_value_from_its_sender(
        |keys| SignedTrb::new(keys, "", sender, 1),
        Input::Value,
    );
}

#[test]
fn a_binary_agreement_takes_one_input() {
    let keys = &committee(4)[0];
    let (mut abba, mut toueg) = (Abba::new(keys, "").unwrap(), Toueg::new(keys, "").unwrap());
    for refusal in [None, Some(Error::RepeatedInput)] {
        assert_eq!(abba.input(true).err(), refusal);
        assert_eq!(toueg.input(true).err(), refusal);
    }
}

#[test]
fn a_party_casts_no_vote_before_its_input() {
    let mut net = Net::new(&committee(4), |keys| Abba::new(keys, "").unwrap());
    (1..=3).for_each(|number| net.input(number, true));
    net.deliver(|sent| sent.is("pre-process"));
    assert!(net.history.iter().any(|sent| sent.is("pre-vote")));
    assert!(net.history.iter().all(|sent| sent.from != 4));
}

#[test]
fn a_party_that_has_halted_reads_nothing_more() {
    let mut net = Net::new(&committee(4), |keys| Toueg::new(keys, "").unwrap());
    (1..=3).for_each(|from| net.inject(from, &[4], TouegMessage::Decide(true)));
    net.inject(1, &[4], TouegMessage::Decide(false));
    assert_eq!((net.outputs(4), &net.node(4).faults[..]), (&[true][..], &[][..]));
}
