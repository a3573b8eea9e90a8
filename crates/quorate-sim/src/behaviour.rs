//! What faulty parties do with the messages of the honest protocol that they run inside.

use core::time::Duration;

use chacha20::ChaCha8Rng;
use quorate_agree::{Bytes, Index, Size, Summary, rogue::Forgery};
use rand::{Rng, RngExt, seq::IndexedRandom};

use crate::{Adversary, Replica, Settings, cheat::Cheat, scenario::seeded};

/// How many messages a replaying party remembers.
const MEMORY: usize = 4096;

pub(crate) type Heard = (Bytes, Summary);

/// A message as a faulty party really sends it.
pub(crate) struct Sent {
    pub message: Heard,
    pub delay: Duration,
    /// It waits until the honest parties have nothing left to say.
    pub is_parked: bool,
}

pub(crate) struct Behaviour {
    kind: Adversary,
    rng: ChaCha8Rng,
    size: Size,
    unit: Duration,
    /// By party: how many more messages before it crashes, or in its flood; or how many forgeries.
    budget: Vec<usize>,
    /// By party: which copy of the twins it hears.
    sides: Vec<u8>,
    pub heard: Vec<Heard>,
    habits: Habits,
}

/// What a run's rogue parties do. It is little, so that they do it often.
struct Habits {
    forgeries: [Forgery; 2],
    strays: bool,
    /// They forge after one in so many steps.
    rarity: u32,
    /// How many eighths of the pairs of a kind and a recipient they withhold, and which.
    withheld: (u64, u64),
}

impl Habits {
    fn draw(rng: &mut impl Rng) -> Self {
        Self {
            forgeries: [(); 2].map(|()| Forgery::ALL[rng.random_range(0..Forgery::ALL.len())]),
            strays: rng.random_ratio(1, 3),
            rarity: 1 << rng.random_range(0..3),
            withheld: ([0, 0, 1, 3, 5, 8][rng.random_range(0..6)], rng.random()),
        }
    }

    fn withholds(&self, kind: &str, to: Index) -> bool {
        let (eighths, choice) = self.withheld;
        let place = kind.bytes().map(u32::from).sum::<u32>() + 3 * u32::from(to.get());
        choice.rotate_right(place) % 8 < eighths
    }
}

impl Behaviour {
    pub fn new(kind: Adversary, settings: &Settings) -> Self {
        let (mut rng, n) = (seeded(settings.seed, "behaviour"), settings.size.n());
        let mut budget = || match kind {
            Adversary::Crashed => {
                let scale = rng.random_range(0..8);
                rng.random_range(0..n << scale)
            }
            Adversary::Rogue => 1 << rng.random_range(0..8),
            _ => settings.flood,
        };
        let budget = (0..n).map(|_| budget()).collect();
        let sides = (0..n).map(|_| rng.random_range(0..2)).collect();
        Self {
            kind,
            rng,
            size: settings.size,
            unit: settings.latency,
            budget,
            sides,
            heard: Vec::new(),
            habits: Habits::draw(&mut seeded(settings.seed, "habits")),
        }
    }

    /// How many copies of a faulty party run.
    fn copies(&self) -> u8 {
        match self.kind {
            Adversary::Silent => 0,
            Adversary::Equivocating | Adversary::Twins => 2,
            _ => 1,
        }
    }

    /// All running copies of all parties.
    pub fn seats(&self, faulty: &[Index]) -> Vec<Replica> {
        let copies = |party| {
            let is_honest = !faulty.contains(&party);
            let copies = if is_honest { 1 } else { self.copies() };
            (0..copies).map(move |copy| Replica { party, copy, is_honest })
        };
        self.size.parties().flat_map(copies).collect()
    }

    fn side(&self, seat: Replica) -> u8 {
        if seat.is_honest { self.sides[seat.party.position()] } else { seat.copy }
    }

    pub fn is_linked(&self, from: Replica, to: Replica) -> bool {
        let is_split = match self.kind {
            Adversary::Twins => !from.is_honest || !to.is_honest,
            Adversary::Equivocating => !from.is_honest && !to.is_honest,
            _ => false,
        };
        !is_split || self.side(from) == self.side(to)
    }

