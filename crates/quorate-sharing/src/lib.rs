//! Secret sharing, and what every threshold scheme in Quorate has in common.
//!
//! There are `n` parties, numbered from 1, and any `k` shares are enough. "Threshold" always
//! means `k`.
//!
//! - [`shamir`], [`feldman`] and [`lagrange`] are the bare algebra, over any supported group.
//! - [`Scheme::deal`] makes a [`PublicKeySet`] and one [`KeyShare`] per party.
//! - A signature, coin or decryption [`Share`] is a base point raised to a key share. The
//!   [`Collector`] turns untrusted shares into the right result and names the bad ones.
//!
//! ```
//! use quorate_group::{Scalar25519, Secret};
//! use quorate_sharing::{Threshold, shamir};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let secret = Secret::new(Scalar25519::from(42));
//! let shares = shamir::split(&secret, Threshold::new(2, 3)?, rng);
//! assert_eq!(shamir::reconstruct(&shares[1..])?, secret);
//! # Ok::<(), quorate_sharing::Error>(())
//! ```
#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

extern crate alloc;
#[cfg(feature = "bls")]
extern crate std;

mod check;
mod collector;
mod error;
pub mod feldman;
mod keys;
pub mod lagrange;
mod parties;
mod scheme;
pub mod shamir;
mod share;
mod wire;

pub use collector::{Collector, Combined, Rejection};
pub use error::Error;
pub use keys::{AnyDegree, KeySetId, KeyShare, PublicKey, PublicKeySet, SecretKey};
pub use parties::{Index, Threshold};
pub use scheme::{Dealing, Scheme, SchemeId, ShareScheme};
pub use share::Share;
#[cfg(feature = "serde")]
pub use wire::serde::Exposed;
pub use wire::{Kind, Object};

/// What Quorate's other crates build their schemes and file formats from.
///
/// Not part of the stable interface. Raising a chosen point to a key share breaks every scheme.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "serde")]
    pub use serde_core as serde;

    #[cfg(feature = "serde")]
    pub use crate::wire::serde::{SecretBytes, deserialize, serialize};
    pub use crate::wire::text::{exactly, parse_hex, write_hex};
    pub type WipedBytes = zeroize::Zeroizing<alloc::vec::Vec<u8>>;
    #[cfg(feature = "bls")]
    pub use crate::check::Pairing;
    pub use crate::{
        check::{Check, Dleq, find_invalid},
        keys::Origin,
        scheme::Sealed,
        share::Base,
        wire::{Fields, HEADER_LEN, Header, Reader, Sink, Source, VERSION, Writer},
    };
}
