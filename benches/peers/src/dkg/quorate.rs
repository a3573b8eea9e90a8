//! Our ceremony, with all parties honest and the log in memory.

use std::time::Duration;

use quorate::prelude::Scheme;
use quorate_dkg::{Ceremony, CeremonyKey, Party, Plan};
use rand::rngs::StdRng;

use super::{Cost, timed};
use crate::ops::Case;

/// All deal at once. Then they take turns until the log needs no more, so the last `t` are spared
/// the checking. Only the others' times count.
pub fn run<S: Scheme>(&Case { k, n, .. }: &Case, rng: &mut StdRng) -> Cost {
    let keys: Vec<_> = (0..n).map(|_| CeremonyKey::generate(rng)).collect();
    let cards: Vec<_> = keys.iter().map(CeremonyKey::card).collect();
    let plan = Plan::<S>::generate("bench", k, &cards).and_then(|plan| plan.tolerating(n - k));
    let plan = plan.expect("a valid size");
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
        for place in 0..k {
            let message = next(&mut parties[place]);
            post(&mut parties, message);
        }
    }

    let public = parties[0].0.ceremony().key_set().expect("it is confirmed").clone();
    for (party, time) in &mut parties {
        let share = timed(time, || party.key_share()).expect("each party gets a share");
        public.verify_key_share(&share).expect("all have one key set");
    }
    Cost { times: parties[..k].iter().map(|(_, time)| *time).collect(), bytes }
}
