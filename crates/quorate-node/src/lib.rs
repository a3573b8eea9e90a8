//! Quorate's coin service: a committee of nodes that serves a drand-compatible beacon.
//!
//! Each operator makes a [`NodeDir`]. A dealer forms a [`Committee`] from their [`Member`] cards.
//! Each operator then joins it and starts a [`Node`]. Anyone reads rounds with a [`BeaconClient`],
//! or any drand client. The `quorate` program does all of this from the command line.
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

mod beacon;
mod client;
mod committee;
mod directory;
mod error;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod identity;
mod links;
mod metrics;
mod node;
mod store;
#[cfg(test)]
mod testing;

use std::time::{Duration, SystemTime};

pub use client::BeaconClient;
pub use committee::{Committee, Member};
pub use directory::{NodeDir, Settings};
pub use error::NodeError;
pub use node::Node;

/// The time since 1970.
fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
