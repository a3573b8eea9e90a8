//! The state and the stored entries, kept in step with each other and with the peers.

use std::{
    mem,
    num::NonZeroU64,
    sync::{Arc, atomic::Ordering::Relaxed},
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

use super::{
    Holdings,
    backfill::{Backfill, Message},
};
use crate::{
    links::{Lane, LogOutbox},
    metrics::Metrics,
    storage::{
        EntryStore,
        entries::Found,
        page::{Head, Page},
    },
};

/// How often the backfill looks at the clock, and an idle node tells the others its head.
const TICK: Duration = Duration::from_millis(200);
/// How soon it looks again while a peer waits for an answer.
const BUSY_TICK: Duration = Duration::from_millis(10);
/// How many bytes of pages are executed again before messages get a turn.
const REPLAYED_AT_ONCE: usize = 4 << 20;

/// The replicated state, which changes only with the ordered requests.
pub(crate) trait Application: Send {
    /// Where the log ends.
    fn head(&self) -> Head;

    /// Executes a block, and returns its pages of the log.
    fn apply(&mut self, block: &Block) -> Vec<Page>;

    /// Executes the next page of the log again.
    fn replay(&mut self, page: &Page);

    fn snapshot(&self) -> Bytes;

    /// One that is the same whether the pages were applied or replayed.
    fn bare_snapshot(&self) -> Bytes;

    fn restore(&mut self, snapshot: &[u8]) -> Result<(), String>;
}

/// How the state moves.
#[derive(Clone, Copy)]
pub(crate) enum Duty {
    /// With the blocks that this node orders.
    Vote,
    /// With the pages that `t + 1` peers name, so that it is at hand for a restart.
    Follow,
    /// Up to `head`, and only by way of this node's `own` log.
    Restart { own: Head, head: Head },
}

pub(crate) struct Executor {
    state: Box<dyn Application>,
    duty: Duty,
    backfill: Backfill,
    entries: EntryStore,
    retain: Option<NonZeroU64>,
    /// The position of the state that is stored with the entries.
    base: u64,
    holdings: Arc<Holdings>,
    position: watch::Sender<u64>,
    /// The head at the last tick, and the last that the peers were told.
    heads: (Head, Head),
    next_tick: Instant,
}

impl Executor {
    /// `state` is the one before the first request.
    pub fn new(
        (size, me): (Size, Index),
        (entries, retain): (EntryStore, Option<NonZeroU64>),
        (mut state, duty): (Box<dyn Application>, Duty),
        holdings: Arc<Holdings>,
    ) -> Result<Self, NodeError> {
        let (base, snapshot) = entries.base()?.unzip();
        if let (Some(snapshot), Duty::Follow | Duty::Restart { .. }) = (snapshot, duty) {
            state.restore(&snapshot).map_err(invalid)?;
        }
        let mut backfill = Backfill::new(entries.clone(), size, me, matches!(duty, Duty::Follow));
        if let Duty::Restart { own, head } = duty {
            backfill.keep = own;
            entries.expect(head)?;
        }
        let ((position, heads), base, next_tick) =
            (Default::default(), base.unwrap_or_default().position, Instant::now());
        Ok(Self {
            state,
            duty,
            backfill,
            entries,
            retain,
            base,
            holdings,
            position,
            heads,
            next_tick,
        })
    }

    /// The last position that has been executed or, at a node that does not vote, heard of.
    pub fn position(&self) -> watch::Receiver<u64> {
        self.position.subscribe()
    }

    pub fn is_voting(&self) -> bool {
        matches!(self.duty, Duty::Vote)
    }

    pub fn restore(&mut self, snapshot: &[u8]) -> Result<(), NodeError> {
        self.state.restore(snapshot).map_err(invalid)?;
        self.entries.expect(self.state.head())?;
        // The entries before it may never come.
        self.entries.gap()?.map_or(Ok(()), |_| self.store_base())
    }

    fn store_base(&mut self) -> Result<(), NodeError> {
        let position = self.state.head().position;
        if position > self.base {
            self.entries.set_base(self.state.head(), &self.state.bare_snapshot())?;
            self.base = position;
        }
        Ok(())
    }

    /// The position and the state. After this, a restart no longer makes the pages so far again.
    pub(super) fn snapshot(&mut self) -> Result<(u64, Bytes), NodeError> {
        let (head, snapshot) = (self.state.head(), self.state.snapshot());
        self.sync()?;
        self.announce(head);
        Ok((head.position, snapshot))
    }

    /// Answers a checkpoint with the state.
    pub(super) fn execute(&mut self, event: &Event) -> Result<Option<Bytes>, NodeError> {
        match event {
            Event::Block(block) => self.entries.insert(&self.state.apply(block))?,
            Event::Checkpoint { .. } => return Ok(Some(self.snapshot()?.1)),
            Event::Restore { state, .. } => self.restore(state)?,
            _ => {}
        }
        Ok(None)
    }

    /// Puts the entries on disk. It deletes none that the stored state has yet to execute.
    fn sync(&mut self) -> Result<(), NodeError> {
        let retain = self.retain.filter(|_| !matches!(self.duty, Duty::Restart { .. }));
        let Some(retain) = retain else { return self.entries.sync(0) };
        let floor = self.entries.head()?.position.saturating_sub(retain.get());
        if floor > self.base {
            self.store_base()?;
        }
        let can_replay = !matches!(self.entries.from(self.base + 1, 0)?, Found::StartsAt(_));
        self.entries.sync(if can_replay { floor.min(self.base) } else { floor })
    }

    /// For the end of the epoch, or of the process.
    pub(super) fn finish(&mut self) -> Result<(), NodeError> {
        self.sync()?;
        // What a restart has fetched is not the log until the restart is through.
        if matches!(self.duty, Duty::Restart { .. }) { Ok(()) } else { self.store_base() }
    }

    /// Executes some of the stored pages that follow the state. Says whether there were any.
    fn replay(&mut self) -> Result<bool, NodeError> {
        let before = self.state.head();
        if let Found::Pages(pages) = self.entries.from(before.position + 1, REPLAYED_AT_ONCE)? {
            for page in pages {
                if page.previous() == self.state.head() {
                    self.state.replay(&page);
                }
            }
        }
        Ok(self.state.head() != before)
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
        let is_replaying = !self.is_voting() && self.replay()?;
        if self.is_voting() {
            self.show(self.state.head());
        }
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
        Ok(if self.backfill.is_busy() || is_replaying { now + BUSY_TICK } else { self.next_tick })
    }

    fn show(&self, Head { position, .. }: Head) {
        self.position.send_if_modified(|last| mem::replace(last, position) != position);
    }

    /// When the log has gone quiet, all nodes have the same head, and a follower can trust it.
    fn tick(&mut self, metrics: &Metrics) -> Result<(), NodeError> {
        let stored = self.entries.head()?;
        // The last pages may have proven damaged.
        let known = [self.state.head(), self.heads.0].into_iter().max_by_key(|it| it.position);
        let lost = known.filter(|known| known.position >= stored.position && *known != stored);
        lost.map(|head| self.entries.expect(head)).transpose()?;
        let head = if self.is_voting() { self.state.head() } else { lost.unwrap_or(stored) };
        self.show(head);

        let gap = self.entries.gap()?;
        if gap.is_none() && head.position > 0 {
            self.entries.database.note_whole();
        }
        self.holdings.is_forked.store(self.backfill.is_forked, Relaxed);
        self.holdings.update(self.state.head(), gap, || self.state.bare_snapshot());
        let is_filled = metrics.has_gap.set(gap.is_some().into()) == 1 && gap.is_none();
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
