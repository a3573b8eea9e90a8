//! The client's decisions: which members to ask, when to ask again, and what their answers prove.
//!
//! Nothing here has a socket, a clock, a thread or a generator of its own. Each conversation with
//! a committee is an [`Exchange`], which a transport feeds with responses and the time.

mod draw;
mod exchange;
mod latest;
mod numbers;
mod settlement;
#[cfg(test)]
mod tests;
mod votes;
mod writer;

pub use draw::Draw;
pub use exchange::{Action, Exchange, Query, Response, Silence, Target, open_answer, unexpected};
pub use latest::EpochSearch;
pub use numbers::{NumberSearch, Numbers};
pub use settlement::{Settled, Settlement, calls, reply};
pub use writer::{Writer, check_size};
