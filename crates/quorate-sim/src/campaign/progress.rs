//! What must hold of an orderer once the network is timely.

use core::time::Duration;
use std::collections::BTreeMap;

use quorate_agree::{
    Index, Size,
    order::{Request, RequestId},
};

use super::plan::Plan;
use crate::{Violation, scenarios::CheckedLog};

/// An honest client's request that the honest parties must order or refuse.
pub(super) struct Owed {
    pub request: Request,
    pub entry: Index,
    pub backups: Vec<Index>,
    pub since: Duration,
}

pub(super) struct Progress {
    size: Size,
    timeout: Duration,
    /// How many requests of a campaign a batch surely holds.
    batch: u64,
    /// How many heights in a row may order nothing.
    most_idle_heights: u64,
    most_records: usize,
    are_faulty_dead: bool,
    /// Since when all honest parties have been up, on a timely network.
    pub calm: Duration,
    /// The longest time that a request waited in the storm. Timeouts may have grown to it.
    longest_wait: Duration,
    pub owed: BTreeMap<RequestId, Owed>,
    /// The most requests that have waited at once, junk too.
    pub most_waiting: u64,
    /// When the log last grew, its length, and the height then.
    grown: (Duration, u64, u64),
    /// When the height last rose in the calm, and to what.
    raised: (Duration, u64),
    stalls: (usize, bool),
}

impl Progress {
    /// `heights_per_round` is how many one agreement can take.
    pub fn new(plan: &Plan, size: Size, heights_per_round: u64) -> Self {
        let (config, n) = (&plan.config, size.n() as u64);
        let interval = config.checkpoint_interval;
        Self {
            size,
            timeout: config.timeout,
            batch: config.batch_requests.min(config.batch_bytes / 400) as u64,
            most_idle_heights: (2 * n + 8) * heights_per_round,
            most_records: ((4 * interval + 8) * 100 * n) as usize,
            are_faulty_dead: plan.are_dead,
            calm: plan.calm,
            longest_wait: Duration::ZERO,
            owed: BTreeMap::new(),
            most_waiting: 0,
            grown: (Duration::ZERO, 0, 0),
            raised: (Duration::ZERO, 0),
            stalls: (0, false),
        }
    }

    /// Each faulty leader in a row may double the timeout, and take all of it for every batch.
    fn patience(&self) -> Duration {
        let leaders = (self.longest_wait + self.timeout * 3) * (2 << self.size.t());
        let batches = (self.most_waiting / self.batch).min(1 << 16) as u32;
        leaders + self.timeout * (2 * self.size.n() as u32 + 4 * batches)
    }

    /// `height` is the honest parties' highest, and `records` the most that one of them keeps.
    pub fn check(
        &mut self,
        now: Duration,
        log: &CheckedLog,
        height: u64,
        records: usize,
    ) -> Result<(), Violation> {
        Violation::unless(records <= self.most_records, "bounded records", || {
            format!("a party keeps {records} records")
        })?;
        self.owed.retain(|id, _| !log.has(id));
        let oldest = self.owed.values().min_by_key(|owed| owed.since);
        let oldest = oldest.map(|owed| (owed.request.id(), owed.since));
        let has_grown = log.len() > self.grown.1;
        if has_grown || now <= self.calm {
            self.grown = (if has_grown { now } else { self.grown.0 }, log.len(), height);
        }
        let stalled = oldest.map_or(Duration::ZERO, |(_, since)| now - since.max(self.grown.0));
        if now <= self.calm {
            self.longest_wait = self.longest_wait.max(stalled);
            return Ok(());
        }

        let idle = height.saturating_sub(self.grown.2);
        Violation::unless(idle <= self.most_idle_heights, "economy", || {
            format!("{idle} heights in a row order nothing")
        })?;
        if height > self.raised.1 {
            self.raised = (now, height);
        }
        self.count_stall(stalled.min(now - self.raised.0) >= self.timeout * 3 / 2)?;

        let Some(due) = now.checked_sub(self.patience()).filter(|due| *due > self.calm) else {
            return Ok(());
        };
        if let Some((id, since)) = oldest.filter(|(_, since)| *since < due) {
            let property = if self.grown.0 < due { "progress" } else { "fairness" };
            return Err(Violation::new(
                property,
                format!("{id:?} has waited from {since:?} to {now:?}"),
            ));
        }
        log.all_reach(log.entries.partition_point(|(_, time, _)| *time < due) as u64)
    }

    /// A dead party may cost a timeout once, and not at each of its turns.
    fn count_stall(&mut self, is_stalled: bool) -> Result<(), Violation> {
        let (count, was_stalled) = &mut self.stalls;
        *count += usize::from(is_stalled && !*was_stalled);
        *was_stalled = is_stalled;
        Violation::unless(
            !self.are_faulty_dead || *count <= self.size.t() + 1,
            "promptness",
            || format!("dead parties have stalled the log {count} times"),
        )
    }
}
