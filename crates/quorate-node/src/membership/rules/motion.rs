//! What is said about a change. A motion proves its own author, so any member can pass it on.

use bytes::Bytes;
use quorate_agree::Identity;
use quorate_client::{
    Proposal,
    internal::{
        Standing, Terms, api,
        wire::{self, Digest},
    },
};
use quorate_dkg::{Card, CeremonyKey};
use serde::{Deserialize, Serialize};

use super::admissions::Vote;
use crate::epoch::Epoch;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Motion {
    Act(Signed),
    /// A message of the ceremony for this key, which its sender's card has signed.
    Ceremony(u8, Bytes),
    /// An act that the key of its author's card has signed too. An identity lasts for good, and may
    /// have been copied long ago.
    Countersigned(Signed, Bytes),
    /// Members' signed cards, from whoever has them.
    Standings(Vec<Standing>),
    /// Its author is the member whose request it is, so this one cannot be passed on.
    Clients(Vote),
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
    /// In version 1, fresh cards: one for this attempt, and one to stand in if the author misses the next.
    Cards { attempt: Digest, cards: [OwnCard; 2] },
    /// The author has waited long enough for cards.
    Start { attempt: Digest },
    /// A fresh card for this attempt, and the author's cards for the next epoch.
    SignedCards { attempt: Digest, now: OwnCard, next: Standing },
}

/// A card, signed by its own key, so that nobody can spoil another's by announcing it first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OwnCard(Bytes, Bytes);

impl OwnCard {
    pub fn new(key: &CeremonyKey, owner: &[u8; 32]) -> Self {
        Self(key.card().to_signed_bytes().into(), key.endorse(owner).to_vec().into())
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
            Self::Countersigned(Signed { author, act, .. }, _) => {
                [&author[..], &wire::encode(&act)[..1], b"+"].concat()
            }
            Self::Ceremony(_, message) => message.get(..quorate_dkg::MESSAGE_HEADER_LEN)?.into(),
            Self::Standings(standings) if standings.len() == 1 => standings[0].owner.into(),
            Self::Standings(_) | Self::Clients(_) => Vec::new(),
        })
    }

    pub fn signed(&self) -> Option<&Signed> {
        match self {
            Self::Act(signed) | Self::Countersigned(signed, _) => Some(signed),
            _ => None,
        }
    }

    /// Checks an act's signatures. It must be countersigned if, and only if, a `card` is given.
    pub fn verify(&self, epoch: &Epoch, card: Option<Card>) -> Option<()> {
        let Signed { author, act, signature } = self.signed()?;
        let statement = statement(epoch, act);
        api::verify(author, &statement, signature)?;
        match (self, card) {
            (Self::Act(_), None) => Some(()),
            (Self::Countersigned(_, by_card), Some(card)) => card
                .has_endorsed(&[*author, statement].concat(), by_card[..].try_into().ok()?)
                .then_some(()),
            _ => None,
        }
    }

    /// The act in `bytes`, signed by this key too.
    pub fn countersign(bytes: &[u8], epoch: &Epoch, key: &CeremonyKey) -> Option<Bytes> {
        let Self::Act(signed) = wire::decode(bytes)? else { return None };
        let signature = key.endorse(&[signed.author, statement(epoch, &signed.act)].concat());
        Some(Self::Countersigned(signed, signature.to_vec().into()).to_bytes())
    }

    pub fn to_bytes(&self) -> Bytes {
        wire::encode(self).into()
    }

    /// The proposal in an approval.
    pub fn approved(bytes: &[u8]) -> Option<Proposal> {
        let Act::Approve { proposal, .. } = wire::decode::<Self>(bytes)?.signed()?.act.clone()
        else {
            return None;
        };
        Some(Proposal::from_terms(proposal))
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
        Motion::Act(Signed { author, act: self, signature }).to_bytes()
    }
}