    pub fn overhear(&mut self, message: Heard) {
        if self.kind != Adversary::Replaying {
            return;
        }
        self.heard.push(message);
        if self.heard.len() > MEMORY {
            self.heard.swap_remove(self.rng.random_range(0..MEMORY));
        }
    }

    /// What a faulty party does after a step of its own.
    pub fn cheat(&mut self, seat: Replica) -> Option<Cheat> {
        let (budget, rng) = (&mut self.budget[seat.party.position()], &mut self.rng);
        let Habits { forgeries, strays, rarity, .. } = self.habits;
        if self.kind != Adversary::Rogue || *budget == 0 || !rng.random_ratio(1, rarity) {
            return None;
        }
        *budget -= 1;
        let quarters = [1, 2, 4][rng.random_range(0..3)];
        let to = self.size.parties().filter(|_| rng.random_ratio(quarters, 4)).collect();
        let forgery = forgeries[rng.random_range(0..2)];
        Some(Cheat { forgery, strays, to, junk: Vec::new(), seed: rng.random() })
    }

    /// What goes out when a faulty party's protocol sends `message`.
    pub fn distort(&mut self, from: Replica, to: Replica, message: Heard) -> Vec<Sent> {
        let at_once = |message| Sent { message, delay: Duration::ZERO, is_parked: false };
        let budget = &mut self.budget[from.party.position()];
        match self.kind {
            Adversary::Crashed => {
                let is_alive = *budget > 0;
                *budget = budget.saturating_sub(1);
                Vec::from_iter(is_alive.then(|| at_once(message)))
            }
            Adversary::Flooding => {
                let count = (*budget).min(16 + *budget / 16);
                *budget -= count;
                let flood = (0..count).map(|_| (self.renumber(&message.0), Summary::new("flood")));
                flood.chain([message.clone()]).map(at_once).collect()
            }
            Adversary::Equivocating => {
                let is_second = self.side(from) != self.side(to);
                let delay = if is_second {
                    self.unit * self.rng.random_range(0..3)
                } else {
                    Duration::ZERO
                };
                vec![Sent { message, delay, is_parked: self.rng.random_ratio(1, 16) }]
            }
            Adversary::Replaying => {
                self.overhear(message.clone());
                let mut sent: Vec<_> =
                    self.heard.choose(&mut self.rng).cloned().into_iter().map(at_once).collect();
                sent.push(Sent { is_parked: self.rng.random_ratio(1, 16), ..at_once(message) });
                sent
            }
            Adversary::Rogue if self.habits.withholds(message.1.kind, to.party) => Vec::new(),
            Adversary::Garbage if self.rng.random() => {
                vec![at_once((self.corrupt(&message.0), Summary::new("garbage")))]
            }
            _ => vec![at_once(message)],
        }
    }

    /// Puts a larger number where one of the first bytes is, which is where rounds are named.
    fn renumber(&mut self, bytes: &[u8]) -> Bytes {
        let at = self.rng.random_range(1..bytes.len().clamp(2, 9)).min(bytes.len() - 1);
        let (mut number, mut encoded) =
            (self.rng.random::<u64>() >> self.rng.random_range(0..62), Vec::new());
        while number >= 0x80 {
            encoded.push(number as u8 | 0x80);
            number >>= 7;
        }
        [&bytes[..at], &encoded, &[number as u8], &bytes[at + 1..]].concat().into()
    }

    fn corrupt(&mut self, bytes: &[u8]) -> Bytes {
        let (mut bytes, rng) = (bytes.to_vec(), &mut self.rng);
        let (anywhere, early) =
            (rng.random_range(0..bytes.len()), rng.random_range(0..bytes.len().min(12)));
        match rng.random_range(0..8) {
            0 => bytes.truncate(anywhere),
            1 => rng.fill(&mut bytes[anywhere..]),
            2 => bytes.extend_from_within(anywhere..),
            3 | 4 => bytes[early] ^= 1 << rng.random_range(0..2),
            _ => bytes[anywhere] ^= 1 << rng.random_range(0..8),
        }
        bytes.into()
    }
}
