//! What can happen in a campaign.

use core::time::Duration;

use quorate_agree::{Index, rogue::Forgery};

/// A party, as it is when an episode begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Who {
    Party(Index),
    /// Whom most honest parties wait for, or else the first of them.
    Leader,
}

/// The kinds of message that an episode is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kinds {
    All,
    Only(&'static [&'static str]),
    Except(&'static [&'static str]),
}

impl Kinds {
    pub fn include(&self, kind: &str) -> bool {
        match self {
            Self::All => true,
            Self::Only(kinds) => kinds.contains(&kind),
            Self::Except(kinds) => !kinds.contains(&kind),
        }
    }
}

/// What a faulty client sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Junk {
    Fresh,
    /// The same each time.
    Repeated,
    /// Numbers far apart and short expiries, so that the log skips and forgets them.
    Erratic,
    /// In an honest client's name.
    Counterfeit,
    Nothing,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Act {
    /// An honest client gives a request to `entry`, and to `backups`.
    Request {
        entry: Who,
        backups: Vec<Index>,
    },
    /// A faulty client gives so many requests to these parties.
    Junk {
        junk: Junk,
        count: usize,
        to: Vec<Index>,
    },
    /// It gives each of these parties again the last junk of its own that the log has not taken.
    Retry(Vec<Index>),
    /// While an honest request waits, it keeps so many of its own waiting at these parties.
    Press {
        count: usize,
        to: Vec<Index>,
    },
    /// The faulty parties take up one piece of the junk that the others hold.
    Drip,
    /// Messages between `party` and `others` wait until the episode ends.
    Delay {
        party: Who,
        others: Vec<Index>,
        kinds: Kinds,
        inward: bool,
        outward: bool,
    },
    /// Each message takes up to so many sixteenths of a latency longer.
    Jitter(u32),
    /// This party's messages take so many latencies longer.
    Lag(Index, u32),
    ResetLink(Index, Index),
    Crash {
        party: Index,
        is_torn: bool,
    },
    /// The faulty parties never send these, or with `hoards` only when the episode ends.
    Withhold {
        kinds: Kinds,
        from: Vec<Index>,
        hoards: bool,
    },
    /// The faulty parties fall silent for good once an honest one has reached this height.
    DieAt(u64),
    /// The faulty parties take no notice of honest clients' requests.
    Censor,
    /// With no period, they do it whenever they hear of something.
    Forge {
        forgery: Forgery,
        strays: bool,
        junk: Junk,
        count: usize,
        to: Vec<Index>,
    },
}

impl Act {
    /// Whether it is about messages on their way, and does nothing by itself.
    pub fn holds_messages(&self) -> bool {
        use Act::*;
        matches!(self, Delay { .. } | Jitter(_) | Lag(..) | Withhold { .. } | DieAt(_) | Censor)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Episode {
    pub start: Duration,
    pub end: Duration,
    /// How often the act is done again.
    pub period: Option<Duration>,
    pub act: Act,
}
