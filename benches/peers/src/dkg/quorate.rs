//! Our ceremony in both versions, with the log in memory.

use std::time::Duration;

use quorate::prelude::{Index, Scheme};
use quorate_dkg::{Card, Ceremony, CeremonyKey, Cheat, Party, Plan, Seat};
use rand::rngs::StdRng;

use super::{Cost, timed};
use crate::ops::Case;

/// The others take the ceremony from one of these, since all would do the same work.
const TIMED: usize = 3;

fn prepare<S: Scheme>(
    &Case { k, n, .. }: &Case,
    card: fn(Card) -> Card,
    rng: &mut StdRng,
) -> (Vec<CeremonyKey>, Plan<S>) {
    let keys: Vec<_> = (0..n).map(|_| CeremonyKey::generate(rng)).collect();
    let cards: Vec<_> = keys.iter().map(|key| card(key.card())).collect();
    let plan = Plan::generate("bench", k, &cards).and_then(|plan| plan.tolerating(n - k));
    (keys, plan.expect("a valid size"))
}

pub fn run<S: Scheme>(case: &Case, rng: &mut StdRng) -> Cost {
    run_with::<S>(case, None, rng)
}

/// The first dealer makes the last timed party search as long as it can.
pub fn run_cheated<S: Scheme>(case: &Case, rng: &mut StdRng) -> Cost {
    let victim = Index::new(TIMED).expect("it is not zero");
    let mut cost = run_with::<S>(case, Some(Cheat::LargeChunks(vec![victim])), rng);
    Cost { times: cost.times.split_off(TIMED - 1), ..cost }
}

/// All deal at once, and all confirm. The timed parties also check the plan's cards.
fn run_with<S: Scheme>(case: &Case, cheat: Option<Cheat>, rng: &mut StdRng) -> Cost {
    let (keys, plan) = prepare::<S>(case, |card| card, rng);
    let join = |(place, key)| {
        let mut time = Duration::ZERO;
        let read = || Plan::from_bytes(&plan.to_bytes()).expect("it is valid");
        let plan = if place < TIMED { timed(&mut time, read) } else { plan.clone() };
        (Party::new(Ceremony::new(plan), key, None).expect("it has a card"), time)
    };
    let (mut parties, mut bytes): (Vec<_>, _) = (keys.iter().enumerate().map(join).collect(), 0);

    for _ in ["dealings", "confirmations"] {
        let next = |(place, (party, time)): (usize, &mut (Party<S>, Duration))| match &cheat {
            Some(cheat) if place == 0 => party.next_message_with(cheat),
            _ => timed(time, || party.next_message()),
        };
        let messages: Vec<_> = parties.iter_mut().enumerate().filter_map(next).collect();
        let (first, others) = parties.split_at_mut(TIMED);
        for message in messages {
            bytes += message.len();
            // Those that come late are refused.
            first
                .iter_mut()
                .for_each(|(party, time)| drop(timed(time, || party.receive(&message))));
        }
        others.iter_mut().for_each(|(party, _)| party.follow(first[0].0.ceremony()));
    }

    let named: Vec<_> = parties[TIMED - 1].0.cheaters().collect();
    assert_eq!(named, Vec::from_iter(cheat.and(Index::new(1).ok()).map(Seat::Dealer)));
    finish(parties, TIMED, bytes)
}

/// The first release's ceremony, which bare cards still get. All deal at once. Then they take turns
/// until the log needs no more, so the last `t` are spared the checking. Only the others' times count.
pub fn run_version_1<S: Scheme>(case: &Case, rng: &mut StdRng) -> Cost {
    let (keys, plan) = prepare::<S>(case, |card| card.to_bare(), rng);
    let join = |key| Party::new(Ceremony::new(plan.clone()), key, None).expect("it has a card");
    let mut parties: Vec<_> = keys.iter().map(|key| (join(key), Duration::ZERO)).collect();

    let mut bytes = 0;
    let mut post = |parties: &mut [(Party<S>, Duration)], message: Vec<u8>| {
        bytes += message.len();
        for (party, time) in parties {
            timed(time, || party.receive(&message)).expect("an honest message is taken");
        }
    };
    let next = |(party, time): &mut (Party<S>, Duration)| {
        timed(time, || party.next_message()).expect("it has a message to send")
    };
    let dealings: Vec<_> = parties.iter_mut().map(next).collect();
    dealings.into_iter().for_each(|dealing| post(&mut parties, dealing));
    for _ in ["acknowledgements", "confirmations"] {
        for place in 0..case.k {
            let message = next(&mut parties[place]);
            post(&mut parties, message);
        }
    }
    finish(parties, case.k, bytes)
}

/// Checks every party's share, and gives the times of the first `count`.
fn finish<S: Scheme>(mut parties: Vec<(Party<S>, Duration)>, count: usize, bytes: usize) -> Cost {
    let public = parties[0].0.ceremony().key_set().expect("it is confirmed").clone();
    for (party, time) in &mut parties {
        let share = timed(time, || party.key_share()).expect("each party gets a share");
        public.verify_key_share(&share).expect("all have one key set");
    }
    Cost { times: parties[..count].iter().map(|(_, time)| *time).collect(), bytes }
}
