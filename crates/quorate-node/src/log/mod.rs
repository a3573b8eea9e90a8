//! Ordering requests, and keeping the log.
//!
//! [`replica`] runs the orderer and the service, with its promises in the [`journal`]. The
//! [`archive`] holds the log for readers, and [`backfill`] fetches what is missing from it.

pub(crate) mod archive;
pub(crate) mod backfill;
mod driver;
pub(crate) mod journal;
mod orderer;
pub(crate) mod page;
mod replica;

pub(crate) use driver::{Driver, Log};
