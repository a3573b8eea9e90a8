use quorate_group::{DecodeError, Group, group::Group as _};
use quorate_sharing::Error;

use super::Bls;

/// A BLS signature: a point of the signature group other than the identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature<S: Bls>(pub(super) S::SignatureGroup);

impl<S: Bls> Signature<S> {
    /// Reads the standard compressed encoding.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Group::decode(bytes).map(Self).map_err(Error::in_field("signature"))
    }

    /// The standard compressed encoding: an array of 48 or 96 bytes.
    pub fn to_bytes(&self) -> <S::SignatureGroup as Group>::Bytes {
        self.0.encode()
    }

    /// The sum of signatures under different keys, for [`Bls::verify_aggregate`].
    pub fn aggregate(signatures: &[Self]) -> Result<Self, Error> {
        if signatures.is_empty() {
            return Err(Error::EmptyList);
        }
        Self::nonzero(signatures.iter().map(|signature| signature.0).sum())
    }

    pub(super) fn nonzero(point: S::SignatureGroup) -> Result<Self, Error> {
        if point.is_identity().into() {
            return Err(Error::Decode { field: "signature", cause: DecodeError::Identity });
        }
        Ok(Self(point))
    }
}

quorate_sharing::encodings!(public [S: Bls] Signature<S>, |it| it.to_bytes(), Self::from_bytes);
