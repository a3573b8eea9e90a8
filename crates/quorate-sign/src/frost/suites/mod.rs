//! What differs between the ciphersuites of RFC 9591, section 6.

mod curve25519;
#[cfg(feature = "secp256k1")]
mod taproot;
#[cfg(any(feature = "p256", feature = "secp256k1"))]
mod weierstrass;

use core::{
    fmt::Debug,
    panic::{RefUnwindSafe, UnwindSafe},
};

pub use curve25519::{FrostEd25519, FrostRistretto255};
use quorate_group::{Encoded, group};
use quorate_sharing::{PublicKey, Scheme};
use sha2::Digest;
#[cfg(feature = "secp256k1")]
pub use taproot::FrostSecp256k1Tr;
#[cfg(feature = "p256")]
pub use weierstrass::FrostP256;
#[cfg(feature = "secp256k1")]
pub use weierstrass::FrostSecp256k1;

pub(super) type ScalarOf<S> = <<S as Scheme>::KeyGroup as group::Group>::Scalar;

/// A group and a hash for FROST. Its functions are those of [`Frost`](super::Frost).
///
/// Only Quorate's crates implement this trait.
pub trait Ciphersuite: Scheme {
    /// An encoded signature: an array of 64 or 65 bytes.
    type SignatureBytes: AsRef<[u8]> + for<'a> TryFrom<&'a [u8]> + Copy + Debug + Eq;

    #[doc(hidden)]
    type Hash: Digest + Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe;

    /// The RFC's `contextString`.
    #[doc(hidden)]
    const CONTEXT: &'static str;

    /// Whether a point of a signature or key stands for the one with its x and an even y.
    #[doc(hidden)]
    const X_ONLY: bool = false;

    /// The start of the RFC's H1 (`rho`), H2 (`chal`) or H3 (`nonce`).
    #[doc(hidden)]
    fn start(tag: &str) -> Self::Hash;

    /// The end of the same.
    #[doc(hidden)]
    fn to_scalar(tag: &str, hash: Self::Hash) -> ScalarOf<Self>;
}

/// Makes a type of each name, as the scheme of that name.
macro_rules! scheme {
    ($(#[$doc:meta])* $name:ident, $group:ty) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {}

        impl quorate_sharing::internal::Sealed for $name {}

        impl quorate_sharing::Scheme for $name {
            const ID: quorate_sharing::SchemeId = quorate_sharing::SchemeId::$name;
            type KeyGroup = $group;
        }
    };
}
use scheme;

/// The start of the RFC's H4 (`msg`) or H5 (`com`).
pub(super) fn tagged<S: Ciphersuite>(tag: &str) -> S::Hash {
    S::Hash::new_with_prefix(S::CONTEXT).chain_update(tag)
}

/// What a signature or a challenge holds of an encoded point.
pub(super) fn significant<S: Ciphersuite>(point: &[u8]) -> &[u8] {
    &point[usize::from(S::X_ONLY)..]
}

/// Whether an encoded point stands for its negation.
pub(super) fn is_negated<S: Ciphersuite>(point: &[u8]) -> bool {
    S::X_ONLY && point[0] == 3
}

/// The RFC's H2, up to the message.
pub(super) fn challenge_start<S: Ciphersuite>(
    r: &Encoded<S::KeyGroup>,
    key: &PublicKey<S>,
) -> S::Hash {
    let [r, key] = [r.as_bytes(), key.as_bytes()].map(significant::<S>);
    S::start("chal").chain_update(r).chain_update(key)
}
