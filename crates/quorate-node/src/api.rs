//! What a node answers a client that writes. The answer is signed, so HTTP need not be trusted.

use bytes::Bytes;
use ed25519_dalek::{Signature, VerifyingKey};
use quorate_agree::{Identity, IdentityKey, order::Refusal};
use quorate_group::hex;
use serde::{Deserialize, Serialize};

use crate::{
    service::replies::Fate,
    wire::{self, Digest},
};

/// The most requests in one call.
pub(crate) const MAX_REQUESTS: usize = 1024;
/// The most requests in a call that wants signature shares, which cost more.
pub(crate) const MAX_CERTIFIED: usize = 16;
/// The most bytes in one call: room for the largest request.
pub(crate) const MAX_BODY: usize = quorate_agree::order::Request::MAX_LEN;

/// The client's signature on a whole call, in hex. One check of it keeps a stranger's forged
/// requests from the thread that orders, where each would cost a check.
pub(crate) const SIGNATURE_HEADER: &str = "quorate-signature";

/// The epoch of the client's group file. A node in a later one answers 409, with the succession.
pub(crate) const EPOCH_HEADER: &str = "quorate-epoch";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Outcome {
    /// With the node's share of the reply key's signature, if that was asked for.
    Settled(Fate, Option<Bytes>),
    /// Taken, and not ordered yet.
    Pending,
    Overloaded,
    NotAdmitted,
    InvalidSignature,
    /// For a reason that a client of this release does not cause.
    Refused,
}

impl Outcome {
    /// `None` if the request's fate is on its way to the service.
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

/// What a call asks. Its flags are left out, as they change no answer's meaning.
pub(crate) fn question(kind: &'static str, chain_hash: &[u8; 32], body: &[u8]) -> Digest {
    wire::hash(kind, &[chain_hash, body])
}

/// The value, followed by the node's signature on it and the question.
pub(crate) fn sign(identity: &Identity, question: &Digest, value: &impl Serialize) -> Vec<u8> {
    let mut bytes = wire::encode(value);
    bytes.extend(identity.sign(&wire::hash("answer", &[question, &bytes])));
    bytes
}

pub(crate) fn open<'a, T: Serialize + Deserialize<'a>>(
    node: &IdentityKey,
    question: &Digest,
    bytes: &'a [u8],
) -> Option<T> {
    let (value, signature) = bytes.split_last_chunk::<64>()?;
    verify(node.as_bytes(), &wire::hash("answer", &[question, value]), signature)?;
    wire::decode(value)
}

pub(crate) fn sign_call(client: &Identity, question: &Digest) -> String {
    hex::encode(&client.sign(&wire::hash("call", &[question])))
}

pub(crate) fn is_signed_call(client: &[u8; 32], question: &Digest, signature: &[u8]) -> bool {
    hex::decode(signature).is_ok_and(|signature| {
        verify(client, &wire::hash("call", &[question]), &signature).is_some()
    })
}

pub(crate) fn verify(key: &[u8; 32], message: &Digest, signature: &[u8]) -> Option<()> {
    VerifyingKey::from_bytes(key)
        .ok()?
        .verify_strict(message, &Signature::from_slice(signature).ok()?)
        .ok()
}
