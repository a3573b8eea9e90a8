use quorate_group::{Ed25519, Ristretto255, Scalar, Scalar25519, Secret};
use quorate_sharing::{Error, SecretKey};
use sha2::{Digest, Sha512};
use zeroize::Zeroizing;

use super::{Ciphersuite, scheme, tagged};

scheme! {
    /// FROST(Ed25519, SHA-512). Any Ed25519 verifier accepts its signatures.
    FrostEd25519, Ed25519
}

scheme! {
    /// FROST(ristretto255, SHA-512).
    FrostRistretto255, Ristretto255
}

impl FrostEd25519 {
    /// The key that RFC 8032 derives from a private key of 32 bytes, which other software calls a seed.
    pub fn key_from_seed(seed: &[u8; 32]) -> Result<SecretKey<Self>, Error> {
        let mut wide: Zeroizing<[u8; 64]> = Zeroizing::new(Sha512::digest(seed).into());
        wide[32..].fill(0);
        (wide[0], wide[31]) = (wide[0] & 0xf8, wide[31] & 0x7f | 0x40);
        SecretKey::from_scalar(Secret::new(Scalar25519::from_wide(&wide)))
    }
}

impl Ciphersuite for FrostEd25519 {
    type SignatureBytes = [u8; 64];
    type Hash = Sha512;
    const CONTEXT: &'static str = "FROST-ED25519-SHA512-v1";

    fn start(tag: &str) -> Sha512 {
        // The challenge is RFC 8032's, which has no prefix.
        if tag == "chal" { Sha512::new() } else { tagged::<Self>(tag) }
    }

    fn to_scalar(_: &str, hash: Sha512) -> Scalar25519 {
        reduce(hash)
    }
}

impl Ciphersuite for FrostRistretto255 {
    type SignatureBytes = [u8; 64];
    type Hash = Sha512;
    const CONTEXT: &'static str = "FROST-RISTRETTO255-SHA512-v1";

    fn start(tag: &str) -> Sha512 {
        tagged::<Self>(tag)
    }

    fn to_scalar(_: &str, hash: Sha512) -> Scalar25519 {
        reduce(hash)
    }
}

fn reduce(hash: Sha512) -> Scalar25519 {
    Scalar25519::from_wide(&Zeroizing::new(hash.finalize().into()))
}
