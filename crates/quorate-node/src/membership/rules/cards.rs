//! The first stage of an attempt: everyone announces a fresh card, so that a key stolen earlier
//! opens nothing. Up to `t` that are too slow take part all the same, under their standing cards.

use std::collections::{BTreeMap, BTreeSet};

use quorate_agree::Index;
use quorate_client::{Member, Proposal, internal::wire::Digest};
use quorate_dkg::Card;

use super::motion::{Act, Signed};
use crate::epoch::Epoch;

#[derive(Clone, Debug)]
pub(crate) struct Cards {
    /// The present members, and then those that join.
    participants: Vec<Member>,
    /// By identity: the card for now, and the one to stand afterwards.
    fresh: BTreeMap<[u8; 32], [Card; 2]>,
    /// The present members that have waited long enough.
    starters: BTreeSet<Index>,
}

/// What a valid act does.
pub(super) enum Effect {
    Announce([u8; 32], Box<[Card; 2]>),
    Start(Index),
}

impl Cards {
    pub(super) fn new(epoch: &Epoch, proposal: &Proposal) -> Self {
        let joins = |member: &&Member| epoch.seat_of(member.identity().as_bytes()).is_none();
        let participants = epoch.members().iter().chain(proposal.members().iter().filter(joins));
        let (fresh, starters) = Default::default();
        Self { participants: participants.cloned().collect(), fresh, starters }
    }

    /// The card that this node is in the ceremonies under, or would be if they began now.
    pub fn of(&self, identity: &[u8; 32]) -> Option<Card> {
        let member = self.participants.iter().find(|it| it.identity().as_bytes() == identity)?;
        Some(self.now(member))
    }

    pub(super) fn now(&self, member: &Member) -> Card {
        self.fresh.get(member.identity().as_bytes()).map_or(member.card(), |[now, _]| *now)
    }

    pub(super) fn next(&self, member: &Member) -> Card {
        self.fresh.get(member.identity().as_bytes()).map_or(member.card(), |[_, next]| *next)
    }

    pub fn has_fresh(&self, identity: &[u8; 32]) -> bool {
        self.fresh.contains_key(identity)
    }

    /// The indices in `members` of those with no fresh card.
    pub fn lacking(&self, members: &[Member]) -> impl Iterator<Item = usize> {
        let lacks = |(_, member): &(_, &Member)| !self.has_fresh(member.identity().as_bytes());
        (1..).zip(members).filter(lacks).map(|(index, _)| index)
    }

    pub fn has_start_of(&self, member: Index) -> bool {
        self.starters.contains(&member)
    }

    pub(super) fn judge(&self, epoch: &Epoch, id: &Digest, signed: &Signed) -> Option<Effect> {
        let author = &signed.author;
        self.of(author)?;
        signed.verify(epoch)?;
        match &signed.act {
            Act::Cards { attempt, cards } if attempt == id && !self.has_fresh(author) => {
                let cards = [cards[0].open(author)?, cards[1].open(author)?];
                let standing = self.participants.iter().map(Member::card);
                let mut taken = standing.chain(self.fresh.values().flatten().copied());
                (cards[0] != cards[1] && !taken.any(|card| cards.contains(&card)))
                    .then_some(Effect::Announce(*author, cards.into()))
            }
            Act::Start { attempt } if attempt == id => epoch
                .seat_of(author)
                .filter(|&member| !self.has_start_of(member))
                .map(Effect::Start),
            _ => None,
        }
    }

    pub(super) fn apply(&mut self, effect: Effect) {
        match effect {
            Effect::Announce(author, cards) => drop(self.fresh.insert(author, *cards)),
            Effect::Start(member) => drop(self.starters.insert(member)),
        }
    }

    /// Whether the ceremonies can begin.
    pub(super) fn are_enough(&self, epoch: &Epoch, proposal: &Proposal) -> bool {
        let is_covered = |members: &[Member]| {
            self.lacking(members).count() <= members.len().saturating_sub(1) / 3
        };
        let has_waited = self.starters.len() >= epoch.size().one_honest();
        self.fresh.len() == self.participants.len()
            || has_waited && is_covered(epoch.members()) && is_covered(proposal.members())
    }
}
