//! The JSON files of the `quorate` program, drand's, and the lists that draws pick from.
//!
//! All text comes in through one reader, which takes UTF-8, UTF-16 and UTF-32 with or without a
//! byte-order mark, any line ending, and hex in either case with or without `0x`. It finds a file
//! inside an e-mail, a reply or a chat message. A secret is taken out of the text in constant time
//! before the JSON parser sees it.
//!
//! ```
//! use quorate_coin::DhCoin;
//! use quorate_sharing::{PublicKeySet, Scheme};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, _) = DhCoin::deal(2, 3, rng)?;
//! let json = quorate_files::to_json(&public);
//! assert_eq!(quorate_files::from_json::<PublicKeySet<DhCoin>>(&json)?, public);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

mod base64;
#[doc(hidden)]
pub mod carrier;
mod coin_receipt;
#[cfg(feature = "disk")]
#[doc(hidden)]
pub mod disk;
#[cfg(feature = "dkg")]
pub mod dkg;
mod document;
pub mod drand;
mod error;
mod found;
#[cfg(feature = "key-formats")]
pub mod keys;
#[cfg(feature = "lists")]
mod list;
mod object;
#[doc(hidden)]
pub mod points;
mod receipt;
mod repeats;
mod reply;
mod scan;
pub mod split_text;
#[doc(hidden)]
pub mod text;

pub use coin_receipt::CoinReceipt;
pub use document::Document;
pub use error::FileError;
#[cfg(feature = "lists")]
pub use list::{LineProblem, List, ListOptions, Lookalikes, Repeat, tidy_id};
#[doc(hidden)]
pub use object::{JsonWriter, to_json_with_hint};
pub use object::{from_json, to_json};
pub use receipt::Receipt;
#[doc(hidden)]
pub use reply::{reply_message, require_only};
