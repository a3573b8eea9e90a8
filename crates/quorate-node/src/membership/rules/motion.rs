//! What is said about a change. A motion proves its own author, so any member can pass it on.

use bytes::Bytes;
use quorate_agree::Identity;
use quorate_client::internal::{
    Terms, api,
    wire::{self, Digest},
};
use quorate_dkg::{Card, CeremonyKey};
use serde::{Deserialize, Serialize};

use crate::epoch::Epoch;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Motion {
    Act(Signed),
    /// A message of the ceremony for this key, which its sender's card has signed.
    Ceremony(u8, Bytes),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Signed {
    pub author: [u8; 32],
    pub act: Act,
    signature: Bytes,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Act {
    /// An operator's word. It replaces one with an earlier `time`.
    Approve { time: u64, proposal: Terms },
    /// Fresh cards: one for this attempt, and one to stand in if the author misses the next.
    Cards { attempt: Digest, cards: [OwnCard; 2] },
    /// The author has waited long enough for cards.
    Start { attempt: Digest },
}

/// A card, signed by its own key, so that nobody can spoil another's by announcing it first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OwnCard(Bytes, Bytes);

impl OwnCard {
    pub fn new(key: &CeremonyKey, owner: &[u8; 32]) -> Self {
        Self(key.card().to_bytes().to_vec().into(), key.endorse(owner).to_vec().into())
    }

    pub fn open(&self, owner: &[u8; 32]) -> Option<Card> {
        let signature = self.1[..].try_into().ok()?;
        Card::from_bytes(&self.0).ok().filter(|card| card.has_endorsed(owner, signature))
    }
}

fn statement(epoch: &Epoch, act: &Act) -> Digest {
    wire::hash("motion", &[&epoch.digest(), &wire::encode(act)])
}

impl Motion {
    /// Its author and its kind.
    pub fn topic(bytes: &[u8]) -> Option<Vec<u8>> {
        Some(match wire::decode(bytes)? {
            Self::Act(Signed { author, act, .. }) => {
                [&author[..], &wire::encode(&act)[..1]].concat()
            }
            Self::Ceremony(_, message) => message.get(..quorate_dkg::MESSAGE_HEADER_LEN)?.into(),
        })
    }

    /// When it was given, if it is an approval.
    pub fn time(bytes: &[u8]) -> Option<u64> {
        let Self::Act(Signed { act: Act::Approve { time, .. }, .. }) = wire::decode(bytes)? else {
            return None;
        };
        Some(time)
    }
}

impl Act {
    pub fn sign(self, epoch: &Epoch, identity: &Identity) -> Bytes {
        let signature = identity.sign(&statement(epoch, &self)).to_vec().into();
        let author = *identity.public_key().as_bytes();
        wire::encode(&Motion::Act(Signed { author, act: self, signature })).into()
    }
}

impl Signed {
    pub fn verify(&self, epoch: &Epoch) -> Option<()> {
        api::verify(&self.author, &statement(epoch, &self.act), &self.signature)
    }
}
