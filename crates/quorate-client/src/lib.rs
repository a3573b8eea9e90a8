//! The client of Quorate's coin service, and the files that clients and nodes share.
//!
//! Anyone reads rounds with a `BeaconClient`, and the log with a `VerifyingReader`. A client that the
//! [`Committee`] has admitted writes, tosses coins and draws with a `LogClient`. They block, and bring no async runtime,
//! server or database. With `quorate dev --dir net` running, this is a client:
//!
//! ```no_run
#![cfg_attr(all(feature = "disk", feature = "http"), doc = include_str!("../examples/submit.rs"))]
//! ```
//!
//! | feature | default | adds |
//! |---|---|---|
//! | `http` | yes | the clients, `Committee::fetch`, `fetch_latest` and `system_rng` |
//! | `disk` | yes | `Committee::load`, `load_identity`, `load_protected_identity` and `save_identity` |
//!
//! Without them the crate touches no socket, file or clock, and still verifies group files,
//! certificates and receipts. The code has not been audited.
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used))]

#[cfg(quorate_stand_in)]
compile_error!(
    "`--cfg quorate_stand_in` makes signatures forgeable, and is for the simulator alone"
);

mod error;
mod identity;
#[allow(missing_docs, reason = "only `internal` exports it")]
mod wire;

// Each of these imports only those above it.
mod committee;

mod api;

#[allow(missing_docs, reason = "only `internal` exports it")]
mod core;

#[cfg(feature = "http")]
mod http;

#[cfg(test)]
mod testing;

pub use api::{
    entry::{EntryKind, LogEntry},
    proof::{EntryProof, PastDraw},
    reply::{Certificate, Reply},
    submission::{Sealing, Submission, Ticket},
};
pub use committee::{Charter, Committee, KeySets, Member, MemberKeys, Order, Proposal};
pub use error::NodeError;
pub use identity::{identity_from_document, identity_to_json};
#[cfg(feature = "disk")]
pub use identity::{load_identity, load_protected_identity, save_identity};
pub use quorate_agree::{Bytes, Identity, IdentityKey, Index, Size};
pub use quorate_coin::{
    Coin,
    beacon::{Beacon, Chain, Schedule},
    lottery::Entries,
};
pub use quorate_files::{CoinReceipt, Document, FileError, Receipt};
pub use quorate_group::{hex, rand_core, zeroize};

#[cfg(feature = "http")]
pub use self::http::{BeaconClient, LogClient, LogReader, VerifyingReader};

/// What the node and the bindings share with the client. Not part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        committee::{
            address::{check_address, check_url, read_address},
            admission::Edition,
            member::{check_members, seat_of},
            misgivings::misgivings,
            standing::Standing,
            succession::{self, Succession},
            terms::{Restart, Terms},
        },
        error::invalid,
    };

    pub mod api {
        pub use crate::api::{
            answer::{Answer, Fate, Kind, Outcome},
            call::*,
            entry::parse_entries,
            envelope::{self, Envelope, Operation},
            page, reading,
            report::{self, Excerpt, Inquiry, Report},
        };
    }

    pub mod core {
        pub use crate::core::*;
    }

    #[cfg(feature = "http")]
    pub mod http {
        pub use crate::http::transport::{Responses, Transport, fetch};
    }

    pub mod wire {
        pub use crate::wire::*;
    }
}

/// The operating system's random number generator. It panics if the system has none to give.
#[cfg(feature = "http")]
pub fn system_rng() -> impl rand_core::CryptoRng + Send + Sync + use<> {
    rand_core::UnwrapErr(getrandom::SysRng)
}
