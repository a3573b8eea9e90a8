//! Fair draws from a list that was fixed before the coin existed.
//!
//! [`Terms`] commit to an id, the [`Entries`] and how many win. Once they are on record and have
//! their coin, they are an [`Outcome`]. [`Winners`] names who won, with a proof that needs no list.
//! `docs/draws.md` specifies the bytes.
//!
//! ```
//! use quorate_coin::Coin;
//! use quorate_coin::lottery::{Entries, Outcome, Terms, Winners};
//!
//! let entries = Entries::new(["fern", "moss", "sage"].map(String::from).into())?;
//! let terms = Terms::new("spring", &entries, 2)?;
//! # let (position, coin) = (7, Coin::from_bytes([1; 32]));
//! // The committee orders the terms, and only then tosses the coin.
//! let outcome = Outcome::new(terms, position, coin);
//! let winners = Winners::new(&outcome, &entries)?;
//! winners.verify(&outcome)?;
//! assert_eq!(winners.entries().len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod entries;
mod error;
mod outcome;
mod terms;
mod tickets;
mod tree;
mod winners;

pub use entries::Entries;
pub use error::{LotteryError, TextProblem};
pub use outcome::Outcome;
pub use terms::Terms;
pub use tickets::Rules;
#[doc(hidden)]
pub use tickets::TicketProof;
pub use winners::Winners;
