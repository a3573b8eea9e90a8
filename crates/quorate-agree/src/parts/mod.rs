//! What the protocols share: naming, counting, certificates, coins, buffering and erasure codes.

mod backlog;
mod certificate;
mod coding;
mod hash;
mod remembered;
mod tally;
#[cfg(not(quorate_stand_in))]
mod toss;

pub(crate) use backlog::{Backlog, EARLY_OVERHEAD, Staged, early_quota};
pub(crate) use certificate::{Certificate, Statement, Vote};
pub(crate) use coding::{Shard, Shards};
pub(crate) use hash::{Digest, Tag};
pub(crate) use remembered::Remembered;
pub(crate) use tally::{Count, Tally};
#[cfg(not(quorate_stand_in))]
pub(crate) use toss::Toss;

#[cfg(quorate_stand_in)]
pub(crate) use crate::stand_in::Toss;
