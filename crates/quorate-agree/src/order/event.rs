//! What goes into an orderer, and what comes out.

use bytes::Bytes;
use quorate_coin::Coin;

use super::{Request, RequestId};

/// An orderer's input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// Requests for this party to get ordered. Many at once are checked faster.
    Submit(Vec<Request>),
    /// Requests that were submitted to another party, for this one to step in if they are overdue.
    /// They are sure to be ordered if `t + 1` honest parties hold them.
    Backup(Vec<Request>),
    /// The answer to [`Event::Checkpoint`].
    Snapshot {
        /// The checkpoint's height.
        height: u64,
        /// The application's state after all blocks up to it. It must be the same at all parties.
        state: Bytes,
    },
}

impl From<Request> for Input {
    fn from(request: Request) -> Self {
        Self::Submit(vec![request])
    }
}

/// An orderer's output.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The next requests in the log.
    Block(Block),
    /// Asks for an [`Input::Snapshot`] of the state after the blocks so far.
    Checkpoint {
        /// To be given back.
        height: u64,
    },
    /// Replaces the application's state with one that a quorum has vouched for.
    Restore {
        /// The checkpoint's height.
        height: u64,
        /// How many requests the state reflects.
        position: u64,
        /// What the parties gave as their snapshot.
        state: Bytes,
    },
    /// A quorum vouched for another snapshot than this party's, so its application is not
    /// deterministic or its memory is damaged. It should stop.
    Diverged {
        /// The checkpoint's height.
        height: u64,
    },
    /// A request that was given to this party was not taken, or the log went past it while it
    /// waited. Only [`Refusal::Expired`] means that no party will order these bytes later.
    Refused {
        /// Which.
        id: RequestId,
        /// Why.
        reason: Refusal,
    },
    /// This party's records of an agreement were made under other rules, so it takes no more part
    /// in that one, and counts among the `t` until it is decided. If the log stops at this height,
    /// run the release that made the records until it is past.
    Abstaining {
        /// The agreement's height.
        height: u64,
    },
}

/// Why a party did not take a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it")]
pub enum Refusal {
    #[error("this client is not admitted")]
    NotAdmitted,
    #[error("the request's signature is not valid for this log")]
    InvalidSignature,
    #[error("the request is larger than a batch")]
    TooLarge,
    #[error("a request with this number is already in the log")]
    Delivered,
    #[error("the number is too far below this client's latest")]
    Stale,
    #[error("the log is past the request's expiry")]
    Expired,
    #[error("the request's expiry is too far ahead of the log")]
    TooEarly,
    #[error("too many requests are waiting: try later")]
    Overloaded,
    #[error("the log went past the request while this party was behind, and may have it")]
    Unknown,
}

/// Requests that became final together.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// Its height.
    pub height: u64,
    /// Its requests, in the order of the log. There is at least one.
    pub entries: Vec<Entry>,
    /// What a layer had the leader attach.
    pub(crate) annex: Bytes,
}

impl Block {
    /// For an orderer of your own: `requests` at the positions from `first` on.
    pub fn new(height: u64, first: u64, requests: impl IntoIterator<Item = Request>) -> Self {
        let entry =
            |(position, request)| Entry { position, request, opened: None, randomness: None };
        Self { height, entries: (first..).zip(requests).map(entry).collect(), annex: Bytes::new() }
    }
}

/// A request at its place in the log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its position.
    pub position: u64,
    /// The request as the client made it.
    pub request: Request,
    /// Its own random value, if a layer for randomness is in use.
    pub randomness: Option<Coin>,
    pub(crate) opened: Option<Bytes>,
}

impl Entry {
    /// What the client sent. `None` for a sealed request that does not open, which is so at all
    /// parties, or that has not been through [`Causal`](super::Causal).
    pub fn payload(&self) -> Option<&[u8]> {
        if self.request.is_sealed() { self.opened.as_deref() } else { Some(self.request.body()) }
    }
}
