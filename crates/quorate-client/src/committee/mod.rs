//! Who a committee is: its group file, and the documents that found and change it.

pub(crate) mod address;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub(crate) mod admission;
mod charter;
mod group;
mod keys;
pub(crate) mod member;
pub(crate) mod misgivings;
mod order;
mod proposal;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod standing;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod succession;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod terms;

pub use charter::Charter;
pub use group::Committee;
pub use keys::{KeySets, MemberKeys};
pub use member::Member;
pub use order::Order;
pub use proposal::Proposal;
