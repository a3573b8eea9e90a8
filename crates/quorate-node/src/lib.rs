//! Quorate's service: a committee of nodes that serves a drand-compatible beacon, and orders
//! requests for a replicated [`StateMachine`].
//!
//! Each operator makes a [`NodeDir`]. Their [`Member`] files go into a [`Charter`], each starts a
//! [`Node`], and the nodes generate the keys of a [`Committee`]; or a dealer does. A [`Proposal`]
//! refreshes the shares or changes the members. Anyone reads rounds with a [`BeaconClient`]
//! or any drand client, and the log with a [`LogReader`]. Admitted clients write with a
//! [`LogClient`]. The `quorate` program does all of this from the command line, and
//! `examples/registry.rs` from Rust.
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

mod api;
mod beacon;
mod change;
mod client;
mod clients;
mod committee;
mod database;
mod directory;
mod error;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod identity;
mod keys;
mod links;
mod log;
mod member;
mod metrics;
mod node;
mod service;
mod settings;
mod store;
mod term;
#[cfg(test)]
mod testing;
mod wire;

use std::time::{Duration, SystemTime};

pub use change::{Charter, Proposal};
pub use client::{
    BeaconClient, Certificate, LogClient, LogEntry, LogReader, Reply, Submission, Ticket,
};
pub use committee::{Committee, Order};
pub use directory::NodeDir;
pub use error::NodeError;
pub use identity::{identity_from_document, identity_to_json};
pub use keys::{KeySets, MemberKeys};
pub use member::Member;
pub use node::Node;
pub use quorate_agree::{Identity, IdentityKey};
pub use service::{Call, StateMachine};
pub use settings::Settings;

/// The time since 1970.
fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn rng() -> quorate_group::rand_core::UnwrapErr<getrandom::SysRng> {
    quorate_group::rand_core::UnwrapErr(getrandom::SysRng)
}
