//! What a faulty party that knows the rules can make with its own keys, for the simulator.

use bytes::Bytes;
use quorate_group::rand_core::Rng;
use quorate_sharing::Index;

use crate::order::Request;

/// A kind of well-formed message that an honest party would not send now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forgery {
    /// Anything that it keeps for those who ask, which includes every certificate.
    Hoarded,
    /// A vote for any block, batch or snapshot.
    Vote,
    /// A block or an announcement of the junk.
    Block,
    /// The junk, for the others to get ordered.
    Offer,
    /// A call to leave the leader, with whatever it leaves out of what it knows.
    Desertion,
    /// A claim to lead, with whatever support it has.
    Usurpation,
    /// Its proposal in an agreement, with something added or left out.
    Proposal,
    /// A request for what it needs not.
    Nagging,
    /// A message for a round far ahead.
    Flood,
}

impl Forgery {
    pub const ALL: [Self; 9] = [
        Self::Hoarded,
        Self::Vote,
        Self::Block,
        Self::Offer,
        Self::Desertion,
        Self::Usurpation,
        Self::Proposal,
        Self::Nagging,
        Self::Flood,
    ];
}

#[expect(missing_debug_implementations, reason = "a generator has none")]
pub struct Forging<'a> {
    pub forgery: Forgery,
    pub to: Index,
    /// A faulty client's.
    pub junk: &'a [Request],
    /// Whether it also speaks of views, slots and rounds next to its own.
    pub strays: bool,
    pub rng: &'a mut dyn Rng,
    /// Set by a party that has taken its forgery for its own word, which all must then get.
    pub is_for_all: bool,
}

impl Forging<'_> {
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        self.rng.next_u64() % bound.max(1)
    }

    pub(crate) fn bit(&mut self) -> bool {
        self.below(2) == 1
    }

    /// One of a few, so that forgeries agree with each other by chance.
    pub(crate) fn value(&mut self) -> Bytes {
        Bytes::from(vec![0; self.below(4) as usize])
    }

    /// Some of `items`, in their order.
    pub(crate) fn some<T>(&mut self, items: impl Iterator<Item = T>) -> Vec<T> {
        let odds = 1 + self.below(3);
        items.filter(|_| self.below(4) < odds).collect()
    }

    pub(crate) fn far(&mut self, number: u64) -> u64 {
        let scale = 3 + self.below(12);
        number + 1 + self.below(1 << scale)
    }

    /// Mostly `number` itself.
    pub(crate) fn near(&mut self, number: u64) -> u64 {
        let offset = [0, 0, 0, 0, -1, -1, 1, 2][self.below(8) as usize];
        number.saturating_add_signed(if self.strays { offset } else { 0 })
    }

    pub(crate) fn pick<T>(&mut self, items: impl Iterator<Item = T>) -> Option<T> {
        let mut items: Vec<_> = items.collect();
        let place = self.below(items.len() as u64) as usize;
        (place < items.len()).then(|| items.swap_remove(place))
    }

    pub(crate) fn batch(&self) -> Bytes {
        Request::join(self.junk)
    }
}

/// Implements `Protocol::forge` by the method `forged`, which is in the protocol's `rogue` module.
macro_rules! forges {
    () => {
        fn forge(&mut self, forging: &mut $crate::rogue::Forging<'_>) -> Option<Self::Message> {
            self.forged(forging)
        }
    };
}
pub(crate) use forges;
