//! Quorate's service: a committee of nodes that serves a drand-compatible beacon, and orders
//! requests for a replicated [`StateMachine`].
//!
//! Each operator makes a [`NodeDir`]. Their [`Member`] files go into a [`Charter`], each starts a
//! [`Node`], and the nodes generate the keys of a [`Committee`]; or a dealer does. A [`Proposal`]
//! refreshes the shares or changes the members. Anyone reads rounds with a [`BeaconClient`]
//! or any drand client, and the log with a [`LogReader`]. Admitted clients write with a
//! [`LogClient`]. The `quorate` program does all of this from the command line, and
//! `examples/registry.rs` from Rust. With `quorate dev --dir net` running, this is a client:
//!
//! ```no_run
#![doc = include_str!("../examples/submit.rs")]
//! ```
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
    BeaconClient, Certificate, EntryKind, LogClient, LogEntry, LogReader, Reply, Sealing,
    Submission, Ticket,
};
pub use committee::{Committee, Order};
pub use directory::NodeDir;
pub use error::NodeError;
pub use identity::{identity_from_document, identity_to_json, load_identity, save_identity};
pub use keys::{KeySets, MemberKeys};
pub use member::Member;
pub use node::Node;
pub use quorate_agree::{Bytes, Identity, IdentityKey, Index, Size};
pub use quorate_coin::{
    Coin,
    beacon::{Beacon, Chain, Schedule},
    lottery::Entries,
};
pub use quorate_files::{Document, FileError, Receipt};
pub use quorate_group::{hex, rand_core, zeroize};
pub use service::{Call, StateMachine};
pub use settings::Settings;

/// The time since 1970.
fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// The operating system's random number generator. It panics if the system has none to give.
pub fn system_rng() -> impl rand_core::CryptoRng + Send + Sync + use<> {
    rand_core::UnwrapErr(getrandom::SysRng)
}
