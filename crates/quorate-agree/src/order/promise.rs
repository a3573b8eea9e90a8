//! What orderers put in their records.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{
    Config,
    hybrid::lane::Link,
    ledger::Stable,
    pbft::{
        slot::Ballot,
        view::{NewView, ViewChange},
    },
};
use crate::{
    Error, Record, Step,
    parts::{Certificate, Digest},
    wire,
};

/// New variants go at the end: stored records name them by their place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Promise {
    /// A batch, a block or a piece of a snapshot, which others may come to fetch.
    Blob(Bytes),
    /// The digest of this party's snapshot.
    Snapshot(Digest),
    Stable(Stable),
    /// What a layer or an agreement sent. A release passes over the names that it does not know, so
    /// a party can go back to an earlier one.
    Sent(String, Bytes),
    /// The digest of this party's batch in a round.
    Announced(Digest),
    /// That this party vouched for another's batch.
    Acknowledged(u16, Digest),
    /// What went into one of the agreements at a height: this party's proposal, under party 0, or
    /// a message. Replaying them gives the same votes.
    Journal(Purpose, u16, Bytes),
    /// The message that decides an agreement.
    Decided(Purpose, Bytes),
    /// The block that this party prepared in a slot of PBFT.
    Accepted(Ballot),
    Prepared(Ballot, Certificate),
    Committed(Ballot, Certificate),
    /// This party's latest view change, and what began its view if it has begun.
    View(Option<(ViewChange, Vec<Certificate>)>, Option<NewView>),
    /// The highest certified block of a fast lane.
    Link(Link),
    /// The block that this party voted for in a slot of a fast lane.
    Voted(Digest),
    /// What this party signed on leaving a fast lane.
    Abandoned(Link),
}

/// What an agreement is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Purpose {
    Batches,
    Pace,
}

impl Purpose {
    /// The name under which the digests of what was sent are recorded.
    pub fn name(self) -> &'static str {
        match self {
            Self::Batches => "batches",
            Self::Pace => "pace",
        }
    }
}

impl Promise {
    /// Adds a record, if the orderer keeps any.
    pub fn make<M, O>(
        config: &Config,
        height: u64,
        step: &mut Step<M, O>,
        promise: impl FnOnce() -> Self,
    ) {
        if config.is_durable {
            step.records.push(Record::new(height, wire::encode_versioned(&promise())));
        }
    }

    pub fn read_all(records: &[Record]) -> Result<Vec<(u64, Self)>, Error> {
        let read =
            |record: &Record| Ok((record.height, wire::decode_versioned("record", &record.bytes)?));
        records.iter().map(read).collect()
    }
}

pub(crate) const DAMAGED: Error = Error::Recovery("the records are incomplete, or of another log");
