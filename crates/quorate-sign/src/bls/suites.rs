use quorate_group::bls::{G1, G2};
use quorate_sharing::{
    Scheme, SchemeId, ShareScheme,
    internal::{Base, Pairing},
};

use super::{Bls, BlsPop, Signature};

macro_rules! suite {
    ($(#[$doc:meta])* $name:ident, signatures: $group:ident, keys: $keys:ident, $tag:literal, repeats: $repeats:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {}

        impl quorate_sharing::internal::Sealed for $name {}

        impl Scheme for $name {
            const ID: SchemeId = SchemeId::$name;
            type KeyGroup = $keys;
        }

        impl ShareScheme for $name {
            type Output = Signature<Self>;
            type Check = Pairing<$group>;
            const SUBJECT: &'static str = "message";

            fn output(_: &Base<Self>, power: $group) -> Signature<Self> {
                Signature(power)
            }
        }

        impl Bls for $name {
            type SignatureGroup = $group;
            const DST: &'static [u8] = $tag;
            const ALLOWS_REPEATED_MESSAGES: bool = $repeats;
        }
    };
}

suite! {
    /// Signatures in G1, basic ciphersuite. The smallest and fastest.
    BlsG1, signatures: G1, keys: G2, b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_", repeats: false
}
suite! {
    /// Signatures in G2, basic ciphersuite.
    BlsG2, signatures: G2, keys: G1, b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_NUL_", repeats: false
}
suite! {
    /// Signatures in G1, proof-of-possession ciphersuite.
    BlsG1Pop, signatures: G1, keys: G2, b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_POP_", repeats: true
}
suite! {
    /// Signatures in G2, proof-of-possession ciphersuite: Ethereum's.
    BlsG2Pop, signatures: G2, keys: G1, b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_", repeats: true
}

impl BlsPop for BlsG1Pop {
    const POSSESSION_DST: &'static [u8] = b"BLS_POP_BLS12381G1_XMD:SHA-256_SSWU_RO_POP_";
}

impl BlsPop for BlsG2Pop {
    const POSSESSION_DST: &'static [u8] = b"BLS_POP_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_";
}
