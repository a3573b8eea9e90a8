//! What has become of a request, as one member says it.

use bytes::Bytes;
use quorate_agree::order::Refusal;
use serde::{Deserialize, Serialize};

use crate::wire::Digest;

/// What a result is. Its number is signed with it, so no application can forge a draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Application,
    /// A draw's outcome, new or repeated.
    Draw,
    /// The outcome of the draw that has the id already.
    DrawConflict,
    /// The request did not open, or is not one that the service knows.
    Invalid,
    /// The application's result was too long.
    Oversized,
    /// No more draws fit.
    Full,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer {
    pub position: u64,
    pub request: Digest,
    pub kind: Kind,
    pub result: Bytes,
}

impl Answer {
    /// What the reply key signs.
    pub fn message(&self, chain_hash: &[u8; 32]) -> Vec<u8> {
        quorate_files::reply_message(
            chain_hash,
            &self.request,
            self.position,
            self.kind as u8,
            &self.result,
        )
    }
}

/// What has become of a request's number, for good.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fate {
    Answered(Answer),
    /// No request with it was ordered, and the client's later ones have shut it out.
    Void,
    /// It is too old to tell.
    Forgotten,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    /// With the node's share of the reply key's signature, if that was asked for.
    Settled(Fate, Option<Bytes>),
    /// Taken, and not ordered yet.
    Pending,
    Overloaded,
    NotAdmitted,
    InvalidSignature,
    /// For a reason that a client of this release does not cause.
    Refused,
    /// Answered, with the share and the entry's randomness. Only a call that asks for that gets it.
    Executed(Answer, Option<Bytes>, [u8; 32]),
}

impl Outcome {
    /// `None` if the request's fate is still to come.
    pub fn of(refusal: Refusal) -> Option<Self> {
        match refusal {
            Refusal::Delivered | Refusal::Stale => None,
            Refusal::Overloaded => Some(Self::Overloaded),
            Refusal::NotAdmitted => Some(Self::NotAdmitted),
            Refusal::InvalidSignature => Some(Self::InvalidSignature),
            _ => Some(Self::Refused),
        }
    }
}
