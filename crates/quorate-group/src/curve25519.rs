use alloc::vec::Vec;

use curve25519_dalek as dalek;
use dalek::{
    edwards::{CompressedEdwardsY, EdwardsPoint},
    ristretto::{CompressedRistretto, RistrettoPoint},
    traits::VartimeMultiscalarMul,
};
use sha2::Sha512;

use crate::{
    CipherGroup, DecodeError, Group, Scalar, Xmd, declassify, error::exactly,
    traits::vartime_magnitude, xmd,
};

/// A scalar of [`Ristretto255`] and [`Ed25519`].
#[derive(Clone, Copy)]
pub struct Scalar25519(dalek::Scalar);

/// An element of ristretto255 (RFC 9496).
#[derive(Clone, Copy)]
pub struct Ristretto255(RistrettoPoint);

/// An element of the prime-order subgroup of edwards25519 (RFC 8032).
#[derive(Clone, Copy)]
pub struct Ed25519(EdwardsPoint);

wrap_scalar!(Scalar25519, dalek::Scalar);

impl From<u64> for Scalar25519 {
    fn from(value: u64) -> Self {
        Self(value.into())
    }
}
wrap_point!(Ristretto255, Scalar25519, [u8; 32], RistrettoPoint::mul_base);
wrap_point!(Ed25519, Scalar25519, [u8; 32], EdwardsPoint::mul_base);

impl Scalar for Scalar25519 {
    const BIG_ENDIAN: bool = false;

    fn from_wide(bytes: &[u8; 64]) -> Self {
        Self(dalek::Scalar::from_bytes_mod_order_wide(bytes))
    }
}

impl Ristretto255 {
    /// The element derivation function of RFC 9496, section 4.3.4.
    pub fn from_uniform_bytes(bytes: &[u8; 64]) -> Self {
        Self(RistrettoPoint::from_uniform_bytes(bytes))
    }
}

impl Group for Ristretto255 {
    const ENCODED_LEN: usize = 32;
    type Bytes = [u8; 32];
    type Cipher = Ristretto255;

    fn encode(&self) -> [u8; 32] {
        self.0.compress().0
    }

    fn vartime_decode_or_identity(bytes: &[u8]) -> Result<Self, DecodeError> {
        let point = CompressedRistretto(*exactly(bytes)?).decompress();
        point.map(Self).ok_or(DecodeError::NonCanonicalPoint)
    }

    fn hash_to_group(dst: &[u8], message: &[u8]) -> Self {
        let mut xmd = Xmd::<Sha512>::new();
        xmd.update(message);
        Self::from_uniform_bytes(&xmd.expand(dst))
    }

    fn vartime_msm(terms: impl IntoIterator<Item = (Scalar25519, Self)>) -> Self {
        Self::vartime_sum(terms.into_iter().collect())
    }

    fn publish(&self) -> Self {
        // Public by the caller's word. The coordinates cannot be read from outside this crate,
        // and dalek's variable-time code branches on scalars only.
        declassify(*self)
    }
}

impl CipherGroup for Ristretto255 {
    const CODE: u8 = 0;

    fn decode_all(encodings: &[&[u8]]) -> Option<Vec<Self>> {
        // The identity has one encoding, and comparing points takes four multiplications.
        let decode = |bytes: &&[u8]| {
            Self::vartime_decode_or_identity(bytes).ok().filter(|_| **bytes != [0; 32])
        };
        encodings.iter().map(decode).collect()
    }

    /// The doubles of many points can be encoded with one inversion, and no square root.
    fn vartime_fingerprints(points: &[Self]) -> Vec<u64> {
        let doubles = RistrettoPoint::double_and_compress_batch(points.iter().map(|it| &it.0));
        doubles.iter().map(|bytes| u64::from_le_bytes(bytes.0.as_chunks().0[1])).collect()
    }
}

impl Group for Ed25519 {
    const ENCODED_LEN: usize = 32;
    type Bytes = [u8; 32];
    type Cipher = Ristretto255;

    fn encode(&self) -> [u8; 32] {
        self.0.compress().0
    }

    fn vartime_decode_or_identity(bytes: &[u8]) -> Result<Self, DecodeError> {
        let point = CompressedEdwardsY(*exactly(bytes)?).decompress_rfc8032();
        let point = point.ok_or(DecodeError::NonCanonicalPoint)?;
        // Scalars are reduced, so the order itself cannot be one: test (order - 1) P = -P.
        let order_minus_one = -dalek::Scalar::ONE;
        if EdwardsPoint::vartime_multiscalar_mul([order_minus_one], [point]) == -point {
            Ok(Self(point))
        } else {
            Err(DecodeError::NotInSubgroup)
        }
    }

    fn hash_to_group(dst: &[u8], message: &[u8]) -> Self {
        Self(EdwardsPoint::hash_to_curve::<Sha512>(&[message], &[&xmd::short_dst::<Sha512>(dst)]))
    }

    fn vartime_msm(terms: impl IntoIterator<Item = (Scalar25519, Self)>) -> Self {
        Self::vartime_sum(terms.into_iter().collect())
    }

    fn publish(&self) -> Self {
        // Public by the caller's word, as for ristretto255.
        declassify(*self)
    }

    fn encode_all(points: &[Self]) -> Vec<[u8; 32]> {
        let points: Vec<_> = points.iter().map(|point| point.0).collect();
        EdwardsPoint::compress_batch_alloc(&points).iter().map(|bytes| bytes.0).collect()
    }
}

/// Not generic, so that it is compiled once, and optimized as this crate is.
macro_rules! vartime_sum {
    ($($name:ty),*) => {
        $(impl $name {
            #[inline(never)]
            fn vartime_sum(terms: Vec<(Scalar25519, Self)>) -> Self {
                Self(vartime_signed_msm(terms.into_iter().map(|(scalar, point)| (scalar, point.0))))
            }
        })*
    };
}
vartime_sum!(Ristretto255, Ed25519);

/// For Ed25519 signatures, whose points may lie outside the subgroup.
#[doc(hidden)]
#[inline(never)]
pub fn vartime_edwards_msm(terms: &[(dalek::Scalar, EdwardsPoint)]) -> EdwardsPoint {
    let (scalars, points) = (terms.iter().map(|term| term.0), terms.iter().map(|term| term.1));
    EdwardsPoint::vartime_multiscalar_mul(scalars, points)
}

/// dalek skips zero digits, so moving each sign to its point keeps short scalars short.
fn vartime_signed_msm<P>(terms: impl Iterator<Item = (Scalar25519, P)>) -> P
where
    P: VartimeMultiscalarMul<Point = P> + core::ops::Neg<Output = P> + Clone,
{
    let (scalars, points): (Vec<_>, Vec<_>) = terms
        .map(|(scalar, point)| {
            // Only one just below the order, which is just above 2²⁵², gets much shorter.
            let may_shorten = matches!(scalar.0.as_bytes(), [.., 0xff, 0x0f] | [.., 0x10]);
            let (magnitude, negative) =
                if may_shorten { vartime_magnitude(&scalar) } else { (scalar, false) };
            (magnitude.0, if negative { -point } else { point })
        })
        .unzip();
    P::vartime_multiscalar_mul(scalars, points)
}
