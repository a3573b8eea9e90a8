//! A member's word on its two cards.
//!
//! The *card* is the one in the group file. Its key is on the member's disk, and proves that the
//! member is the one of this epoch. The *reserve* is what its shares are sent to if it misses a
//! change. That key is locked away, so that a copy of the disk does not open them.

use bytes::Bytes;
use quorate_agree::Identity;
use quorate_dkg::{Card, CeremonyKey};
use serde::{Deserialize, Serialize};

use super::Member;
use crate::wire::{self, Digest};

/// Only a claim, until [`Self::verify`] has passed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Standing {
    pub owner: [u8; 32],
    card: [[u8; 32]; 2],
    reserve: Bytes,
    /// The identity's, the card's and the reserve's.
    signatures: Bytes,
}

impl Standing {
    pub fn new(identity: &Identity, key: &CeremonyKey, reserve: &CeremonyKey) -> Self {
        let card = key.card().to_bytes();
        let mut standing = Self {
            owner: *identity.public_key().as_bytes(),
            card: [0, 1].map(|half| card.as_chunks().0[half]),
            reserve: reserve.card().to_signed_bytes().into(),
            signatures: Bytes::new(),
        };
        let statement = standing.statement();
        let signatures =
            [identity.sign(&statement), key.endorse(&statement), reserve.endorse(&statement)];
        standing.signatures = signatures.concat().into();
        standing
    }

    fn statement(&self) -> Digest {
        wire::hash("standing", &[&self.owner, self.card.as_flattened(), &self.reserve])
    }

    /// The card and the reserve, if all three keys have signed and the reserve can be dealt to.
    pub fn verify(&self) -> Option<[Card; 2]> {
        let ([by_identity, by_card, by_reserve], []) = self.signatures.as_chunks() else {
            return None;
        };
        let statement = self.statement();
        wire::verify(&self.owner, &statement, by_identity)?;
        let [card, reserve] = [self.card.as_flattened(), &self.reserve].map(Card::from_bytes);
        let (card, reserve) = (card.ok()?, reserve.ok()?);
        let are_endorsed =
            card.has_endorsed(&statement, by_card) && reserve.has_endorsed(&statement, by_reserve);
        (are_endorsed && reserve.serves_every_scheme()).then_some([card, reserve])
    }

    pub fn has_card(&self, card: &Card) -> bool {
        self.card.as_flattened() == card.to_bytes()
    }

    pub fn has_reserve(&self, card: &Card) -> bool {
        // The bare card follows the version.
        self.reserve.get(1..65) == Some(&card.to_bytes())
    }

    /// Whether it is on this member's card.
    pub fn is_of(&self, member: &Member) -> bool {
        self.owner == *member.identity().as_bytes() && self.has_card(&member.card())
    }

    /// Whether this member has missed a change, which made the reserve its card.
    pub fn was_of(&self, member: &Member) -> bool {
        self.owner == *member.identity().as_bytes() && self.has_reserve(&member.card())
    }

    /// Whether it is this member's, and says more than `known`. A member that has come back has the
    /// key of its old reserve on its disk, so its new one must take over.
    pub fn improves(&self, member: &Member, known: Option<&Self>) -> bool {
        match known {
            None => self.is_of(member) || self.was_of(member),
            Some(known) => self.is_of(member) && !known.is_of(member),
        }
    }
}
