//! Small ceremonies in each group, some with a cheater.

use quorate::dkg::{Ceremony, CeremonyKey, Cheat, Party, Plan};

use super::*;

fn keys() -> [CeremonyKey; 3] {
    let names = [(1, "one"), (2, ""), (3, "três")];
    names.map(|(byte, name)| CeremonyKey::from_seed(&[byte; 32]).named(name).unwrap())
}

fn seats() -> Vec<(Index, quorate::dkg::Card)> {
    (1..).zip(keys()).map(|(number, key)| (Index::new(number).unwrap(), key.card())).collect()
}

impl Suite {
    /// Party 2 speaks first. Then party 1 tries each of its `cheats`, and all go on honestly. A
    /// copy of the last message with a bad signature comes before it.
    fn ceremony<S: Scheme>(
        &mut self,
        name: &str,
        plan: Plan<S>,
        held: &[KeyShare<S>],
        cheats: &[Cheat],
    ) {
        let (mut log, mut messages, keys) = (Ceremony::new(plan.clone()), Vec::new(), keys());
        let party = |log: &Ceremony<S>, place: usize| {
            let dealer = plan.dealers().iter().find(|(_, card)| *card == keys[place].card());
            let share = held.iter().find(|share| dealer.is_some_and(|it| it.0 == share.index()));
            Party::new(log.clone(), &keys[place], share).unwrap()
        };
        let mut post = |log: &mut Ceremony<S>, message: Vec<u8>| {
            drop(log.receive(&message));
            messages.push(hex::encode(&message));
        };
        party(&log, 1).next_message().into_iter().for_each(|it| post(&mut log, it));
        for cheat in cheats {
            let message = party(&log, 0).next_message_with(cheat).unwrap();
            post(&mut log, message);
        }
        while let Some(message) = (0..3).find_map(|place| party(&log, place).next_message()) {
            post(&mut log, message);
        }
        let mut forged = hex::decode(messages.last().unwrap()).unwrap();
        *forged.last_mut().unwrap() ^= 1;
        messages.insert(messages.len() - 1, hex::encode(&forged));
        let (id, plan) = (hex::encode(&plan.id()), hex::encode(&plan.to_bytes()));
        let input = json!({"scheme": S::ID.name(), "id": id, "plan": plan, "messages": messages});
        assert!(self.case(name, "verify", &[&input])["public_key"].is_string());
    }

    fn reshare<S: Scheme>(&mut self, holders: usize, cheats: &[Cheat]) {
        let (old, held) =
            S::deal(holders, holders, &mut Transcript::new("vectors").squeeze()).unwrap();
        let plan =
            Plan::reshare("vectors", &old, &seats()[..holders], 2, &keys().map(|key| key.card()));
        self.ceremony(&format!("a reshare of a {} key", S::ID), plan.unwrap(), &held, cheats);
    }

    pub(super) fn ceremonies(&mut self) {
        let victim = || vec![seats()[2].0];
        let plan = Plan::<DhCoin>::generate("vectors", 2, &keys().map(|key| key.card()));
        let cheats = [
            Cheat::CopiedDealing,
            Cheat::WrongValues(victim()),
            Cheat::HugeChunks,
            Cheat::BadEnvelopes(victim()),
            Cheat::WrongOutcome,
        ];
        self.ceremony("a generation with a cheater", plan.unwrap(), &[], &cheats);
        self.reshare::<FrostEd25519>(2, &[Cheat::WrongSecret]);
        self.reshare::<BlsG2>(1, &[Cheat::HugeChunks]);
        self.reshare::<BlsG1>(1, &[]);

        let (old, held) = Tdh2::deal(2, 5, &mut Transcript::new("vectors").squeeze()).unwrap();
        let seats: Vec<_> = [2, 4, 5]
            .into_iter()
            .zip(seats())
            .map(|(number, (_, card))| (Index::new(number).unwrap(), card))
            .collect();
        let plan = Plan::repair("vectors", &old, seats[2], &seats[..2]).unwrap();
        self.ceremony("a repair", plan, &held[..4], &[Cheat::WrongSecret]);
    }
}
