//! The protocols hash with BLAKE3, because every party hashes every payload.

use core::fmt;

#[cfg(not(quorate_stand_in))]
use blake3::Hasher;
use quorate_group::hex;
use serde::{Deserialize, Serialize};

#[cfg(quorate_stand_in)]
use crate::stand_in::{Hasher, keyed_hash};
use crate::wire;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(pub(crate) [u8; 32]);

/// `quorate/v1/` and the domain, padded with zeros.
fn key(domain: &'static str) -> [u8; 32] {
    let mut key = [0; 32];
    let (prefix, rest) = key.split_at_mut(11);
    prefix.copy_from_slice(b"quorate/v1/");
    rest[..domain.len()].copy_from_slice(domain.as_bytes());
    key
}

#[cfg(not(quorate_stand_in))]
fn keyed_hash(key: &[u8; 32], bytes: &[u8]) -> [u8; 32] {
    blake3::keyed_hash(key, bytes).into()
}

impl Digest {
    pub(crate) fn hasher(domain: &'static str) -> Hasher {
        Hasher::new_keyed(&key(domain))
    }

    pub(crate) fn of(domain: &'static str, value: &impl Serialize) -> Self {
        match postcard::to_slice(value, &mut [0; 128]) {
            Ok(short) => Self::keyed(domain, short),
            Err(_) => Self::keyed(domain, &wire::encode(value)),
        }
    }

    /// The digest of a payload, batch or block.
    pub(crate) fn of_bytes(bytes: &[u8]) -> Self {
        Self::keyed("bytes", bytes)
    }

    /// Quicker than a hasher, which is large to set up.
    pub(crate) fn keyed(domain: &'static str, bytes: &[u8]) -> Self {
        Self(keyed_hash(&key(domain), bytes))
    }
}

impl From<&mut Hasher> for Digest {
    fn from(hasher: &mut Hasher) -> Self {
        Self(hasher.finalize().into())
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(&self.0[..4]))
    }
}

/// Names an instance: a hash of the committee, its key sets, and the path down to the instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tag(Digest);

impl Tag {
    pub fn root(digest: Digest) -> Self {
        Self(digest)
    }

    pub fn digest(&self) -> Digest {
        self.0
    }

    pub fn child(&self, protocol: &str, number: impl Into<u64>) -> Self {
        Self(Digest::of("child", &(self.0, protocol, number.into())))
    }

    /// What is signed for a message of this instance, or the name of one of its coins.
    pub fn bind(&self, kind: &str, fields: impl Serialize) -> Digest {
        Digest::of("statement", &(self.0, kind, fields))
    }

    /// [`Self::bind`], for fields that are encoded already.
    pub fn bind_encoded(&self, kind: &str, fields: &[u8]) -> Digest {
        Digest::hasher("statement").update(&wire::encode(&(self.0, kind))).update(fields).into()
    }
}
