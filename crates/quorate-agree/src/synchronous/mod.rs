//! Protocols for a network that delivers within a round.
//!
//! The driver gives each party its [`Input::Value`], if it has one, and then a [`Input::Tick`] at
//! the start of each round and at the end of the last. A message between honest parties must
//! arrive before its receiver's next tick. It may come early.
//!
//! **A late message breaks safety here**, so never order a log with these over a real network.
//! A party that misses a round counts as faulty.
//!
//! | | tolerates | ticks | output |
//! |---|---|---|---|
//! | [`SignedTrb`] | `f < n` | `f + 2` | the sender's value, or `None` if the sender is faulty |
//! | [`EchoTrb`] | `t < n / 3`, with no signatures | `2t + 3` | the same |
//! | [`SignedAgreement`] | `f < n` | `f + 2` | the primary's bit |
//! | [`ParallelAgreement`] | `f < n / 2` | `f + 2` | a bit that an honest party had |
//!
//! ```
//! use quorate_agree::{Index, Keys, Size, synchronous::{Input, SignedTrb}};
//! # mod common { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/common/deliver.rs")); }
//! # use common::deliver;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let keys = Keys::deal(Size::of(4)?, rng)?;
//! let (sender, f) = (Index::new(1)?, 2);
//! let join = |keys| SignedTrb::new(keys, "bulletin 1", sender, f);
//! let mut parties: Vec<_> = keys.iter().map(join).collect::<Result<_, _>>()?;
//! // `deliver` is the loop from the crate's first example.
//! let mut outputs = deliver(&mut parties, [(1, Input::Value("news".into()))])?;
//! for _ in 0..f + 2 {
//!     outputs.extend(deliver(&mut parties, (1..=4).map(|party| (party, Input::Tick)))?);
//! }
//! assert_eq!(outputs, vec![Some("news".into()); 4]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod chains;
pub(crate) mod echo_trb;
mod parallel;
mod signed_agreement;
mod signed_trb;

pub use echo_trb::EchoTrb;
pub use parallel::ParallelAgreement;
pub use signed_agreement::SignedAgreement;
pub use signed_trb::SignedTrb;

/// A synchronous protocol's input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input<V> {
    /// This party's value. It must come before the first tick.
    Value(V),
    /// Ends a round, and starts the next.
    Tick,
}

/// Two values prove the sender faulty, so a third is neither extracted nor relayed.
fn has_room(extracted: usize) -> bool {
    extracted < 2 || !crate::repaired("two-values")
}
