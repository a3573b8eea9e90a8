//! Parties around one log.

use quorate_dkg::{Card, Ceremony, CeremonyKey, Cheat, Error, Party, Plan, Seat};
use quorate_sharing::{Dealing, Index, KeyShare, Scheme};
use rand::SeedableRng;

pub fn index(number: usize) -> Index {
    Index::new(number).unwrap()
}

pub fn people(first: u8, n: usize) -> (Vec<CeremonyKey>, Vec<Card>) {
    (first..)
        .take(n)
        .map(|i| CeremonyKey::from_seed(&[i; 32]))
        .map(|k| (k.clone(), k.card()))
        .unzip()
}

pub fn numbered(cards: &[Card]) -> Vec<(Index, Card)> {
    (1..).map(index).zip(cards.iter().copied()).collect()
}

/// Parties that post in rounds, in the order of their seats.
pub struct Room<S: Scheme> {
    pub log: Ceremony<S>,
    pub seats: Vec<(CeremonyKey, Option<KeyShare<S>>, Party<S>)>,
    cheat: Option<Cheat>,
    /// The first so many seats cheat, or with no cheat are silent.
    faulty: usize,
    pub refusals: Vec<Error>,
}

impl<S: Scheme> Room<S> {
    pub fn new(plan: &Plan<S>, keys: &[CeremonyKey], shares: &[KeyShare<S>]) -> Self {
        let log = Ceremony::new(plan.clone());
        let seat = |key: &CeremonyKey| {
            let held = plan.dealers().iter().find(|(_, card)| *card == key.card());
            let share = shares.iter().find(|s| Some(s.index()) == held.map(|held| held.0)).cloned();
            (key.clone(), share.clone(), Party::new(log.clone(), key, share.as_ref()).unwrap())
        };
        Self {
            seats: keys.iter().map(seat).collect(),
            log,
            cheat: None,
            faulty: 0,
            refusals: vec![],
        }
    }

    pub fn with(self, faulty: usize, cheat: Option<Cheat>) -> Self {
        Self { faulty, cheat, ..self }
    }

    pub fn post(&mut self, message: &[u8]) -> bool {
        let verdict = self.log.receive(message);
        self.seats.iter_mut().for_each(|seat| seat.2.follow(&self.log));
        verdict.map_err(|error| self.refusals.push(error)).is_ok()
    }

    pub fn messages(&mut self) -> Vec<Vec<u8>> {
        let next = |(place, seat): (usize, &mut (_, _, Party<S>))| match &self.cheat {
            _ if place >= self.faulty => seat.2.next_message(),
            cheat => seat.2.next_message_with(cheat.as_ref()?),
        };
        self.seats.iter_mut().enumerate().filter_map(next).collect()
    }

    pub fn round(&mut self) -> bool {
        self.messages().iter().filter(|message| self.post(message)).count() > 0
    }

    pub fn finish(mut self) -> Self {
        while self.round() {}
        self
    }

    /// The shares of all who get one, the faulty too, after checking that they are a key's.
    pub fn result(&mut self) -> Dealing<S> {
        let public = self.log.key_set().unwrap().clone();
        let shares = self.seats.iter_mut().map(|seat| seat.2.key_share());
        let mut shares: Vec<_> =
            shares.filter(|share| *share != Err(Error::NoShare)).map(Result::unwrap).collect();
        shares.sort_by_key(KeyShare::index);
        shares.iter().for_each(|share| public.verify_key_share(share).unwrap());
        if let Some(first) = shares.get(..public.threshold().k()) {
            assert_eq!(public.reconstruct(first).unwrap().public_key(), *public.public_key());
        }
        (public, shares)
    }

    pub fn accused(&self) -> Vec<Seat> {
        let mut all: Vec<_> =
            self.seats[self.faulty..].iter().flat_map(|s| s.2.cheaters()).collect();
        all.sort();
        all.dedup();
        all
    }
}

pub fn dealt<S: Scheme>(k: usize, n: usize) -> Dealing<S> {
    S::deal(k, n, &mut rand_chacha::ChaCha8Rng::seed_from_u64(k as u64)).unwrap()
}

pub type Setup<S> = (Plan<S>, Vec<CeremonyKey>, Vec<KeyShare<S>>);

/// Generation, a reshare from 4 to 7, and a repair of share 7. Each tolerates `t = 2` of 7.
pub fn plans<S: Scheme>((keys, cards): (Vec<CeremonyKey>, Vec<Card>)) -> [Setup<S>; 3] {
    let ((four, held), (seven, mut kept)) = (dealt(2, 4), dealt(3, 7));
    let seats = numbered(&cards);
    kept.pop();
    [
        (Plan::generate("test", 5, &cards), vec![]),
        (Plan::reshare("test", &four, &seats[..4], 5, &cards), held),
        (Plan::repair("test", &seven, seats[6], &seats[..6]), kept),
    ]
    .map(|(plan, shares)| (plan.unwrap().tolerating(2).unwrap(), keys.clone(), shares))
}
