//! BIP 340's signatures and BIP 341's tweak, as the Zcash Foundation's `frost-secp256k1-tr` has them.

use quorate_group::{Scalar, ScalarSecp256k1, Secp256k1, Xmd};
use quorate_sharing::{Error, PublicKey, internal::exactly};
use sha2::{Digest, Sha256};

use super::{
    Ciphersuite, scheme,
    weierstrass::{hash_to_field, reduce},
};
use crate::frost::OutputKey;

scheme! {
    /// FROST whose signatures are BIP 340's. No standard defines it: it follows, and signs together
    /// with, the crate `frost-secp256k1-tr`.
    ///
    /// It signs under the key as it is. **For a Taproot output, sign under [`Self::tweak`]**: in an
    /// untweaked key from elsewhere, whoever made it may have hidden a script that spends it.
    FrostSecp256k1Tr, Secp256k1
}

impl FrostSecp256k1Tr {
    /// A key as Bitcoin writes it.
    pub fn x_only(key: &PublicKey<Self>) -> [u8; 32] {
        let [_, x @ ..] = key.to_bytes();
        x
    }

    /// Reads a key as Bitcoin writes it, for verifying. A key set's own may be its negation.
    pub fn from_x_only(bytes: &[u8]) -> Result<PublicKey<Self>, Error> {
        PublicKey::from_bytes(&[&[2], &exactly::<32>("public_key", bytes)?[..]].concat())
    }

    /// BIP 341's output key, with the root of a tree of scripts, or with no way to spend by script.
    pub fn tweak(
        internal: &PublicKey<Self>,
        merkle_root: Option<&[u8; 32]>,
    ) -> Result<OutputKey<Self>, Error> {
        let mut hash = tagged_hash("TapTweak").chain_update(Self::x_only(internal));
        merkle_root.inspect(|root| hash.update(root));
        let tweak = ScalarSecp256k1::decode(&hash.finalize()).map_err(Error::in_field("tweak"))?;
        OutputKey::tweaked(internal, tweak)
    }
}

impl Ciphersuite for FrostSecp256k1Tr {
    type SignatureBytes = [u8; 64];
    type Hash = Sha256;
    const CONTEXT: &'static str = "FROST-secp256k1-SHA256-TR-v1";
    const X_ONLY: bool = true;

    fn start(tag: &str) -> Sha256 {
        if tag == "chal" { tagged_hash("BIP0340/challenge") } else { Xmd::new().into_hash() }
    }

    fn to_scalar(tag: &str, hash: Sha256) -> ScalarSecp256k1 {
        if tag == "chal" { reduce(&hash.finalize()) } else { hash_to_field::<Self>(tag, hash) }
    }
}

fn tagged_hash(tag: &str) -> Sha256 {
    let tag = Sha256::digest(tag);
    Sha256::new_with_prefix(tag).chain_update(tag)
}
