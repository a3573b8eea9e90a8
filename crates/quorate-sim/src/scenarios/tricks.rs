//! How a faulty party cheats in a ceremony, on top of what the adversary does with its messages.

use quorate_coin::DhCoin;
use quorate_dkg::{Ceremony, Cheat, Error, Party};
use rand::{Rng, RngExt, seq::IndexedRandom};

use super::cast::Cast;
use crate::{Replica, Run};

pub(super) struct Trick {
    /// At most one for each kind of message.
    cheats: Vec<Cheat>,
    /// Whether the honest message follows each dishonest one.
    equivocates: bool,
    /// All the messages of another ceremony with the same cards, if it replays.
    foreign: Vec<Vec<u8>>,
    /// The number of its next request. Its two copies take the even and the odd ones.
    number: u64,
}

impl Trick {
    pub fn pick<I>(seat: Replica, cast: &Cast, run: &mut Run<I>) -> Result<Self, Error> {
        let (size, rng) = (run.size(), &mut run.rng);
        let victims: Vec<_> = size.parties().filter(|_| rng.random_ratio(1, 3)).collect();
        let dealings = [
            Cheat::HigherDegree,
            Cheat::WrongSecret,
            Cheat::OtherPolynomial,
            Cheat::CopiedDealing,
            Cheat::HugeChunks,
            Cheat::WrongValues(victims.clone()),
            Cheat::BadEnvelopes(victims),
        ];
        let dealing = dealings.choose(rng).cloned();
        let all = dealing.into_iter().chain([Cheat::WrongOutcome, Cheat::BadHelp]);
        let cheats = all.filter(|_| rng.random_ratio(2, 3)).collect();
        let mut foreign = Vec::new();
        if rng.random_ratio(1, 6) {
            let join = |party| cast.join(party, Ceremony::new(cast.other_plan.clone()));
            let mut parties: Vec<_> = size.parties().map(join).collect::<Result<_, _>>()?;
            while let Some(message) = parties.iter_mut().find_map(Party::next_message) {
                parties.iter_mut().try_for_each(|party| party.receive(&message))?;
                foreign.push(message);
            }
        }
        Ok(Self { cheats, equivocates: rng.random(), foreign, number: seat.copy.into() })
    }

    /// What it posts in place of its `honest` message, each with its request's number.
    pub fn play(
        &mut self,
        party: &mut Party<DhCoin>,
        honest: Vec<u8>,
        rng: &mut impl Rng,
    ) -> Vec<(u64, Vec<u8>)> {
        let mut messages = Vec::new();
        if let Some(foreign) = self.foreign.choose(rng) {
            // The plan's id follows the version.
            let id = party.ceremony().plan().id();
            messages.extend([foreign.clone(), [&foreign[..1], &id, &foreign[33..]].concat()]);
            let own: Vec<_> = party.ceremony().messages().collect();
            messages.extend(own.choose(rng).map(|message| message.to_vec()));
        }
        let mut cheated = self.cheats.iter().filter_map(|cheat| party.next_message_with(cheat));
        let dishonest = cheated.find(|message| *message != honest);
        let is_honest_sent = dishonest.is_none() || self.equivocates;
        messages.extend(dishonest.into_iter().chain(is_honest_sent.then_some(honest)));
        let first = self.number;
        self.number += 2 * messages.len() as u64;
        (first..).step_by(2).zip(messages).collect()
    }
}
