//! A key in hex says nothing of what it is, and most ways to read it give some key.

use quorate_group::{Scalar, Secret, declassify};
use quorate_sharing::{Error, Scheme, SchemeId, SecretKey};
use quorate_sign::frost::FrostEd25519;
use zeroize::Zeroizing;

use super::refusal;
use crate::FileError;

/// A way to read 32 bytes as a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// A scalar with its highest byte first, which is the standard for BLS.
    BigEndian,
    /// A scalar with its lowest byte first, which is the standard for Curve25519. For Ed25519 it
    /// may be clamped, and so above the group order.
    LittleEndian,
    /// An Ed25519 private key as RFC 8032 has it, from which the scalar is derived.
    Seed,
}

impl Reading {
    /// The scheme's standard encoding of a scalar.
    pub fn standard<S: Scheme>() -> Self {
        let is_big_endian = <S::KeyGroup as quorate_group::group::Group>::Scalar::BIG_ENDIAN;
        if is_big_endian { Self::BigEndian } else { Self::LittleEndian }
    }

    /// The key that these bytes are, when read so.
    pub fn key<S: Scheme>(self, bytes: &[u8; 32]) -> Result<SecretKey<S>, FileError> {
        let (mut bytes, is_ed25519) = (Zeroizing::new(*bytes), S::ID == SchemeId::FrostEd25519);
        match self {
            Self::Seed if is_ed25519 => bytes = FrostEd25519::key_from_seed(&bytes)?.to_bytes(),
            Self::Seed => return Err(refusal("only an Ed25519 key has a seed")),
            _ if self != Self::standard::<S>() => bytes.reverse(),
            // Public: whether these five bits are the same as in every clamped scalar.
            _ if is_ed25519 && declassify(is_clamped(&bytes)) => {
                let mut wide = Zeroizing::new([0; 64]);
                wide[..32].copy_from_slice(&*bytes);
                return Ok(SecretKey::from_scalar(Secret::new(Scalar::from_wide(&wide)))?);
            }
            _ => {}
        }
        SecretKey::from_bytes(&*bytes).map_err(Error::into)
    }
}

fn is_clamped(scalar: &[u8; 32]) -> bool {
    (scalar[0] & 7) | ((scalar[31] & 0xc0) ^ 0x40) == 0
}
