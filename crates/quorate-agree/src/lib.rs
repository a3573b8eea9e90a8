//! Byzantine broadcast, agreement and ordering for `n` parties, of which up to `t` are faulty.
//!
//! Every protocol is a plain value that implements [`Protocol`]: an input, a message or a timer
//! goes in, and a [`Step`] comes out. There is no clock, socket, thread or hidden randomness, so
//! the simulator and the service run the same code.
//!
//! | module | protocols |
//! |---|---|
//! | [`broadcast`] | echo, verifiable consistent, Bracha and erasure-coded broadcast |
//! | [`agreement`] | binary agreement by Toueg and by ABBA; validated multi-valued agreement |
//! | [`order`] | atomic broadcast, PBFT and a hybrid of the two; sealed requests and randomness over them |
//! | [`synchronous`] | terminating reliable broadcast and agreement, in timed rounds |
//!
//! ```
//! use std::collections::VecDeque;
//! use quorate_agree::{Keys, Protocol, Size, agreement::Abba};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let size = Size::new(4, 1)?;
//! let keys = Keys::deal(size, rng)?;
//! let mut parties: Vec<_> = keys.iter().map(|keys| Abba::new(keys, "vote 1")).collect::<Result<_, _>>()?;
//!
//! let mut steps = VecDeque::new();
//! for (party, input) in size.parties().zip([true, false, true, true]) {
//!     steps.push_back((party, parties[party.position()].input(input)?));
//! }
//! let mut decisions = Vec::new();
//! while let Some((from, step)) = steps.pop_front() {
//!     decisions.extend(step.outputs);
//!     for (target, message) in step.messages {
//!         for to in target.parties(size) {
//!             steps.push_back((to, parties[to.position()].message(from, message.clone())));
//!         }
//!     }
//! }
//! assert_eq!(decisions, [true; 4]);
//! # Ok::<(), quorate_agree::Error>(())
//! ```
//!
//! The code has not been audited. `docs/protocols.md` lists where it departs from the papers.
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

pub mod agreement;
pub mod broadcast;
mod equivocation;
mod error;
mod identity;
mod keys;
pub mod order;
mod parts;
mod protocol;
#[cfg(any(test, quorate_stand_in))]
#[doc(hidden)]
pub mod repairs;
#[doc(hidden)]
pub mod rogue;
mod size;
#[cfg(quorate_stand_in)]
#[doc(hidden)]
pub mod stand_in;
pub mod synchronous;
#[cfg(test)]
mod traps;
mod wire;

pub use bytes::Bytes;
pub use equivocation::Equivocation;
pub use error::{Error, Fault, Offence};
pub use identity::{Identity, IdentityKey};
pub use keys::Keys;
pub use protocol::{Protocol, Record, Step, StepOf, Target, Timer};
pub use quorate_sharing::Index;
pub use size::Size;
pub use wire::{MAX_MESSAGE, MAX_VALUE, Message, Summary};

/// Marks a repair of a protocol as its paper prints it. Always true, except where the tests or the
/// soak take one repair out to show what it prevents.
#[cfg(not(any(test, quorate_stand_in)))]
const fn repaired(_name: &'static str) -> bool {
    true
}
#[cfg(any(test, quorate_stand_in))]
use repairs::repaired;
