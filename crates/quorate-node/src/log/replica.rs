//! A voting node: the orderer, its journal, and the service.

use std::{collections::BTreeMap, mem, time::Instant};

use bytes::Bytes;
use quorate_agree::{
    Fault, Index, Record, Target, Timer,
    order::{Event, Input, Refusal, RequestId},
};

use super::{
    archive::Archive,
    journal::Journal,
    orderer::{self, AnyOrderer, Effects, Stimulus},
    page::{Head, Page},
};
use crate::{NodeError, directory::Membership, error::invalid, service::Service};

/// How many bytes of records may wait for something that must be sent.
const MAX_UNWRITTEN: usize = 1 << 20;

pub(super) struct Replica {
    orderer: Box<dyn AnyOrderer>,
    journal: Journal,
    service: Service,
    /// What has happened since the last flush, and must not be seen before it.
    effects: Effects,
    /// By when they run out, and then in the order that they were started.
    timers: BTreeMap<(Instant, u64), Timer>,
    timers_started: u64,
}

/// What a flush lets out.
#[derive(Default)]
pub(super) struct Released {
    pub faults: Vec<Fault>,
    /// The heads of the log at checkpoints.
    pub checkpoints: Vec<Head>,
    pub restores: u64,
    pub syncs: u64,
}

impl Replica {
    pub fn recover(
        member: &Membership,
        journal: Journal,
        records: &[Record],
        service: Service,
    ) -> Result<Self, NodeError> {
        let (orderer, effects) = (orderer::build(member).map_err(invalid)?, Effects::default());
        let mut replica =
            Self { orderer, journal, service, effects, timers: BTreeMap::new(), timers_started: 0 };
        replica.react(Stimulus::Recover(records))?;
        Ok(replica)
    }

    pub fn head(&self) -> Head {
        self.service.head()
    }

    pub fn leader(&self) -> Option<Index> {
        self.orderer.leader()
    }

    pub fn react(&mut self, stimulus: Stimulus<'_>) -> Result<(), NodeError> {
        self.orderer.react(stimulus, &mut self.effects).map_err(invalid)
    }

    /// Hands in requests, and says at once which are refused. A refusal promises nothing.
    pub fn submit(&mut self, input: Input) -> Result<Vec<(RequestId, Refusal)>, NodeError> {
        let earlier = mem::take(&mut self.effects.outputs);
        self.react(Stimulus::Input(input))?;
        let mut refused = Vec::new();
        for event in mem::replace(&mut self.effects.outputs, earlier) {
            match event {
                Event::Refused { id, reason } => refused.push((id, reason)),
                event => self.effects.outputs.push(event),
            }
        }
        Ok(refused)
    }

    pub fn next_timer(&self) -> Option<Instant> {
        self.timers.first_key_value().map(|((time, _), _)| *time)
    }

    pub fn fire_timers(&mut self, now: Instant) -> Result<(), NodeError> {
        while let Some(due) = self.timers.first_entry().filter(|first| first.key().0 <= now) {
            let timer = due.remove();
            self.react(Stimulus::Timer(timer))?;
        }
        Ok(())
    }

    /// Puts the records on disk. Only then sends the messages, and executes the blocks.
    pub fn flush(
        &mut self,
        archive: &Archive,
        sync_archive: impl Fn() -> Result<(), NodeError>,
        send: impl Fn(Target, Bytes),
    ) -> Result<Released, NodeError> {
        let mut released = Released::default();
        loop {
            self.orderer.loop_back(&mut self.effects);
            released.faults.append(&mut self.effects.faults);
            for timer in self.effects.timers.drain(..) {
                self.timers_started += 1;
                self.timers.insert((Instant::now() + timer.after, self.timers_started), timer);
            }
            let Effects { records, messages, outputs, .. } = &self.effects;
            let unwritten: usize = records.iter().map(|record| record.bytes.len()).sum();
            if messages.is_empty() && outputs.is_empty() && unwritten < MAX_UNWRITTEN {
                return Ok(released);
            }
            let Effects { records, messages, outputs, .. } = mem::take(&mut self.effects);
            if !records.is_empty() {
                self.journal.append(&records)?;
                self.journal.prune(self.orderer.pruned())?;
                released.syncs += 1;
            }
            messages.into_iter().for_each(|(to, message)| send(to, message));
            for event in outputs {
                self.take(event, archive, &sync_archive, &mut released)?;
            }
        }
    }

    fn take(
        &mut self,
        event: Event,
        archive: &Archive,
        sync_archive: impl Fn() -> Result<(), NodeError>,
        released: &mut Released,
    ) -> Result<(), NodeError> {
        match event {
            Event::Block(block) => {
                let pages: Vec<Page> = self.service.apply(&block);
                archive.insert(&pages)?;
            }
            Event::Checkpoint { height } => {
                // After this, a restart no longer makes these pages again.
                sync_archive()?;
                released.checkpoints.push(self.head());
                self.react(Stimulus::Input(Input::Snapshot {
                    height,
                    state: self.service.snapshot(),
                }))?;
            }
            Event::Restore { state, .. } => {
                self.service.restore(&state).map_err(invalid)?;
                archive.expect(self.head())?;
                released.restores += 1;
            }
            Event::Diverged { height } => return Err(NodeError::Diverged { height }),
            _ => {}
        }
        Ok(())
    }
}
