//! A request's payload, as the service reads it: an operation (1 byte), a nonce (8), and the rest.

use quorate_agree::order::{Request, RequestId};
use quorate_files::CoinReceipt;
use serde::{Deserialize, Serialize};

use super::{answer::Answer, call::MAX_PAYLOAD};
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

/// A coin is asked for as a draw from no entries. That changes no state in any release, so members
/// of all releases keep the same log.
const COIN: &[u8; 40] = b"quorate/v1/coin\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

/// The longest envelope that asks for a coin.
pub const MAX_COIN_BODY: usize = 9 + COIN.len() + CoinReceipt::MAX_NAME_BYTES;

pub fn coin_terms(name: &str) -> Vec<u8> {
    [COIN, name.as_bytes()].concat()
}

pub fn coin_name(terms: &[u8]) -> Option<&str> {
    let name = str::from_utf8(terms.strip_prefix(COIN)?).ok()?;
    CoinReceipt::check_name(name).ok().map(|()| name)
}

/// What the reply key signs for a request that has been given this answer: a coin if that is the
/// request which was ordered and it asks for one, or else the reply.
pub fn signed_message(chain_hash: &[u8; 32], request: &Request, answer: &Answer) -> Vec<u8> {
    let (id, body) = (request.id(), request.body());
    let envelope = Envelope::parse(body).filter(|it| it.operation == Operation::Draw);
    match envelope.and_then(|it| coin_name(it.payload)) {
        Some(name) if !request.is_sealed() && digest(&id, body) == answer.request => {
            CoinReceipt::message(chain_hash, &id.client, name)
        }
        _ => answer.message(chain_hash),
    }
}
