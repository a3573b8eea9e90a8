//! What differs between the two formats of a share.

use alloc::format;

use quorate_group::{Scalar, Scalar25519, Secret, Transcript, declassify};
use quorate_sharing::Error;
use zeroize::Zeroizing;

/// How shares are written. Both are read alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For readers of the first release. It trusts the dealer, and shows the secret's length.
    V1 = 1,
    /// One id opens to one secret, whoever dealt it.
    #[default]
    V2 = 2,
}

pub(super) type Key = Secret<Scalar25519>;

impl Format {
    /// The length of the id, and of the tree's nodes.
    pub(super) fn hash_len(self) -> usize {
        match self {
            Self::V1 => 16,
            Self::V2 => 32,
        }
    }

    pub(super) fn hash(self, purpose: &str) -> Transcript {
        Transcript::new(&match self {
            Self::V1 => format!("split/{purpose}"),
            Self::V2 => format!("split2/{purpose}"),
        })
    }

    pub(super) fn keyed(self, purpose: &str, key: &Key) -> Transcript {
        self.hash(purpose).field(Zeroizing::new(key.expose().encode()))
    }
}

/// A commitment to the key, and the secret's length under it. Only [`Format::V2`] has one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seal(pub [u8; Self::LEN]);

impl Seal {
    pub const LEN: usize = 40;

    pub fn new(key: &Key, length: u64) -> Self {
        let mut seal: [u8; Self::LEN] = Format::V2.keyed("seal", key).digest();
        seal[32..].iter_mut().zip(length.to_be_bytes()).for_each(|(mask, byte)| *mask ^= byte);
        // Public: a hash of 252 uniform bits, which goes into every share.
        Self(declassify(seal))
    }

    /// The secret's length, if this is the key.
    pub fn open(&self, key: &Key) -> Result<u64, Error> {
        // Whoever has the key may know the length, and another key's seal says nothing of it.
        let Self(blank) = Self::new(key, 0);
        if blank[..32] != self.0[..32] {
            return Err(Error::InconsistentShares);
        }
        Ok(u64::from_be_bytes(core::array::from_fn(|at| blank[32 + at] ^ self.0[32 + at])))
    }
}
