//! Ordering requests, and keeping the log.
//!
//! The [`voter`] runs the orderer, with its promises in the journal. The [`executor`] applies what
//! is ordered and stores the entries, and [`backfill`] fetches those that are missing. What the
//! requests mean is left to an [`Application`], and when an epoch ends to a [`Reconfiguration`].

pub(crate) mod backfill;
mod driver;
mod executor;
mod holdings;
mod orderer;
pub(crate) mod reconfiguration;
mod voter;

pub(crate) use driver::{Driver, Submitted};
pub(crate) use executor::{Application, Duty, Executor};
pub(crate) use holdings::Holdings;
pub(crate) use reconfiguration::Reconfiguration;
pub(crate) use voter::Voter;
