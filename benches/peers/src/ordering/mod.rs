//! Atomic broadcast: the CPU time of a whole committee, per request delivered.

mod abc;
pub mod choices;
mod contest;
mod honey_badger;
mod network;
mod workload;

pub use contest::Contests;
