use alloc::vec::Vec;

use quorate_group::DecodeError;

use crate::{Index, KeySetId, Kind, Rejection, SchemeId};

/// Why an operation on keys or shares was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum Error {
    #[error("index 0 is the secret itself: shares are numbered from 1")]
    ZeroIndex,
    #[error("index {index} is out of range: there are at most {n} parties")]
    IndexOutOfRange { index: usize, n: usize },
    #[error("index {0} is repeated")]
    RepeatedIndex(Index),
    #[error("the threshold k must be at least 1")]
    ZeroThreshold,
    #[error("the threshold k = {k} is more than the n = {n} parties")]
    ThresholdAboveParties { k: usize, n: usize },
    #[error("n = {n} parties is past the limit of 65535")]
    TooManyParties { n: usize },

    /// `rejected` holds the shares that did not count, by their position in the input.
    #[error("too few shares: {needed} are needed, and {found} good ones were given")]
    TooFewShares { needed: usize, found: usize, rejected: Vec<Rejection> },
    #[error("it belongs to another key set ({found}, not {expected})")]
    WrongKeySet { expected: KeySetId, found: KeySetId },
    #[error("it belongs to another key set: epoch {found}, not {expected}")]
    WrongEpoch { expected: u32, found: u32 },
    #[error("it was made for another {0}")]
    WrongSubject(&'static str),
    #[error("the share is not valid for index {0}")]
    InvalidShare(Index),
    #[error("the shares do not lie on one polynomial, so at least one is wrong")]
    InconsistentShares,

    #[error("the secret key is zero")]
    ZeroSecret,
    #[error("the public key and public shares do not lie on one polynomial of degree k - 1")]
    InconsistentKeySet,
    /// [`AnyDegree`](crate::AnyDegree) reads such a key set all the same.
    #[error("the key set claims to need {k} shares, but fewer give its key: its degree is too low")]
    LowDegree { k: usize },
    #[error("the key set's id does not match its contents")]
    KeySetIdMismatch,
    #[error("the secret does not match the public share stored with it")]
    KeyShareMismatch,

    #[error("the signature is not valid for this message and key")]
    InvalidSignature,
    /// Positions in the batch, in ascending order.
    #[error("the batch has invalid entries at positions {0:?}")]
    InvalidInBatch(Vec<usize>),
    #[error("the list is empty")]
    EmptyList,
    #[error("a message is repeated, which the basic ciphersuite forbids in an aggregate")]
    RepeatedMessage,

    #[error("it was made for another public key")]
    WrongKey,
    #[error("the ciphertext is not valid: it is truncated, altered or forged")]
    InvalidCiphertext,
    #[error("the ciphertext has another label")]
    WrongLabel,
    #[error("the contents do not decrypt: they are truncated, altered or were never valid")]
    DecryptionFailed,
    #[error("the share is damaged: it is mistyped, truncated or altered")]
    DamagedShare,
    #[error("it is forged, or belongs to another split ({found}, not {expected})")]
    WrongSplit { expected: KeySetId, found: KeySetId },
    #[error("the shares are of more than one split, {0} and {1}, and either could be forged")]
    AmbiguousShares(KeySetId, KeySetId),
    #[error("too few signers: {needed} commitments are needed, and {found} were given")]
    TooFewSigners { needed: usize, found: usize },
    #[error("the list of commitments has none from signer {0}")]
    NotASigner(Index),

    #[error("format version {0} is not supported by this release")]
    UnsupportedVersion(u64),
    #[error("expected a {expected}, found a {found}")]
    WrongKind { expected: Kind, found: Kind },
    #[error("it belongs to the scheme {found}, not {expected}")]
    WrongScheme { expected: SchemeId, found: SchemeId },
    #[error("{field}: {cause}")]
    Decode { field: &'static str, cause: DecodeError },
    #[error("{field}: {problem}")]
    Malformed { field: &'static str, problem: &'static str },
}

impl Error {
    /// For `map_err`: says which field failed to decode.
    #[doc(hidden)]
    pub fn in_field(field: &'static str) -> impl Fn(DecodeError) -> Self {
        move |cause| Self::Decode { field, cause }
    }

    #[doc(hidden)]
    pub fn too_few(needed: usize, found: usize) -> Self {
        Self::TooFewShares { needed, found, rejected: Vec::new() }
    }
}
