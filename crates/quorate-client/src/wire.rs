//! The node's binary encodings are postcard, in its shortest form only. Its bulk hash is BLAKE3.

use ed25519_dalek::{Signature, VerifyingKey};
use serde::{Deserialize, Serialize};

pub type Digest = [u8; 32];

const PLAIN_DATA: &str = "plain data serializes";

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut buffer = vec![0; size(value)];
    postcard::to_slice(value, &mut buffer).expect(PLAIN_DATA);
    buffer
}

fn size(value: &impl Serialize) -> usize {
    postcard::serialize_with_flavor(value, postcard::ser_flavors::Size::default())
        .expect(PLAIN_DATA)
}

pub fn decode<'a, T: Serialize + Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    // postcard accepts padded integers and trailing bytes, both of which make the input longer.
    postcard::from_bytes(bytes).ok().filter(|value| size(value) == bytes.len())
}

/// BLAKE3 of the joined parts, keyed with `quorate/v1/node/` and the domain, padded with zeros.
/// Only the last part may vary in length.
pub fn hash(domain: &'static str, parts: &[&[u8]]) -> Digest {
    let mut key = [0; 32];
    key.iter_mut()
        .zip(b"quorate/v1/node/".iter().chain(domain.as_bytes()))
        .for_each(|(byte, next)| *byte = *next);
    let mut hasher = blake3::Hasher::new_keyed(&key);
    for part in parts {
        hasher.update(part);
    }
    hasher.finalize().into()
}

/// An Ed25519 signature, by the strict rules.
pub fn verify(key: &[u8; 32], message: &Digest, signature: &[u8]) -> Option<()> {
    VerifyingKey::from_bytes(key)
        .ok()?
        .verify_strict(message, &Signature::from_slice(signature).ok()?)
        .ok()
}
