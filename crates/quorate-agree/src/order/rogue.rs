//! What a faulty party that knows the rules can make with its own keys, for the simulator.

use bytes::Bytes;
use quorate_coin::CoinScheme;
use quorate_group::rand_core::Rng;
use quorate_sharing::Index;

use super::{
    Causal, CoinTossing, Orderer, Request, SealedContributions, layer::LayerMessage,
    random::contributions::ContributionsMessage,
};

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
    /// A request for what it needs not.
    Nagging,
}

impl Forgery {
    pub const ALL: [Self; 6] =
        [Self::Hoarded, Self::Vote, Self::Block, Self::Offer, Self::Desertion, Self::Nagging];
}

#[expect(missing_debug_implementations, reason = "a generator has none")]
pub struct Forging<'a> {
    pub forgery: Forgery,
    pub to: Index,
    /// Validly signed by a faulty client.
    pub junk: &'a [Request],
    /// Whether it also speaks of views, slots and rounds next to its own.
    pub strays: bool,
    pub rng: &'a mut dyn Rng,
}

impl Forging<'_> {
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        self.rng.next_u64() % bound.max(1)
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

pub trait Rogue: Orderer {
    /// `None` if it lacks what that takes.
    fn forge(&self, forging: &mut Forging<'_>) -> Option<Self::Message>;
}

impl<O: Rogue> Rogue for Causal<O> {
    fn forge(&self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        self.0.inner.forge(forging).map(LayerMessage::Inner)
    }
}

impl<O: Rogue, S: CoinScheme> Rogue for CoinTossing<O, S> {
    fn forge(&self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        self.0.inner.forge(forging).map(LayerMessage::Inner)
    }
}

impl Rogue for SealedContributions {
    fn forge(&self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        self.layer.inner.forge(forging).map(LayerMessage::Inner).map(ContributionsMessage::Inner)
    }
}
