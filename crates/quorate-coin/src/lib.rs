//! Threshold coins: for each name, one random value that nobody knows until `k` parties have
//! released their shares, and that nobody can change.
//!
//! | scheme | group | a share is checked by | feature |
//! |---|---|---|---|
//! | [`DhCoin`] | ristretto255 | its proof | |
//! | `BlsCoin` | BLS12-381 | a pairing | `bls` |
//!
//! [`Coin::draws`] turns a coin into bits, integers, shuffles and samples. The `beacon` module
//! makes and verifies drand's rounds, and [`lottery`] draws winners from a committed list. With
//! the feature `oprf`, the module of that name has the same PRF with its input hidden.
//!
//! ```
//! use quorate_coin::{CoinScheme, DhCoin};
//! use quorate_sharing::Scheme;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = DhCoin::deal(3, 4, rng)?;
//! let shares: Vec<_> = keys.iter().map(|key| DhCoin::share(key, "round 7")).collect();
//! let coin = DhCoin::combine(&public, "round 7", &shares[..3])?.value;
//! assert_eq!(coin, DhCoin::combine(&public, "round 7", &shares[1..])?.value);
//! let die = coin.draws("die").range(1..=6)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

extern crate alloc;

#[cfg(feature = "bls")]
pub mod beacon;
mod coin;
mod draws;
pub mod lottery;
#[cfg(feature = "oprf")]
pub mod oprf;
mod schemes;

pub use coin::Coin;
pub use draws::{Draws, SampleError};
#[cfg(feature = "bls")]
pub use schemes::BlsCoin;
pub use schemes::{CoinScheme, DhCoin};
