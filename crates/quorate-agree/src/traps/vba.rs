//! Multi-valued validated agreement. Each party proposes its own number.

use bytes::Bytes;
use quorate_coin::Coin;

use super::{
    Broken, HONEST, committee, ensure, instance_where,
    net::{Net, Sent},
    party,
    shares::{foresee_coin, learn_coin},
    trap,
};
use crate::{
    Error, Keys, Protocol, Step,
    agreement::{Vba, VbaMessage},
    broadcast::{Certified, VcbcMessage},
    parts::Digest,
    wire,
};

fn proposal(number: usize) -> Bytes {
    vec![number as u8].into()
}

pub(super) fn first_candidate(coin: Coin) -> usize {
    let mut candidates = [1, 2, 3, 4];
    coin.draws("candidates").shuffle(&mut candidates);
    candidates[0]
}

fn order_coin(keys: &Keys, instance: &str) -> Digest {
    keys.tag("vba-const", instance.as_bytes()).bind("candidates", ())
}

fn with_first_candidate(keys: &[Keys], first: usize) -> String {
    instance_where(|name| first_candidate(foresee_coin(keys, order_coin(&keys[0], name))) == first)
}

/// Every proposal has its certificate, and none is delivered yet.
pub(super) fn propose(keys: &[Keys], instance: &str) -> Net<Vba> {
    let mut net = Net::new(keys, |keys| Vba::constant_rounds(keys, instance, |_| true).unwrap());
    (1..=4).for_each(|number| net.input(number, proposal(number)));
    net.deliver(|sent| !sent.is("final"));
    net
}

/// What completes the broadcast of a party's proposal.
pub(super) fn proof_of(net: &Net<Vba>, sender: usize) -> Bytes {
    let mut sent = net.history.iter().filter(|sent| sent.from == sender);
    let certificate = sent.find_map(|sent| match &sent.message {
        VbaMessage::Proposal(_, VcbcMessage::Final(_, certificate)) => Some(certificate.clone()),
        _ => None,
    });
    wire::encode(&Certified { value: proposal(sender), certificate: certificate.unwrap() })
}

fn is_proposal(sent: &Sent<VbaMessage>) -> bool {
    matches!(sent.message, VbaMessage::Proposal(..))
}

/// Delivers to a party all proposals but one, so that it commits to 0 for that one.
fn withhold(net: &mut Net<Vba>, hidden: usize, to: usize) {
    net.deliver(|sent| is_proposal(sent) && sent.to == to && sent.from != hidden);
}

/// Lets the others run without the votes of the party that holds the first candidate's proposal.
fn run_without(net: &mut Net<Vba>, holder: usize) {
    net.deliver(|sent| {
        let is_attempt = matches!(sent.message, VbaMessage::Attempt(_));
        !(is_proposal(sent) || is_attempt && sent.from == holder)
    });
    net.settle();
}

/// Party 1 is faulty here, as it is the first candidate.
#[test]
fn holding_an_invalid_proposal_wastes_an_honest_vote() {
    trap("only-valid-proposals", Broken::Termination, || {
        let mut net = Net::new(&committee(4), |keys| {
            let is_faulty = keys.me() == party(1);
            Vba::new(keys, "", move |value| is_faulty || value != b"invalid").unwrap()
        });
        net.input(1, "invalid".into());
        net.deliver(|sent| !sent.is("final") || sent.to == 2);
        net.silence(1);
        (2..=4).for_each(|number| net.input(number, proposal(number)));
        net.settle();
        ensure(net.decision(&[2, 3, 4])? != "invalid", Broken::Validity)
    });
}

#[test]
fn halting_without_passing_the_decision_on_strands_a_slow_party() {
    trap("forward-decision", Broken::Termination, || {
        let mut net = Net::new(&committee(4), |keys| Vba::new(keys, "", |_| true).unwrap());
        (1..=4).for_each(|number| net.input(number, proposal(number)));
        net.deliver(|sent| sent.is_among(&[1, 2, 4]));
        assert!(net.decision(&[1, 2]).is_ok());
        net.silence(4);
        net.settle();
        net.decision(&HONEST).map(drop)
    });
}

#[test]
fn the_binary_agreement_takes_the_proof_of_its_own_candidates_broadcast_only() {
    let keys = committee(4);
    let (net, other) = (propose(&keys, "this"), propose(&keys, "other"));
    let offer = |proof| net.node(1).state.binary(party(2)).input(Some(proof)).map(drop);
    assert_eq!(offer(proof_of(&net, 2)), Ok(()));
    assert_eq!(offer(proof_of(&net, 3)), Err(Error::InvalidProposal));
    assert_eq!(offer(proof_of(&other, 2)), Err(Error::InvalidProposal));
}

/// The commitments leave room to defeat `t` candidates, chosen blind. Here one strategy defeats
/// whichever of two comes first.
#[test]
fn an_order_known_before_the_commitments_lets_the_adversary_pick_its_victim() {
    let keys = committee(4);
    let defeats = |first| {
        let instance = with_first_candidate(&keys, first);
        let mut net = propose(&keys, &instance);
        withhold(&mut net, 3, 1);
        withhold(&mut net, 4, 2);
        net.deliver(|sent| !is_proposal(sent));
        let seen = net.history.iter().filter_map(|sent| match &sent.message {
            VbaMessage::Coin(share) if sent.to == 4 => Some(share.clone()),
            _ => None,
        });
        let coin = learn_coin(&keys[3], order_coin(&keys[3], &instance), seen);
        let victim = coin.map_or(3, first_candidate);
        withhold(&mut net, victim, 3);
        withhold(&mut net, victim, 4);
        run_without(&mut net, if victim == 3 { 2 } else { 1 });
        *net.decision(&HONEST).unwrap() != proposal(first)
    };
    trap("toss-after-commitments", Broken::Fairness, || {
        assert!(defeats(3));
        ensure(!defeats(4), Broken::Fairness)
    });
}

#[test]
fn a_zero_vote_that_was_not_committed_to_defeats_the_first_candidate() {
    let keys = committee(4);
    let instance = with_first_candidate(&keys, 1);
    for commits_to_one in [false, true] {
        trap("zero-votes-are-committed", Broken::Fairness, || {
            let mut net = propose(&keys, &instance);
            let is_its_commitment =
                |sent: &Sent<_>| matches!(sent.message, VbaMessage::Commitment(4, _));
            if commits_to_one {
                // Party 4 commits with candidate 1's proposal in hand, then forgets having it.
                let (before, in_flight) = (net.node(4).state.clone(), net.in_flight.clone());
                withhold(&mut net, 2, 4);
                net.deliver(is_its_commitment);
                net.in_flight = in_flight;
                net.act(4, |faulty| {
                    *faulty = before;
                    Step::default()
                });
            }
            withhold(&mut net, 4, 1);
            (2..=4).for_each(|to| withhold(&mut net, 1, to));
            net.lose(is_its_commitment);
            run_without(&mut net, 1);
            ensure(*net.decision(&HONEST)? == proposal(1), Broken::Fairness)
        });
    }
}
