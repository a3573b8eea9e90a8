use std::{fmt, str::FromStr};

use quorate_agree::order::Request;
use quorate_files::text;
use quorate_group::hex;

use crate::{NodeError, error::invalid, wire::Digest};

/// A request that is ready to be sent, as often as it takes.
#[derive(Clone, Debug)]
pub struct Submission {
    pub(crate) ticket: Ticket,
    pub(crate) request: Request,
    pub(crate) digest: Digest,
    pub(crate) wants: Wants,
}

/// What a reply is to bring besides the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wants {
    pub signature: bool,
    pub randomness: bool,
}

/// Whether the members can read a request before its place is final.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sealing {
    /// They can.
    Plain,
    /// They cannot. Afterwards it is in the log like any other.
    Sealed,
}

/// What makes a request the same request when it is made again, by `LogClient::resume`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket {
    pub(crate) number: u64,
    pub(crate) nonce: [u8; 8],
}

impl Submission {
    /// Asks for a [`Certificate`](crate::Certificate) with the reply.
    #[must_use]
    pub fn certified(self) -> Self {
        Self { wants: Wants { signature: true, ..self.wants }, ..self }
    }

    /// Asks for the request's randomness with the reply. It takes `t + 1` members that keep the
    /// entry, and run a later release than the first.
    #[must_use]
    pub fn with_randomness(self) -> Self {
        Self { wants: Wants { randomness: true, ..self.wants }, ..self }
    }

    /// Keep it to retry from another process.
    pub fn ticket(&self) -> Ticket {
        self.ticket
    }
}

/// 32 hex digits.
impl fmt::Display for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(&[self.number.to_be_bytes(), self.nonce].concat()))
    }
}

impl FromStr for Ticket {
    type Err = NodeError;

    fn from_str(text: &str) -> Result<Self, NodeError> {
        let bytes = text::parse_hex(text.as_bytes()).unwrap_or_default();
        let ([number, nonce], []) = bytes.as_chunks() else {
            return Err(invalid("a ticket is 32 hex digits"));
        };
        Ok(Self { number: u64::from_be_bytes(*number), nonce: *nonce })
    }
}
