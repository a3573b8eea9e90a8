//! A call to a node, and its limits. Both the call and the answer are signed, so HTTP need not be
//! trusted.

use quorate_agree::{Identity, IdentityKey};
use quorate_group::hex;
use serde::{Deserialize, Serialize};

pub use crate::wire::verify;
use crate::wire::{self, Digest};

/// The most bytes in a request's payload.
pub const MAX_PAYLOAD: usize = 1 << 20;
/// The most bytes in a request's result.
pub const MAX_RESULT: usize = 4 << 10;
/// The most requests in one call.
pub const MAX_REQUESTS: usize = 1024;
/// The most requests in a call that wants signature shares, which cost more.
pub const MAX_CERTIFIED: usize = 16;
/// The most bytes in one call: room for the largest request.
pub const MAX_BODY: usize = quorate_agree::order::Request::MAX_LEN;

/// The client's signature on a whole call, in hex. One check of it keeps a stranger's forged
/// requests from the thread that orders, where each would cost a check.
pub const SIGNATURE_HEADER: &str = "quorate-signature";

/// The epoch of the client's group file. A node in a later one answers 409, with the succession.
pub const EPOCH_HEADER: &str = "quorate-epoch";

/// What a call asks. Its flags are left out, as they change no answer's meaning.
pub fn question(kind: &'static str, chain_hash: &[u8; 32], body: &[u8]) -> Digest {
    wire::hash(kind, &[chain_hash, body])
}

/// What a call for a client's highest number asks. The nonce makes the answer a fresh one.
pub fn number_question(chain_hash: &[u8; 32], client: &[u8; 32], nonce: &[u8]) -> Digest {
    question("number", chain_hash, &[client, nonce].concat())
}

/// The value, followed by the node's signature on it and the question.
pub fn sign(identity: &Identity, question: &Digest, value: &impl Serialize) -> Vec<u8> {
    let mut bytes = wire::encode(value);
    bytes.extend(identity.sign(&wire::hash("answer", &[question, &bytes])));
    bytes
}

pub fn open<'a, T: Serialize + Deserialize<'a>>(
    node: &IdentityKey,
    question: &Digest,
    bytes: &'a [u8],
) -> Option<T> {
    let (value, signature) = bytes.split_last_chunk::<64>()?;
    verify(node.as_bytes(), &wire::hash("answer", &[question, value]), signature)?;
    wire::decode(value)
}

pub fn sign_call(client: &Identity, question: &Digest) -> String {
    hex::encode(&client.sign(&wire::hash("call", &[question])))
}

pub fn is_signed_call(client: &[u8; 32], question: &Digest, signature: &[u8]) -> bool {
    hex::decode(signature).is_ok_and(|signature| {
        verify(client, &wire::hash("call", &[question]), &signature).is_some()
    })
}
