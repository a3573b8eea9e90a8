use alloc::vec::Vec;
use core::fmt::Debug;

use ff::PrimeField;
use rand_core::CryptoRng;
use subtle::{ConditionallySelectable, ConstantTimeEq};
use zeroize::{Zeroize, Zeroizing};

use crate::{CipherGroup, DecodeError, declassify_choice, error::exactly};

pub trait Sealed {}

/// An integer modulo a group's order. `Debug` never shows its value.
///
/// [`PrimeField::Repr`] is little-endian for every field.
pub trait Scalar: PrimeField<Repr = [u8; 32]> + Zeroize + Sealed {
    /// Whether the group's standards write scalars big-endian.
    #[doc(hidden)]
    const BIG_ENDIAN: bool;

    /// Reduces a 512-bit little-endian integer, which maps uniform bytes to a uniform scalar.
    fn from_wide(bytes: &[u8; 64]) -> Self;

    /// Draws a uniform scalar from exactly 64 random bytes, with no retry loop.
    fn sample<R: CryptoRng + ?Sized>(rng: &mut R) -> Self {
        let mut wide = Zeroizing::new([0; 64]);
        rng.fill_bytes(wide.as_mut());
        Self::from_wide(&wide)
    }

    /// The standard encoding: little-endian for Curve25519, big-endian for the others.
    fn encode(&self) -> [u8; 32] {
        let mut bytes = self.to_repr();
        if Self::BIG_ENDIAN {
            bytes.reverse();
        }
        bytes
    }

    /// Reads the standard encoding. Timing reveals only whether it was valid.
    fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let mut repr = Zeroizing::new(*exactly::<32>(bytes)?);
        if Self::BIG_ENDIAN {
            repr.reverse();
        }
        let scalar = Self::from_repr(*repr);
        // Public: the caller is told whether the encoding was valid. In rejection sampling, that is
        // said only of candidates that are thrown away.
        if declassify_choice(scalar.is_some()) {
            Ok(scalar.unwrap_or(Self::ZERO))
        } else {
            Err(DecodeError::NonCanonicalScalar)
        }
    }
}

/// An element of a prime-order group.
pub trait Group:
    group::Group<Scalar: Scalar> + ConditionallySelectable + ConstantTimeEq + Zeroize + Sealed
{
    /// The length of an encoded point.
    const ENCODED_LEN: usize;

    /// A byte array of [`Self::ENCODED_LEN`] bytes.
    type Bytes: AsRef<[u8]> + for<'a> TryFrom<&'a [u8]> + Copy + Eq + Debug + Send + Sync;

    /// Where ceremonies encrypt the shares of a key in this group.
    #[doc(hidden)]
    type Cipher: CipherGroup<Scalar = Self::Scalar>;

    /// The standard compressed encoding.
    fn encode(&self) -> Self::Bytes;

    /// Reads a canonical encoding of any group element, the identity included.
    fn vartime_decode_or_identity(bytes: &[u8]) -> Result<Self, DecodeError>;

    /// Reads a public point, which must be canonical, in the subgroup and not the identity.
    fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let point = Self::vartime_decode_or_identity(bytes)?;
        if bool::from(point.is_identity()) { Err(DecodeError::Identity) } else { Ok(point) }
    }

    /// Hashes to the group with its random-oracle suite from RFC 9380.
    ///
    /// # Panics
    /// If the domain separation tag `dst` is empty, which the RFC forbids.
    fn hash_to_group(dst: &[u8], message: &[u8]) -> Self;

    /// The sum of `scalar * point` over the terms, for public inputs only.
    ///
    /// Scalars of small magnitude, positive or negative, are cheaper.
    fn vartime_msm(terms: impl IntoIterator<Item = (Self::Scalar, Self)>) -> Self;

    /// Marks a point computed from secrets as public, in a form that says nothing of how it
    /// was computed. Projective coordinates can leak bits of the scalar that produced them.
    #[must_use]
    #[doc(hidden)]
    fn publish(&self) -> Self;

    /// Encodes many public points, sharing one field inversion where the group allows it.
    #[doc(hidden)]
    fn encode_all(points: &[Self]) -> Vec<Self::Bytes> {
        points.iter().map(Self::encode).collect()
    }
}

/// The smaller of `scalar` and `-scalar`, and whether it is the latter.
pub(crate) fn vartime_magnitude<F: Scalar>(scalar: &F) -> (F, bool) {
    let negated = -*scalar;
    let negative = negated.to_repr().iter().rev().lt(scalar.to_repr().iter().rev());
    (if negative { negated } else { *scalar }, negative)
}
