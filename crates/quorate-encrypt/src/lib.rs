//! Threshold encryption: anyone encrypts to one public key, and it takes `k` parties to decrypt.
//!
//! | | use it for |
//! |---|---|
//! | [`Tdh2`] | Anything that an adversary may send, alter or replay. **The default choice.** |
//! | [`elgamal`] | Adding up ciphertexts. Malleable, and unfit for sealed requests. |
//! | `timelock` | Opening at a future beacon round (feature `timelock`). |
//! | [`split`] | Cutting a secret of any size into shares, with no public key. |
//! | `passphrase` | Storing a key share (feature `passphrase`). |
//!
//! ```
//! use quorate_encrypt::{Encryption, Tdh2};
//! use quorate_sharing::Scheme;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = Tdh2::deal(2, 3, rng)?;
//! let ciphertext = Tdh2::encrypt(public.public_key(), "auction 7", "my bid", rng)?;
//! let share = |key| Tdh2::share_for_label(key, "auction 7", &ciphertext);
//! let shares = [share(&keys[0])?, share(&keys[2])?];
//! assert_eq!(*Tdh2::decrypt(&public, &ciphertext, &shares)?.value, b"my bid");
//! # Ok::<(), quorate_sharing::Error>(())
//! ```
//!
//! For data that does not fit in memory, use [`Encryptor`], [`Scanner`] and [`Decryptor`]. Without
//! `timelock` and `passphrase` the crate is `no_std` + `alloc`.
#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

extern crate alloc;
#[cfg(any(feature = "passphrase", feature = "timelock"))]
extern crate std;

#[cfg(any(feature = "passphrase", feature = "timelock"))]
mod age;
mod body;
mod checked;
mod ciphertext;
pub mod elgamal;
mod encryptor;
#[cfg(feature = "passphrase")]
pub mod passphrase;
mod scheme;
pub mod split;
mod tdh2;
#[cfg(feature = "timelock")]
pub mod timelock;

pub use body::Decryptor;
pub use checked::{Checked, DecryptionKey};
pub use ciphertext::{Ciphertext, Envelope, Scanner};
pub use encryptor::Encryptor;
pub use scheme::Encryption;
pub use tdh2::Tdh2;
