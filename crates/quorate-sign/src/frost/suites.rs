use quorate_group::{Ed25519, Encoded, Ristretto255, Scalar, Scalar25519, Secret};
use quorate_sharing::{Error, PublicKey, Scheme, SchemeId, SecretKey};
use sha2::{Digest, Sha512};
use zeroize::Zeroizing;

use super::Frost;

/// FROST(Ed25519, SHA-512). Any Ed25519 verifier accepts its signatures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrostEd25519 {}

/// FROST(ristretto255, SHA-512).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrostRistretto255 {}

impl FrostEd25519 {
    /// The key that RFC 8032 derives from a private key of 32 bytes, which other software calls a seed.
    pub fn key_from_seed(seed: &[u8; 32]) -> Result<SecretKey<Self>, Error> {
        let mut wide: Zeroizing<[u8; 64]> = Zeroizing::new(Sha512::digest(seed).into());
        wide[32..].fill(0);
        (wide[0], wide[31]) = (wide[0] & 0xf8, wide[31] & 0x7f | 0x40);
        SecretKey::from_scalar(Secret::new(Scalar25519::from_wide(&wide)))
    }
}

impl quorate_sharing::internal::Sealed for FrostEd25519 {}

impl Scheme for FrostEd25519 {
    const ID: SchemeId = SchemeId::FrostEd25519;
    type KeyGroup = Ed25519;
}

impl Frost for FrostEd25519 {
    const CONTEXT: &'static str = "FROST-ED25519-SHA512-v1";
    const PLAIN_CHALLENGE: bool = true;
}

impl quorate_sharing::internal::Sealed for FrostRistretto255 {}

impl Scheme for FrostRistretto255 {
    const ID: SchemeId = SchemeId::FrostRistretto255;
    type KeyGroup = Ristretto255;
}

impl Frost for FrostRistretto255 {
    const CONTEXT: &'static str = "FROST-RISTRETTO255-SHA512-v1";
    const PLAIN_CHALLENGE: bool = false;
}

/// The start of the RFC's H1 (`rho`), H3 (`nonce`), H4 (`msg`) or H5 (`com`).
pub(super) fn tagged<S: Frost>(tag: &str) -> Sha512 {
    Sha512::new_with_prefix(S::CONTEXT).chain_update(tag)
}

/// The RFC's H2, up to the message.
pub(super) fn challenge_start<S: Frost>(r: &Encoded<S::KeyGroup>, key: &PublicKey<S>) -> Sha512 {
    let hash = if S::PLAIN_CHALLENGE { Sha512::new() } else { tagged::<S>("chal") };
    hash.chain_update(r.as_bytes()).chain_update(key.as_bytes())
}

pub(super) fn to_scalar(hash: Sha512) -> Scalar25519 {
    Scalar25519::from_wide(&Zeroizing::new(hash.finalize().into()))
}
