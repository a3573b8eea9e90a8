//! The service and the archive, kept in step with each other and with the peers.

use std::{
    mem,
    num::NonZeroU64,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::{Index, Offence, Size, Target, order::Event};
use tokio::sync::watch;

use super::{
    archive::Archive,
    backfill::{Backfill, Message},
    page::Head,
};
use crate::{
    NodeError,
    error::invalid,
    links::{Lane, LogOutbox},
    metrics::Metrics,
    service::{Service, SharedMachine, SharedReplies, replies::Spent},
    wire,
};

/// How often the backfill looks at the clock, and an idle node tells the others its head.
const TICK: Duration = Duration::from_millis(200);
/// How soon it looks again while a peer waits for an answer.
const BUSY_TICK: Duration = Duration::from_millis(10);

/// The HTTP handlers' hold on the log.
#[derive(Clone, Debug)]
pub(crate) struct Log {
    pub replies: SharedReplies,
    pub archive: Archive,
    /// The last position that has been executed or, at a node that does not vote, heard of.
    pub position: watch::Receiver<u64>,
}

pub(crate) struct Keeper {
    /// `None` at a node that does not vote.
    service: Option<Service>,
    backfill: Backfill,
    archive: Archive,
    retain: Option<NonZeroU64>,
    position: watch::Sender<u64>,
    /// The head at the last tick, and the last that the peers were told.
    heads: (Head, Head),
    next_tick: Instant,
}

impl Keeper {
    /// A node that votes gives its `machine`.
    pub fn new(
        (size, me): (Size, Index),
        archive: Archive,
        retain: Option<NonZeroU64>,
        machine: Option<SharedMachine>,
    ) -> (Self, Log) {
        let (replies, (position, watched)) = (SharedReplies::default(), watch::channel(0));
        let service = machine.map(|machine| Service::new(machine, replies.clone()));
        let backfill = Backfill::new(archive.clone(), size, me, service.is_none());
        let log = Log { replies, archive: archive.clone(), position: watched };
        let (heads, next_tick) = (Default::default(), Instant::now());
        (Self { service, backfill, archive, retain, position, heads, next_tick }, log)
    }

    pub(super) fn spent(&self) -> Spent {
        self.service.as_ref().map(Service::spent).unwrap_or_default()
    }

    pub fn restore(&mut self, state: &[u8]) -> Result<(), NodeError> {
        let Some(service) = &mut self.service else { return Ok(()) };
        service.restore(state).map_err(invalid)?;
        self.archive.expect(service.head())
    }

    /// The position and the state. After this, a restart no longer makes the pages so far again.
    pub(super) fn snapshot(&mut self) -> Result<Option<(u64, Bytes)>, NodeError> {
        let Some(service) = &self.service else { return Ok(None) };
        let (head, state) = (service.head(), service.snapshot());
        self.sync()?;
        self.announce(head);
        Ok(Some((head.position, state)))
    }

    /// Answers a checkpoint with the state.
    pub(super) fn execute(&mut self, event: &Event) -> Result<Option<Bytes>, NodeError> {
        match (event, &mut self.service) {
            (Event::Block(block), Some(service)) => self.archive.insert(&service.apply(block))?,
            (Event::Checkpoint { .. }, _) => return Ok(self.snapshot()?.map(|(_, state)| state)),
            (Event::Restore { state, .. }, _) => self.restore(state)?,
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn sync(&self) -> Result<(), NodeError> {
        self.archive.sync(self.retain)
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
        self.service.iter().for_each(|service| self.show(service.head()));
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
        let head = self.service.as_ref().map_or_else(|| self.archive.head(), |it| Ok(it.head()))?;
        self.show(head);
        let has_gap = self.archive.gap()?.is_some();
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
