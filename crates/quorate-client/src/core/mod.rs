//! The client's decisions: which members to ask, when to ask again, and what their answers prove.
//!
//! Nothing here has a socket, a clock, a thread or a generator of its own. Each conversation with
//! a committee is an [`Exchange`], which a transport feeds with responses and the time.

mod draw;
mod exchange;
mod latest;
mod numbers;
mod reader;
mod script;
mod settlement;
#[cfg(test)]
mod tests;
mod toss;
mod votes;
mod writer;

pub use draw::Draw;
pub use exchange::{Action, Exchange, Query, Response, Silence, Target, open_answer, unexpected};
pub use latest::{EpochSearch, Latest};
pub use numbers::{NumberSearch, Numbers};
pub use reader::{Reader, fetch_group};
pub use script::{Line, Script};
pub use settlement::{Settled, Settlement, calls, reply};
pub use toss::Toss;
pub use writer::{Writer, check_size};
