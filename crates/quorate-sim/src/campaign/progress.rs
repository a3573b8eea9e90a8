//! What must hold of an orderer beyond safety: most of it once the network is timely.

use core::time::Duration;
use std::collections::BTreeMap;

use quorate_agree::{
    Index, Size,
    order::{Refusal, Request, RequestId},
};

use super::plan::Plan;
use crate::{Builtin, Violation, scenarios::CheckedLog};

/// An honest client's request that the honest parties must order or refuse.
pub(super) struct Owed {
    pub request: Request,
    pub entry: Index,
    pub backups: Vec<Index>,
    pub since: Duration,
}

/// A look at the honest parties. Each number is the highest among them.
pub(super) struct Observed {
    pub height: u64,
    pub leader: Index,
    pub records: usize,
    pub memory: usize,
    /// How many of the faulty client's requests may wait.
    pub junk: usize,
    /// How many keys it has used.
    pub clients: usize,
}

/// What a run's settings allow.
struct Bounds {
    /// How many heights in a row may order nothing.
    idle_heights: u64,
    leader_changes: usize,
    /// For how many timeouts dead parties may stall the log.
    stall: u32,
    records: usize,
    /// Beyond what the waiting requests take.
    memory: usize,
    /// Where requests never expire, the log and its snapshots keep each client's window for good.
    memory_per_client: usize,
    /// With so many requests waiting or fewer, none expires.
    safe_backlog: u64,
}

pub(super) struct Progress {
    size: Size,
    timeout: Duration,
    /// How many requests of a campaign a batch surely holds.
    batch: u64,
    bounds: Bounds,
    are_faulty_dead: bool,
    /// Since when all honest parties have been up, on a timely network.
    pub calm: Duration,
    /// The longest time that a request waited in the storm. Timeouts may have grown to it.
    longest_wait: Duration,
    pub owed: BTreeMap<RequestId, Owed>,
    /// The most requests that have waited at once, junk too.
    most_waiting: u64,
    /// When the log last grew, its length, and the height then.
    grown: (Duration, u64, u64),
    /// When the height last rose in the calm, and to what.
    raised: (Duration, u64),
    stalls: (usize, bool),
    leaders: (usize, Option<Index>),
}

impl Bounds {
    fn new(plan: &Plan, orderer: Builtin, size: Size) -> Self {
        let (config, n, t) = (&plan.config, size.n() as u64, size.t() as u64);
        let (interval, is_hasty) = (config.checkpoint_interval, config.timeout < plan.timeout);
        // A leader is excused for as many requests as its queues hold.
        let excused =
            if orderer == Builtin::Abc { 0 } else { 8 * t * n * config.queue_bytes as u64 / 256 };
        let is_long_lived = config.lifetime >= excused.max(32 * n * config.batch_requests as u64);
        let early = plan.early_quota.unwrap_or(1 << 20) as u64;
        Self {
            idle_heights: match orderer {
                Builtin::Pbft => (t + 1) * (4 * interval + 2) + 2 * interval,
                Builtin::Hybrid => (2 * n + 8) * interval,
                _ => 2 * n + 8,
            },
            leader_changes: if orderer == Builtin::Pbft && !is_hasty {
                3 * size.n()
            } else {
                usize::MAX
            },
            stall: if orderer == Builtin::Pbft { t as u32 + 3 } else { 6 },
            records: ((4 * interval + 8) * 100 * n) as usize,
            memory: (n * (2 * early + (8 << 10) * (interval + n))) as usize,
            memory_per_client: if config.lifetime == u64::MAX { 4 << 10 } else { 0 },
            safe_backlog: if is_long_lived { config.lifetime / 16 } else { 0 },
        }
    }
}

impl Progress {
    pub fn new(plan: &Plan, orderer: Builtin, size: Size) -> Self {
        Self {
            size,
            timeout: plan.timeout,
            batch: plan.config.batch_requests.min(plan.config.batch_bytes / 400) as u64,
            bounds: Bounds::new(plan, orderer, size),
            are_faulty_dead: plan.are_dead,
            calm: plan.calm,
            longest_wait: Duration::ZERO,
            owed: BTreeMap::new(),
            most_waiting: 0,
            grown: (Duration::ZERO, 0, 0),
            raised: (Duration::ZERO, 0),
            stalls: (0, false),
            leaders: (0, None),
        }
    }

