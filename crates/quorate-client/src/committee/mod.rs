//! Who a committee is: its group file, and the documents that found and change it.

pub(crate) mod address;
mod admission;
mod charter;
mod group;
mod keys;
pub(crate) mod member;
mod order;
mod proposal;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod standing;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod succession;

pub use charter::Charter;
pub use group::Committee;
pub use keys::{KeySets, MemberKeys};
pub use member::Member;
pub use order::Order;
pub use proposal::{Proposal, Terms};
