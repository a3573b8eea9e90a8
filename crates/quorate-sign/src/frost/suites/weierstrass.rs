use quorate_group::{Scalar, Xmd};
use sha2::Sha256;
use zeroize::Zeroizing;

use super::{Ciphersuite, ScalarOf, scheme};

macro_rules! suite {
    ($(#[$doc:meta])* $name:ident, $group:ty, $context:literal) => {
        scheme!($(#[$doc])* $name, $group);

        impl Ciphersuite for $name {
            type SignatureBytes = [u8; 65];
            type Hash = Sha256;
            const CONTEXT: &'static str = $context;

            fn start(_: &str) -> Sha256 {
                Xmd::new().into_hash()
            }

            fn to_scalar(tag: &str, hash: Sha256) -> ScalarOf<Self> {
                hash_to_field::<Self>(tag, hash)
            }
        }
    };
}

#[cfg(feature = "p256")]
suite! {
    /// FROST(P-256, SHA-256). Its signatures are Schnorr's, which no ECDSA verifier accepts.
    FrostP256, quorate_group::P256, "FROST-P256-SHA256-v1"
}

#[cfg(feature = "secp256k1")]
suite! {
    /// FROST(secp256k1, SHA-256). For Bitcoin, use [`FrostSecp256k1Tr`](super::FrostSecp256k1Tr).
    FrostSecp256k1, quorate_group::Secp256k1, "FROST-secp256k1-SHA256-v1"
}

/// RFC 9380, section 5.2, for one scalar.
pub(super) fn hash_to_field<S: Ciphersuite>(tag: &str, hash: Sha256) -> ScalarOf<S> {
    let dst = [S::CONTEXT, tag].concat();
    reduce(Zeroizing::new(Xmd::resume(hash).expand::<48>(dst.as_bytes())).as_ref())
}

/// A big-endian number of up to 64 bytes, modulo the order.
pub(super) fn reduce<F: Scalar>(bytes: &[u8]) -> F {
    let mut wide = Zeroizing::new([0; 64]);
    wide.iter_mut().zip(bytes.iter().rev()).for_each(|(slot, byte)| *slot = *byte);
    F::from_wide(&wide)
}
