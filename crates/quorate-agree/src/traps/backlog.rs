//! Early messages: bounded for each peer, and asked for again if dropped.

use bytes::Bytes;

use super::{Broken, HONEST, committee, ensure, net::Net, party, trap};
use crate::{
    Step,
    agreement::Vba,
    order::layer::Shares,
    parts::{Backlog, Staged},
};

type BacklogStep = Step<Staged<Shares>, ()>;

/// Ten times as many as a peer's quota holds.
const ROUNDS: u64 = 5000;

fn kilobyte() -> Shares {
    Shares(0, Bytes::from_static(&[0; 1024]))
}

#[test]
fn a_flood_fills_only_its_senders_quota() {
    trap("quota-per-peer", Broken::Memory, || {
        let (mut backlog, step) = (Backlog::closed(), &mut BacklogStep::default());
        for round in 1..=ROUNDS {
            backlog.receive(party(4), Staged::At(round, kilobyte()), step);
        }
        backlog.receive(party(2), Staged::At(1, kilobyte()), step);
        backlog.open(1, ROUNDS, step);
        let held: Vec<_> = std::iter::from_fn(|| backlog.next()).map(|(_, from, _)| from).collect();
        assert!(held.contains(&party(2)));
        ensure(held.len() <= 1024, Broken::Memory)
    });
}

#[test]
fn a_party_far_more_rounds_behind_than_the_quota_holds_gets_every_round() {
    trap("ask-again", Broken::Termination, || {
        let (mut fast, mut slow) = (Backlog::closed(), Backlog::closed());
        let mut to_slow = BacklogStep::default();
        for round in 1..=ROUNDS {
            fast.enter(round, &mut to_slow);
            fast.broadcast(kilobyte(), &mut to_slow);
        }
        let mut pass_on = |step: BacklogStep, slow: &mut Backlog<_>| {
            for (_, request) in step.messages {
                fast.receive(party(2), request, &mut to_slow);
            }
            for (_, message) in to_slow.messages.drain(..) {
                slow.receive(party(1), message, &mut BacklogStep::default());
            }
        };
        pass_on(Step::default(), &mut slow);
        (1..=ROUNDS).try_for_each(|round| {
            pass_on(Step::build(|step| slow.enter(round, step)), &mut slow);
            ensure(slow.next().is_some_and(|(at, ..)| at == round), Broken::Termination)
        })
    });
}

#[test]
fn an_agreement_ends_although_a_needed_party_dropped_votes_far_past_the_quota() {
    trap("ask-again", Broken::Termination, || {
        let mut net = Net::new(&committee(4), |keys| Vba::new(keys, "", |_| true).unwrap());
        net.silence(4);
        // Each vote for party 1 carries its proposal.
        for (number, size) in [(1, 4 << 20), (2, 1), (3, 1)] {
            net.input(number, vec![0; size].into());
        }
        net.deliver(|sent| !(sent.to == 3 && sent.is("final")));
        net.settle();
        net.decision(&HONEST).map(drop)
    });
}

#[test]
fn an_agreement_does_not_answer_a_peer_that_claims_a_broken_link() {
    let mut party_one = Vba::new(&committee(4)[0], "", |_| true).unwrap();
    let step = crate::Protocol::message(&mut party_one, party(4), Staged::Missed(1).into());
    assert!(step.messages.is_empty() && step.faults[0].offence == crate::Offence::Malformed);
}
