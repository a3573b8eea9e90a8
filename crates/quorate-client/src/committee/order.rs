use std::{fmt, str::FromStr};

use quorate_files::{Document, FileError, text};

use crate::{NodeError, error::invalid};

/// How a committee orders requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// [`Abc`](quorate_agree::order::Abc): no leader, and no assumption about time.
    #[default]
    Async,
    /// [`Pbft`](quorate_agree::order::Pbft): the least delay, while the network is timely.
    Pbft,
    /// [`Hybrid`](quorate_agree::order::Hybrid): a leader's fast lane, over the asynchronous one.
    Hybrid,
}

impl Order {
    /// Every value that this release knows.
    pub const ALL: &[Self] = &[Self::Async, Self::Pbft, Self::Hybrid];

    /// The name in the group file and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Async => "async",
            Self::Pbft => "pbft",
            Self::Hybrid => "hybrid",
        }
    }

    /// Its number in the binary encodings, from 1.
    pub(crate) fn code(self) -> u8 {
        self as u8 + 1
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|order| order.code() == code)
    }

    pub(crate) fn read(document: &Document) -> Result<Self, FileError> {
        document.value::<String>("order")?.parse().map_err(|error| FileError::field("order", error))
    }
}

impl FromStr for Order {
    type Err = NodeError;

    fn from_str(name: &str) -> Result<Self, NodeError> {
        let order = Self::ALL.iter().find(|order| order.name().eq_ignore_ascii_case(name.trim()));
        order
            .copied()
            .ok_or_else(|| invalid(format!("{} is not async, pbft or hybrid", text::quote(name))))
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
