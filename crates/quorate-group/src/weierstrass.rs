//! secp256k1 and P-256, on RustCrypto's crates. Both have prime order, and SEC 1's encodings.

use crate::{DecodeError, error::exactly};

/// The backends' scalars are big-endian.
fn reversed<A: Into<[u8; 32]>, B: From<[u8; 32]>>(bytes: A) -> B {
    let mut bytes = bytes.into();
    bytes.reverse();
    bytes.into()
}

/// Refuses the compact form, which the backends would take. Zeros stand for the identity.
fn compressed(bytes: &[u8]) -> Result<[u8; 33], DecodeError> {
    let bytes = *exactly::<33>(bytes)?;
    let is_standard = matches!(bytes[0], 2 | 3) || bytes == [0; 33];
    is_standard.then_some(bytes).ok_or(DecodeError::NonCanonicalPoint)
}

macro_rules! curve {
    ($(#[$doc:meta])* $name:ident, $scalar:ident, $backend:ident::$curve:ident, code: $code:literal) => {
        use alloc::vec::Vec;

        use $backend::{
            AffinePoint, ProjectivePoint,
            elliptic_curve::{BatchNormalize, ops::LinearCombination},
            hash2curve::GroupDigest,
        };
        use ff::FromUniformBytes;
        use group::GroupEncoding;
        use zeroize::Zeroizing;

        use super::{compressed, reversed};
        use crate::{
            CipherGroup, DecodeError, Group, Scalar, compressed::Compressed, declassify,
            traits::vartime_magnitude, xmd,
        };

        #[doc = concat!("A scalar of [`", stringify!($name), "`].")]
        #[derive(Clone, Copy)]
        pub struct $scalar($backend::Scalar);

        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name(ProjectivePoint);

        wrap_scalar!($scalar, $backend::Scalar, reversed, reversed);
        wrap_point!($name, $scalar, Compressed<33>, <ProjectivePoint as group::Group>::mul_by_generator);

        impl From<u64> for $scalar {
            fn from(value: u64) -> Self {
                Self(value.into())
            }
        }

        impl Scalar for $scalar {
            const BIG_ENDIAN: bool = true;

            fn from_wide(bytes: &[u8; 64]) -> Self {
                let mut wide = Zeroizing::new(*bytes);
                wide.reverse();
                Self(FromUniformBytes::from_uniform_bytes(&wide))
            }
        }

        impl $name {
            /// Not generic, so that it is compiled once, and optimized as this crate is.
            #[inline(never)]
            fn vartime_sum(terms: Vec<($scalar, Self)>) -> Self {
                let shortened = |(scalar, point): ($scalar, Self)| {
                    let (magnitude, negative) = vartime_magnitude(&scalar);
                    (if negative { -point.0 } else { point.0 }, magnitude.0)
                };
                let terms: Vec<_> = terms.into_iter().map(shortened).collect();
                Self(ProjectivePoint::lincomb_vartime(terms.as_slice()))
            }
        }

        impl Group for $name {
            const ENCODED_LEN: usize = 33;
            type Bytes = [u8; 33];
            type Cipher = Self;

            fn encode(&self) -> [u8; 33] {
                self.0.to_bytes().into()
            }

            fn vartime_decode_or_identity(bytes: &[u8]) -> Result<Self, DecodeError> {
                let point = ProjectivePoint::from_bytes(&compressed(bytes)?.into());
                point.into_option().map(Self).ok_or(DecodeError::NonCanonicalPoint)
            }

            fn hash_to_group(dst: &[u8], message: &[u8]) -> Self {
                let dst = xmd::short_dst::<sha2::Sha256>(dst);
                let point = $backend::$curve::hash_from_bytes(&[message], &[&dst]);
                Self(point.expect("only an empty tag is refused"))
            }

            fn vartime_msm(terms: impl IntoIterator<Item = ($scalar, Self)>) -> Self {
                Self::vartime_sum(terms.into_iter().collect())
            }

            fn publish(&self) -> Self {
                // Public by the caller's word. Affine coordinates say nothing more than the point.
                Self(declassify(self.0.to_affine()).into())
            }

            fn encode_all(points: &[Self]) -> Vec<[u8; 33]> {
                let points: Vec<_> = points.iter().map(|point| point.0).collect();
                let points: Vec<AffinePoint> = ProjectivePoint::batch_normalize(points.as_slice());
                points.iter().map(|point| point.to_bytes().into()).collect()
            }
        }

        impl CipherGroup for $name {
            const CODE: u8 = $code;

            fn decode_all(encodings: &[&[u8]]) -> Option<Vec<Self>> {
                encodings.iter().map(|bytes| Self::decode(bytes).ok()).collect()
            }

            fn vartime_fingerprints(points: &[Self]) -> Vec<u64> {
                let fingerprint = |bytes: [u8; 33]| u64::from_le_bytes(bytes.as_chunks().0[1]);
                Self::encode_all(points).into_iter().map(fingerprint).collect()
            }
        }
    };
}

#[cfg(feature = "secp256k1")]
pub(crate) mod koblitz {
    curve! {
        /// A point of secp256k1, Bitcoin's curve.
        Secp256k1, ScalarSecp256k1, k256::Secp256k1, code: 2
    }
}

#[cfg(feature = "p256")]
pub(crate) mod nist {
    curve! {
        /// A point of NIST's P-256.
        P256, ScalarP256, p256::NistP256, code: 3
    }
}
