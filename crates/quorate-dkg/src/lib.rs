//! Threshold keys with no dealer: generation, refresh, reshare and repair, for every scheme.
//!
//! Each party makes a [`CeremonyKey`] and publishes its [`Card`]. The cards go into a [`Plan`],
//! whose id all compare. Each [`Party`] then posts its messages to a log, and takes the log's
//! messages in order. The log may be atomic broadcast, or one person who collects files: whoever
//! keeps it can stall a ceremony, but can learn nothing, and alone cannot make two results.
//!
//! This is Groth's non-interactive DKG. A party deals once and confirms once. Anyone can verify a
//! [`Ceremony`], the first `k` valid dealings make the key, and fewer than `k` parties in league
//! learn nothing of it. A party that was away finds its share in the messages.
//!
//! ```
//! use quorate_dkg::{Card, Ceremony, CeremonyKey, Party, Plan};
//! use quorate_sign::bls::{Bls, BlsG1};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let keys: Vec<_> = (0..3).map(|_| CeremonyKey::generate(rng)).collect();
//! let sent = keys.iter().map(|key| key.card().to_signed_bytes());
//! let cards: Vec<_> = sent.map(|bytes| Card::from_bytes(&bytes)).collect::<Result<_, _>>()?;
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
//! The crate is `no_std` + `alloc`. The code has not been audited. `docs/ceremonies.md` specifies
//! the ceremonies, and `docs/security.md` says what the paper's proof covers.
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
mod groth;
mod key;
mod message;
mod name;
mod outcome;
mod party;
mod plan;
mod points;
mod progress;
mod repair;
mod terms;
mod wire;

pub use card::Card;
pub use ceremony::Ceremony;
#[doc(hidden)]
pub use cheats::Cheat;
pub use error::Error;
pub use key::CeremonyKey;
#[doc(hidden)]
pub use message::{HEADER_LEN as MESSAGE_HEADER_LEN, follows_the_outcome};
pub use party::Party;
pub use plan::{Plan, Purpose};
pub use progress::{Progress, Seat, Stage};
#[doc(hidden)]
pub use wire::scheme_of;

type ScalarOf<S> =
    <<S as quorate_sharing::Scheme>::KeyGroup as quorate_group::group::Group>::Scalar;
type Digest = [u8; 32];
type CipherOf<S> = <<S as quorate_sharing::Scheme>::KeyGroup as quorate_group::Group>::Cipher;
type Scalars<F> = zeroize::Zeroizing<alloc::vec::Vec<F>>;

/// Whether `image` is `secret` times the generator.
fn opens<G: quorate_group::Group>(image: &G, secret: &G::Scalar) -> bool {
    // Public: what a party does next shows whether a value was good.
    quorate_group::declassify_choice(G::mul_by_generator(secret).ct_eq(image))
}
