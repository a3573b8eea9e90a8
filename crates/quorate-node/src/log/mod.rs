//! Ordering requests, and keeping the log.
//!
//! The [`voter`] runs the orderer, with its promises in the [`journal`]. The [`keeper`] executes
//! what is ordered: the [`archive`] holds it for readers, and [`backfill`] fetches what is missing.

pub(crate) mod archive;
pub(crate) mod backfill;
mod driver;
pub(crate) mod journal;
mod keeper;
mod orderer;
pub(crate) mod page;
mod voter;

pub(crate) use driver::{Driver, Submission};
pub(crate) use keeper::{Keeper, Log};
