//! The prime-order groups under Quorate, behind one interface.
//!
//! | group | scalars | point size | feature |
//! |---|---|---|---|
//! | [`Ristretto255`], [`Ed25519`] | [`Scalar25519`] | 32 | |
//! | `bls::G1`, `bls::G2` | `bls::BlsScalar` | 48, 96 | `bls` |
//! | `Secp256k1` | `ScalarSecp256k1` | 33 | `secp256k1` |
//! | `P256` | `ScalarP256` | 33 | `p256` |
//!
//! A value of a group type is always in the prime-order subgroup. Arithmetic runs in constant
//! time unless its name says `vartime`. The types implement the [`group`] and [`ff`] traits, and
//! no backend type shows through. Without `bls` the crate is `no_std` + `alloc`.
//!
//! ```
//! use quorate_group::{Group, Ristretto255};
//!
//! let point = Ristretto255::hash_to_group(b"example-v1", b"hello");
//! assert_eq!(Ristretto255::decode(&point.encode()), Ok(point));
//! ```
#![no_std]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

extern crate alloc;
#[cfg(any(feature = "bls", quorate_ct_check, test))]
extern crate std;

#[macro_use]
mod wrap;

#[cfg(feature = "bls")]
pub mod bls;
mod cipher;
#[cfg(any(feature = "bls", feature = "p256", feature = "secp256k1"))]
mod compressed;
mod curve25519;
mod declassify;
mod encoded;
mod error;
pub mod hex;
mod secret;
mod traits;
mod transcript;
#[cfg(any(feature = "p256", feature = "secp256k1"))]
mod weierstrass;
mod xmd;

#[doc(hidden)]
pub use cipher::{CipherGroup, CipherVisitor, visit_cipher_groups};
#[doc(hidden)]
pub use curve25519::vartime_edwards_msm;
pub use curve25519::{Ed25519, Ristretto255, Scalar25519};
#[cfg(quorate_ct_check)]
pub use declassify::set_declassify_hook;
pub use declassify::{declassify, declassify_bytes, declassify_choice};
pub use encoded::Encoded;
pub use error::DecodeError;
pub use secret::Secret;
pub use traits::{Group, Scalar};
#[doc(hidden)]
pub use transcript::{Squeeze, Transcript};
#[cfg(feature = "secp256k1")]
pub use weierstrass::koblitz::{ScalarSecp256k1, Secp256k1};
#[cfg(feature = "p256")]
pub use weierstrass::nist::{P256, ScalarP256};
pub use xmd::Xmd;
pub use {ff, group, rand_core, subtle, zeroize};
