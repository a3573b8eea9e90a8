//! Threshold keys with no dealer: generation, refresh, reshare and repair, for every scheme.
//!
//! Each party makes a [`CeremonyKey`] and publishes its [`Card`]. The cards go into a [`Plan`],
//! whose id all compare. Each [`Party`] then posts its messages to a log, and takes the log's
//! messages in order. The log may be atomic broadcast, or one person who collects files: whoever
//! keeps it can stall a ceremony, but can learn nothing and cannot make two results.
//!
//! ```
//! use quorate_dkg::{Ceremony, CeremonyKey, Party, Plan};
//! use quorate_sign::bls::{Bls, BlsG1};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let keys: Vec<_> = (0..3).map(|_| CeremonyKey::generate(rng)).collect();
//! let cards: Vec<_> = keys.iter().map(CeremonyKey::card).collect();
//! let plan = Plan::<BlsG1>::generate("treasury", 2, &cards)?;
//! let join = |key| Party::new(Ceremony::new(plan.clone()), key, None);
//! let mut parties: Vec<_> = keys.iter().map(join).collect::<Result<_, _>>()?;
//!
//! while let Some(message) = parties.iter_mut().find_map(Party::next_message) {
//!     parties.iter_mut().try_for_each(|party| party.receive(&message))?;
//! }
//! let public = parties[0].ceremony().key_set()?.clone();
//! let shares = [parties[0].key_share()?, parties[2].key_share()?];
//! let shares = shares.map(|key| BlsG1::share(&key, "hello"));
//! let signature = BlsG1::combine(&public, "hello", &shares)?.value;
//! BlsG1::verify(public.public_key(), "hello", &signature)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A party draws nothing: all that it sends follows from its key and the log. So to save it, store
//! the key once and [the ceremony](Ceremony::to_bytes) before each message leaves.
//!
//! The crate is `no_std` + `alloc`. The code has not been audited, and the construction has no
//! published proof: `docs/ceremonies.md` specifies it.
#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

extern crate alloc;

mod bivariate;
mod card;
mod ceremony;
mod cheats;
mod envelope;
mod error;
mod message;
mod outcome;
mod party;
mod plan;
mod progress;
mod recovery;
mod wire;

pub use card::{Card, CeremonyKey};
pub use ceremony::Ceremony;
#[doc(hidden)]
pub use cheats::Cheat;
pub use error::Error;
#[doc(hidden)]
pub use message::HEADER_LEN as MESSAGE_HEADER_LEN;
pub use party::Party;
pub use plan::{Plan, Purpose};
pub use progress::{Progress, Seat, Stage};
#[doc(hidden)]
pub use wire::scheme_of;

type ScalarOf<S> =
    <<S as quorate_sharing::Scheme>::KeyGroup as quorate_group::group::Group>::Scalar;
type Digest = [u8; 32];
