//! Quorate's service: a committee of nodes that serves a drand-compatible beacon, and orders
//! requests for a replicated [`StateMachine`].
//!
//! Each operator makes a [`NodeDir`]. Their [`Member`] files go into a [`Charter`], each starts a
//! [`Node`], and the nodes generate the keys of a [`Committee`]; or a dealer does. A [`Proposal`]
//! refreshes the shares or changes the members. Anyone reads rounds with a [`BeaconClient`]
//! or any drand client, and the log with a [`VerifyingReader`]. Admitted clients write with a
//! [`LogClient`]. The `quorate` program does all of this from the command line, and
//! `examples/registry.rs` from Rust.
//!
//! The clients and the committee's files are those of `quorate-client`. A program that runs no
//! node needs only that crate.
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

// Each of these imports only those above it, which `tests/layers.rs` checks.
mod epoch;

mod metrics;

mod storage;

mod links;

mod beacon;

mod log;

mod state;

mod membership;

mod health;

mod http;

mod node;

mod tools;

#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(test)]
mod testing;

use std::time::{Duration, SystemTime};

pub use node::Node;
pub use quorate_client::{
    Beacon, BeaconClient, Bytes, Certificate, Chain, Charter, Coin, CoinReceipt, Committee,
    Document, Entries, EntryKind, EntryProof, FileError, Identity, IdentityKey, Index, KeySets,
    LogClient, LogEntry, LogReader, Member, MemberKeys, NodeError, Order, PastDraw, Proposal,
    Receipt, Reply, Schedule, Sealing, Size, Submission, Ticket, VerifyingReader, hex,
    identity_from_document, identity_to_json, load_identity, rand_core, save_identity, system_rng,
    zeroize,
};
pub use state::{Call, StateMachine};
pub use storage::{NodeDir, Settings};

/// What the program shares with the node. Not part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use quorate_client::internal::{
        api::reading::{draw_to_json, reply_to_json},
        misgivings,
    };

    pub use crate::http::{Writer, serve_router};
    pub use crate::tools::{
        doctor::{Finding, Verdict, examine},
        restart::{approve_restart, propose_restart},
    };
}

/// The time since 1970.
fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
