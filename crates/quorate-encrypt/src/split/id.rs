use core::fmt;

use quorate_sharing::{Error, KeySetId};

/// The hash of all of a split's shares: 32 bytes, or 16 in [`Format::V1`](super::Format::V1).
///
/// The first 16 bytes alone also name a split. That holds against a forger, but a dishonest dealer
/// can make two splits that share them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SplitId {
    short: KeySetId,
    rest: Option<[u8; 16]>,
}

impl SplitId {
    /// Takes 32 or 16 bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        match bytes.as_chunks() {
            (&[short], []) => Ok(Self { short: short.into(), rest: None }),
            (&[short, rest], []) => Ok(Self { short: short.into(), rest: Some(rest) }),
            _ => Err(Error::Malformed { field: "id", problem: "expected 64 or 32 hex digits" }),
        }
    }

    /// Its 32 or 16 bytes.
    pub fn to_bytes(&self) -> alloc::vec::Vec<u8> {
        [self.short.to_bytes()].iter().chain(&self.rest).flatten().copied().collect()
    }

    /// Its first 16 bytes.
    pub fn short(&self) -> KeySetId {
        self.short
    }

    pub(super) fn names(&self, split: &Self) -> bool {
        self.short == split.short && (self.rest.is_none() || self.rest == split.rest)
    }
}

impl From<KeySetId> for SplitId {
    fn from(short: KeySetId) -> Self {
        Self { short, rest: None }
    }
}

quorate_sharing::encodings!(public [] SplitId, |it| it.to_bytes(), Self::from_bytes);

impl fmt::Debug for SplitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SplitId({self})")
    }
}
