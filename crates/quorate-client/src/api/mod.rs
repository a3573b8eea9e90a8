//! What clients and nodes say to each other.

#[allow(missing_docs, reason = "only `internal` exports it")]
pub(crate) mod answer;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub(crate) mod call;
pub(crate) mod entry;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod envelope;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod page;
pub(crate) mod proof;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod reading;
pub(crate) mod reply;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub mod report;
pub(crate) mod submission;
