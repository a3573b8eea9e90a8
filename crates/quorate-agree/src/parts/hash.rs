//! The protocols hash with BLAKE3, because every party hashes every payload.

use core::fmt;

use quorate_group::hex;
use serde::{Deserialize, Serialize};

use crate::wire;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(pub(crate) [u8; 32]);

impl Digest {
    /// BLAKE3, keyed with `quorate/v1/` and the domain, padded with zeros.
    pub(crate) fn hasher(domain: &'static str) -> blake3::Hasher {
        let mut key = [0; 32];
        let (prefix, rest) = key.split_at_mut(11);
        prefix.copy_from_slice(b"quorate/v1/");
        rest[..domain.len()].copy_from_slice(domain.as_bytes());
        blake3::Hasher::new_keyed(&key)
    }

    pub(crate) fn of(domain: &'static str, value: &impl Serialize) -> Self {
        Self::hasher(domain).update(&wire::encode(value)).into()
    }

    /// The digest of a payload, batch or block.
    pub(crate) fn of_bytes(bytes: &[u8]) -> Self {
        Self::hasher("bytes").update(bytes).into()
    }
}

impl From<&mut blake3::Hasher> for Digest {
    fn from(hasher: &mut blake3::Hasher) -> Self {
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

    pub fn child(&self, protocol: &str, number: impl Into<u64>) -> Self {
        Self(Digest::of("child", &(self.0, protocol, number.into())))
    }

    /// What is signed for a message of this instance, or the name of one of its coins.
    pub fn bind(&self, kind: &str, fields: impl Serialize) -> Digest {
        Digest::of("statement", &(self.0, kind, fields))
    }
}
