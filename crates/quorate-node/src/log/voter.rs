//! The orderer with its journal and its timers.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Instant,
};

use bytes::Bytes;
use quorate_agree::{
    Fault, Index, Offence, Record, Timer,
    order::{Event, Input, Refusal, RequestId},
};
use quorate_client::{NodeError, internal::invalid};

use super::{
    Reconfiguration,
    orderer::{self, AnyOrderer, Effects, Stimulus},
};
use crate::{
    links::{Lane, LogOutbox},
    metrics::Metrics,
    storage::{NodeConfig, journal::Journal},
};

/// How many bytes of records may wait for something that must be sent.
const MAX_UNWRITTEN: usize = 1 << 20;

pub(crate) struct Voter {
    orderer: Box<dyn AnyOrderer>,
    journal: Journal,
    rules: Arc<dyn Reconfiguration>,
    /// What has happened since the last flush, and must not be seen before it.
    effects: Effects,
    /// By when they run out, and then in the order that they were started.
    timers: BTreeMap<(Instant, u64), Timer>,
    timers_started: u64,
    /// The members against whom a proof has been logged. One each is enough.
    exposed: BTreeSet<Index>,
    /// The members whose batches had clients that this node's group file lacks.
    misread: BTreeSet<Index>,
    /// When a request was taken, and the height then, until the log has moved.
    waiting: Option<(Instant, u64)>,
}

impl Voter {
    pub fn recover(
        config: &NodeConfig,
        rules: Arc<dyn Reconfiguration>,
        (journal, records): (Journal, Vec<Record>),
    ) -> Result<Self, NodeError> {
        let orderer = orderer::build(config, rules.clone()).map_err(invalid)?;
        let (effects, timers, timers_started, exposed, misread, waiting) = Default::default();
        let mut voter = Self {
            orderer,
            journal,
            rules,
            effects,
            timers,
            timers_started,
            exposed,
            misread,
            waiting,
        };
        voter.react(Stimulus::Recover(&records))?;
        Ok(voter)
    }

    /// Closes the epoch with the application's last position and state, once its last block and all
    /// before it have been output. For after a flush.
    pub fn close_if_due(
        &self,
        snapshot: impl FnOnce() -> Result<Option<(u64, Bytes)>, NodeError>,
    ) -> Result<(), NodeError> {
        if self.rules.closing_height().is_some_and(|height| self.orderer.height() >= height)
            && let Some((position, state)) = snapshot()?
        {
            self.rules.close(position, state);
        }
        Ok(())
    }

    pub(super) fn react(&mut self, stimulus: Stimulus<'_>) -> Result<(), NodeError> {
        self.orderer.react(stimulus, &mut self.effects).map_err(invalid)
    }

    /// Hands in requests, and says at once which are refused. A refusal promises nothing.
    pub fn submit(&mut self, input: Input) -> Result<Vec<(RequestId, Refusal)>, NodeError> {
        let (earlier, height) = (mem::take(&mut self.effects.outputs), self.orderer.height());
        let count = match &input {
            Input::Submit(requests) | Input::Backup(requests) => requests.len(),
            _ => 0,
        };
        self.react(Stimulus::Input(input))?;
        let mut refused = Vec::new();
        for event in mem::replace(&mut self.effects.outputs, earlier) {
            match event {
                Event::Refused { id, reason } => refused.push((id, reason)),
                event => self.effects.outputs.push(event),
            }
        }
        if refused.len() < count {
            self.waiting.get_or_insert((Instant::now(), height));
        }
        Ok(refused)
    }

    pub fn next_timer(&self) -> Option<Instant> {
        self.timers.first_key_value().map(|((time, _), _)| *time)
    }

    fn fire_timers(&mut self, now: Instant) -> Result<(), NodeError> {
        while let Some(due) = self.timers.first_entry().filter(|first| first.key().0 <= now) {
            let timer = due.remove();
            self.react(Stimulus::Timer(timer))?;
        }
        Ok(())
    }

    fn report_faults(&mut self, metrics: &Metrics) {
        for Fault { party, offence, .. } in self.effects.faults.drain(..) {
            // Group files may differ, and so may how far the log has come.
            if offence != Offence::UnknownClient {
                metrics.report_fault(party, offence);
            } else if self.misread.insert(party) {
                tracing::warn!(
                    "member {party} passes on requests of a client that is not in this node's group file"
                );
            }
        }
        for proof in
            self.effects.equivocations.drain(..).filter(|it| self.exposed.insert(it.party()))
        {
            tracing::warn!(
                "member {} signed two conflicting messages; `quorate log verify-equivocation` checks this proof: {}",
                proof.party(),
                quorate_group::hex::encode(&proof.to_bytes())
            );
        }
    }

    /// Puts the records on disk. Only then sends the messages, has the rules publish their state, and gives the
    /// events to `execute`, which answers a checkpoint with the state.
    pub fn flush(
        &mut self,
        outbox: &LogOutbox,
        metrics: &Metrics,
        mut execute: impl FnMut(&Event) -> Result<Option<Bytes>, NodeError>,
    ) -> Result<(), NodeError> {
        self.fire_timers(Instant::now())?;
        loop {
            self.orderer.loop_back(&mut self.effects);
            self.report_faults(metrics);
            for timer in self.effects.timers.drain(..) {
                self.timers_started += 1;
                self.timers.insert((Instant::now() + timer.after, self.timers_started), timer);
            }
            let Effects { records, messages, outputs, .. } = &self.effects;
            let unwritten: usize = records.iter().map(|record| record.bytes.len()).sum();
            let is_awaited = !messages.is_empty() || !outputs.is_empty() || self.rules.has_news();
            if !is_awaited && unwritten < MAX_UNWRITTEN {
                self.waiting.take_if(|(_, height)| self.orderer.height() > *height);
                metrics.set_waiting_since(self.waiting.map(|(since, _)| since));
                if !self.misread.is_empty() && self.rules.list().is_some() {
                    mem::take(&mut self.misread).into_iter().for_each(|peer| outbox.renew(peer));
                }
                metrics.leader.set(self.orderer.leader().map_or(0, |leader| leader.get().into()));
                return Ok(());
            }
            let Effects { records, messages, outputs, .. } = mem::take(&mut self.effects);
            if !records.is_empty() {
                self.journal.append(&records)?;
                self.journal.prune(self.orderer.pruned())?;
                metrics.journal_syncs.inc();
            }
            messages.into_iter().for_each(|(to, message)| outbox.send(to, Lane::Order, message));
            self.rules.publish();
            for event in outputs {
                match (execute(&event)?, event) {
                    (state, Event::Checkpoint { height }) => {
                        let state = state.unwrap_or_default();
                        self.react(Stimulus::Input(Input::Snapshot { height, state }))?;
                    }
                    (_, Event::Diverged { height }) => return Err(NodeError::diverged(height)),
                    (_, Event::Restore { .. }) => drop(metrics.restores.inc()),
                    (_, Event::Abstaining { height }) => tracing::warn!(
                        "another release began the agreement at height {height}, so this node abstains from it; \
                        if the log stops there, run that release until it is past"
                    ),
                    _ => {}
                }
            }
        }
    }
}