    /// Each faulty leader in a row may double the timeout, and take all of it for every batch.
    fn patience(&self) -> Duration {
        let leaders =
            (self.longest_wait + self.timeout * 3).saturating_mul(2 << self.size.t().min(16));
        let batches = (self.most_waiting / self.batch).min(1 << 16) as u32;
        leaders + self.timeout * (2 * self.size.n() as u32 + 4 * batches)
    }

    /// A refusal settles a request, unless it was only starved until it expired.
    pub fn refused(&mut self, id: RequestId, reason: Refusal) -> Result<(), Violation> {
        let is_starved = self.owed.remove(&id).is_some()
            && reason == Refusal::Expired
            && self.calm.is_zero()
            && self.most_waiting < self.bounds.safe_backlog;
        Violation::unless(!is_starved, "fairness", || format!("{id:?} has waited until it expired"))
    }

    pub fn check(
        &mut self,
        now: Duration,
        log: &CheckedLog,
        seen: Observed,
    ) -> Result<(), Violation> {
        self.owed.retain(|id, _| !log.has(id));
        self.most_waiting = self.most_waiting.max((seen.junk + self.owed.len()) as u64);
        self.check_storage(&seen)?;

        let oldest = self.owed.values().min_by_key(|owed| owed.since);
        let oldest = oldest.map(|owed| (owed.request.id(), owed.since));
        let has_grown = log.len() > self.grown.1;
        if has_grown || now <= self.calm {
            self.grown = (if has_grown { now } else { self.grown.0 }, log.len(), seen.height);
        }
        let stalled = oldest.map_or(Duration::ZERO, |(_, since)| now - since.max(self.grown.0));
        if now <= self.calm {
            self.longest_wait = self.longest_wait.max(stalled);
            return Ok(());
        }

        self.check_economy(&seen)?;
        if seen.height > self.raised.1 {
            self.raised = (now, seen.height);
        }
        if self.are_faulty_dead {
            self.check_promptness(stalled.min(now - self.raised.0))?;
        }

        let Some(due) = now.checked_sub(self.patience()).filter(|due| *due > self.calm) else {
            return Ok(());
        };
        if let Some((id, since)) = oldest.filter(|(_, since)| *since < due) {
            let property = if self.grown.0 < due { "progress" } else { "fairness" };
            let detail = format!("{id:?} has waited from {since:?} to {now:?}");
            return Err(Violation::new(property, detail));
        }
        log.all_reach(log.entries.partition_point(|(_, time, _)| *time < due) as u64)
    }

    fn check_storage(
        &self,
        &Observed { records, memory, clients, .. }: &Observed,
    ) -> Result<(), Violation> {
        let detail = || format!("a party keeps {records} records");
        Violation::unless(records <= self.bounds.records, "bounded records", detail)?;
        let most = self.bounds.memory
            + (2 << 10) * self.most_waiting as usize
            + self.bounds.memory_per_client * clients;
        let detail = || format!("a party holds {memory} bytes, where {most} should do");
        Violation::unless(memory <= most, "bounded memory", detail)
    }

    fn check_economy(&mut self, seen: &Observed) -> Result<(), Violation> {
        let idle = seen.height.saturating_sub(self.grown.2);
        let detail = || format!("{idle} heights in a row order nothing");
        Violation::unless(idle <= self.bounds.idle_heights, "economy", detail)?;

        let (changes, leader) = &mut self.leaders;
        *changes += usize::from(leader.replace(seen.leader).is_some_and(|it| it != seen.leader));
        let detail = || format!("the leader has changed {changes} times");
        Violation::unless(*changes <= self.bounds.leader_changes, "stability", detail)
    }

    /// A dead party may cost a timeout once, and not at each of its turns.
    fn check_promptness(&mut self, stalled: Duration) -> Result<(), Violation> {
        let (t, (count, was_stalled)) = (self.size.t(), &mut self.stalls);
        let is_stalled = stalled >= self.timeout * 3 / 2;
        *count += usize::from(is_stalled && !*was_stalled);
        *was_stalled = is_stalled;
        let is_prompt = *count <= t + 1 && stalled <= self.timeout * self.bounds.stall;
        let detail =
            || format!("dead parties have stalled the log {count} times, last for {stalled:?}");
        Violation::unless(is_prompt, "promptness", detail)
    }
}
