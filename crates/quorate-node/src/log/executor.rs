//! The state and the stored entries, kept in step with each other and with the peers.

use std::{
    mem,
    num::NonZeroU64,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::{
    Index, Offence, Size, Target,
    order::{Block, Event},
};
use quorate_client::{
    NodeError,
    internal::{invalid, wire},
};
use tokio::sync::watch;

use super::backfill::{Backfill, Message};
use crate::{
    links::{Lane, LogOutbox},
    metrics::Metrics,
    storage::{
        EntryStore,
        page::{Head, Page},
    },
};

/// How often the backfill looks at the clock, and an idle node tells the others its head.
const TICK: Duration = Duration::from_millis(200);
/// How soon it looks again while a peer waits for an answer.
const BUSY_TICK: Duration = Duration::from_millis(10);

/// The replicated state, which changes only with the ordered requests.
pub(crate) trait Application: Send {
    /// Where the log ends.
    fn head(&self) -> Head;

    /// Executes a block, and returns its pages of the log.
    fn apply(&mut self, block: &Block) -> Vec<Page>;

    fn snapshot(&self) -> Bytes;

    fn restore(&mut self, snapshot: &[u8]) -> Result<(), String>;
}

pub(crate) struct Executor {
    /// `None` at a node that does not vote.
    state: Option<Box<dyn Application>>,
    backfill: Backfill,
    entries: EntryStore,
    retain: Option<NonZeroU64>,
    position: watch::Sender<u64>,
    /// The head at the last tick, and the last that the peers were told.
    heads: (Head, Head),
    next_tick: Instant,
}

impl Executor {
    pub fn new(
        (size, me): (Size, Index),
        entries: EntryStore,
        retain: Option<NonZeroU64>,
        state: Option<Box<dyn Application>>,
    ) -> Self {
        let backfill = Backfill::new(entries.clone(), size, me, state.is_none());
        let ((position, heads), next_tick) = (Default::default(), Instant::now());
        Self { state, backfill, entries, retain, position, heads, next_tick }
    }

    /// The last position that has been executed or, at a node that does not vote, heard of.
    pub fn position(&self) -> watch::Receiver<u64> {
        self.position.subscribe()
    }

    pub fn restore(&mut self, snapshot: &[u8]) -> Result<(), NodeError> {
        let Some(state) = &mut self.state else { return Ok(()) };
        state.restore(snapshot).map_err(invalid)?;
        self.entries.expect(state.head())
    }

    /// The position and the state. After this, a restart no longer makes the pages so far again.
    pub(super) fn snapshot(&mut self) -> Result<Option<(u64, Bytes)>, NodeError> {
        let Some(state) = &self.state else { return Ok(None) };
        let (head, snapshot) = (state.head(), state.snapshot());
        self.sync()?;
        self.announce(head);
        Ok(Some((head.position, snapshot)))
    }

    /// Answers a checkpoint with the state.
    pub(super) fn execute(&mut self, event: &Event) -> Result<Option<Bytes>, NodeError> {
        match (event, &mut self.state) {
            (Event::Block(block), Some(state)) => self.entries.insert(&state.apply(block))?,
            (Event::Checkpoint { .. }, _) => return Ok(self.snapshot()?.map(|(_, state)| state)),
            (Event::Restore { state, .. }, _) => self.restore(state)?,
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn sync(&self) -> Result<(), NodeError> {
        self.entries.sync(self.retain)
    }

    pub(super) fn greet(&mut self, peer: Index) {
        self.backfill.outgoing.push((Target::One(peer), Message::Head(self.heads.1)));
    }

    pub(super) fn receive(
        &mut self,
        peer: Index,
        frame: &[u8],
        metrics: &Metrics,
    ) -> Result<(), NodeError> {
        let receive = |message| self.backfill.receive(Instant::now(), peer, message);
        if wire::decode(frame).map(receive).transpose()? != Some(true) {
            metrics.report_fault(peer, Offence::InvalidValue);
        }
        Ok(())
    }

    /// Says when it must be called again.
    pub(super) fn flush(
        &mut self,
        outbox: &LogOutbox,
        metrics: &Metrics,
    ) -> Result<Instant, NodeError> {
        let now = Instant::now();
        self.state.iter().for_each(|state| self.show(state.head()));
        if now >= self.next_tick || self.backfill.is_busy() {
            self.backfill.tick(now)?;
        }
        if now >= self.next_tick {
            self.next_tick = now + TICK;
            self.tick(metrics)?;
        }
        for (to, message) in self.backfill.outgoing.drain(..) {
            outbox.send(to, Lane::Backfill, wire::encode(&message).into());
        }
        Ok(if self.backfill.is_busy() { now + BUSY_TICK } else { self.next_tick })
    }

    fn show(&self, Head { position, .. }: Head) {
        self.position.send_if_modified(|last| mem::replace(last, position) != position);
    }

    /// When the log has gone quiet, all nodes have the same head, and a follower can trust it.
    fn tick(&mut self, metrics: &Metrics) -> Result<(), NodeError> {
        let head = self.state.as_ref().map_or_else(|| self.entries.head(), |it| Ok(it.head()))?;
        self.show(head);
        let has_gap = self.entries.gap()?.is_some();
        let is_filled = metrics.has_gap.set(has_gap.into()) == 1 && !has_gap;
        if mem::replace(&mut self.heads.0, head) == head && self.heads.1 != head || is_filled {
            self.sync()?;
            self.announce(head);
        }
        Ok(())
    }

    fn announce(&mut self, head: Head) {
        self.heads.1 = head;
        self.backfill.outgoing.push((Target::All, Message::Head(head)));
    }
}
