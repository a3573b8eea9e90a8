//! A request's payload, as the service reads it: an operation (1 byte), a nonce (8), and the rest.

use quorate_agree::order::RequestId;
use serde::{Deserialize, Serialize};

use super::call::MAX_PAYLOAD;
use crate::wire::{self, Digest};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operation {
    Application,
    Draw,
}

#[expect(missing_debug_implementations, reason = "the payload may be one that is to be sealed")]
pub struct Envelope<'a> {
    pub operation: Operation,
    /// Tells apart equal requests that two users of one key happen to give one number.
    pub nonce: [u8; 8],
    pub payload: &'a [u8],
}

impl<'a> Envelope<'a> {
    pub fn to_bytes(&self) -> Vec<u8> {
        [&[self.operation as u8][..], &self.nonce, self.payload].concat()
    }

    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let ([operation, nonce @ ..], payload) = bytes.split_first_chunk::<9>()?;
        let envelope = Self { operation: wire::decode(&[*operation])?, nonce: *nonce, payload };
        (payload.len() <= MAX_PAYLOAD).then_some(envelope)
    }
}

/// What a reply names its request by. It is the same however often the request is sealed.
pub fn digest(id: &RequestId, envelope: &[u8]) -> Digest {
    wire::hash("request", &[&id.client, &id.number.to_be_bytes(), envelope])
}
