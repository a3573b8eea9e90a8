//! The thread that gives the replica and the backfill their messages and their time.

use std::{
    num::NonZeroU64,
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::{
    Index, Offence, Record, Target,
    order::{Input, Refusal, RequestId},
};
use tokio::{
    runtime::Handle,
    sync::{mpsc, oneshot, watch},
    time::sleep_until,
};

use super::{
    archive::Archive,
    backfill::{self, Backfill},
    journal::Journal,
    orderer::Stimulus,
    page::Head,
    replica::Replica,
};
use crate::{
    NodeError, StateMachine,
    directory::Membership,
    links::{Lane, LogEvent, LogInbox, LogOutbox},
    metrics::Metrics,
    service::{Service, SharedReplies},
    wire,
};

/// How often the backfill looks at the clock, and an idle node tells the others its head.
const TICK: Duration = Duration::from_millis(200);
/// For how long events are gathered, if they keep coming, before one write to disk serves them all.
const GATHER: Duration = Duration::from_millis(2);
const QUEUED_SUBMISSIONS: usize = 256;

/// Requests from a client, and where to say which are refused.
pub(crate) type Submission = (Input, oneshot::Sender<Vec<(RequestId, Refusal)>>);

/// The HTTP handlers' hold on the log.
#[derive(Clone, Debug)]
pub(crate) struct Log {
    /// `None` at a node that does not vote.
    pub submissions: Option<mpsc::Sender<Submission>>,
    pub replies: SharedReplies,
    pub archive: Archive,
    /// The last position that has been executed or, at a node that does not vote, heard of.
    pub position: watch::Receiver<u64>,
}

pub(crate) struct Driver {
    replica: Option<Replica>,
    backfill: Backfill,
    archive: Archive,
    retain: Option<NonZeroU64>,
    submissions: mpsc::Receiver<Submission>,
    position: watch::Sender<u64>,
    /// The head at the last tick, and the last that the peers were told.
    heads: (Head, Head),
    next_tick: Instant,
}

enum Stirring {
    Link(LogEvent),
    Submission(Submission),
}

impl Driver {
    pub fn new(
        member: &Membership,
        journal: Option<(Journal, Vec<Record>)>,
        archive: Archive,
        retain: Option<NonZeroU64>,
        machine: Box<dyn StateMachine>,
    ) -> Result<(Self, Log), NodeError> {
        let replies = SharedReplies::default();
        let service = Service::new(machine, replies.clone());
        let replica = journal
            .map(|(journal, records)| Replica::recover(member, journal, &records, service))
            .transpose()?;
        let ((submit, submissions), (position, watched)) =
            (mpsc::channel(QUEUED_SUBMISSIONS), watch::channel(0));
        let log = Log {
            submissions: replica.is_some().then_some(submit),
            replies,
            archive: archive.clone(),
            position: watched,
        };
        let backfill = Backfill::new(
            archive.clone(),
            member.committee.size(),
            member.keys.index(),
            replica.is_none(),
        );
        let (heads, next_tick) = (Default::default(), Instant::now());
        Ok((
            Self { replica, backfill, archive, retain, submissions, position, heads, next_tick },
            log,
        ))
    }

    /// Runs until the links close. It blocks, for signatures and for the disk.
    pub fn run(
        mut self,
        mut inbox: LogInbox,
        outbox: &LogOutbox,
        metrics: &Arc<Metrics>,
    ) -> Result<(), NodeError> {
        let runtime = Handle::current();
        metrics.is_voting.set(self.replica.is_some().into());
        loop {
            self.flush(outbox, metrics)?;
            let pause =
                if self.backfill.is_busy() { Instant::now() + 5 * GATHER } else { self.next_tick };
            let wake = self
                .replica
                .as_ref()
                .and_then(Replica::next_timer)
                .map_or(pause, |timer| timer.min(pause));
            let mut next = runtime.block_on(async {
                tokio::select! {
                    event = inbox.recv() => event.map(Stirring::Link).map(Some),
                    Some(submission) = self.submissions.recv() => Some(Some(Stirring::Submission(submission))),
                    () = sleep_until(wake.into()) => Some(None),
                }
            });
            let (until, mut is_links_turn) = (Instant::now() + GATHER, false);
            loop {
                match next {
                    None => return self.archive.sync(self.retain),
                    Some(None) => break,
                    Some(Some(stirring)) => self.handle(stirring, outbox, metrics)?,
                }
                // Clients and peers take turns, so that neither can starve the other.
                is_links_turn = !is_links_turn;
                let mut take = |is_link| match is_link {
                    true => inbox.try_recv().ok().map(Stirring::Link),
                    false => self.submissions.try_recv().ok().map(Stirring::Submission),
                };
                next = Some(
                    (Instant::now() < until)
                        .then(|| take(is_links_turn).or_else(|| take(!is_links_turn)))
                        .flatten(),
                );
            }
        }
    }

    fn handle(
        &mut self,
        stirring: Stirring,
        outbox: &LogOutbox,
        metrics: &Metrics,
    ) -> Result<(), NodeError> {
        let stimulus = match &stirring {
            Stirring::Submission(_) => {
                if let (Stirring::Submission((input, answer)), Some(replica)) =
                    (stirring, &mut self.replica)
                {
                    // The client may have left.
                    drop(answer.send(replica.submit(input)?));
                }
                return Ok(());
            }
            Stirring::Link(LogEvent::Sending(peer, session)) => {
                outbox.resume(*peer, *session);
                self.backfill
                    .outgoing
                    .push((Target::One(*peer), backfill::Message::Head(self.heads.1)));
                Stimulus::Reconnected(*peer)
            }
            Stirring::Link(LogEvent::Receiving(peer)) => Stimulus::Reconnected(*peer),
            Stirring::Link(LogEvent::Frame(peer, Lane::Order, frame, _)) => {
                Stimulus::Message(*peer, frame)
            }
            Stirring::Link(LogEvent::Frame(peer, Lane::Backfill, frame, _)) => {
                let receive = |message| self.backfill.receive(Instant::now(), *peer, message);
                if wire::decode(frame).map(receive).transpose()? != Some(true) {
                    metrics.report_fault(*peer, Offence::InvalidValue);
                }
                return Ok(());
            }
        };
        self.replica.as_mut().map_or(Ok(()), |replica| replica.react(stimulus))
    }

    fn flush(&mut self, outbox: &LogOutbox, metrics: &Metrics) -> Result<(), NodeError> {
        let now = Instant::now();
        if let Some(replica) = &mut self.replica {
            replica.fire_timers(now)?;
            let sync = || self.archive.sync(self.retain);
            let released = replica
                .flush(&self.archive, sync, |to, message| outbox.send(to, Lane::Order, message))?;
            released
                .faults
                .iter()
                .for_each(|fault| metrics.report_fault(fault.party, fault.offence));
            metrics.journal_syncs.inc_by(released.syncs);
            metrics.restores.inc_by(released.restores);
            metrics.leader.set(replica.leader().map_or(0, |leader: Index| leader.get().into()));
            let position = replica.head().position;
            self.position.send_if_modified(|last| std::mem::replace(last, position) != position);
            released.checkpoints.into_iter().for_each(|head| self.announce(head));
        }
        if now >= self.next_tick || self.backfill.is_busy() {
            self.backfill.tick(now)?;
        }
        if now >= self.next_tick {
            self.next_tick = now + TICK;
            self.tick(metrics)?;
        }
        for (to, message) in self.backfill.outgoing.drain(..) {
            outbox.send(to, Lane::Backfill, Bytes::from(wire::encode(&message)));
        }
        Ok(())
    }

    /// When the log has gone quiet, all nodes have the same head, and a follower can trust it.
    fn tick(&mut self, metrics: &Metrics) -> Result<(), NodeError> {
        let head = self
            .replica
            .as_ref()
            .map_or_else(|| self.archive.head(), |replica| Ok(replica.head()))?;
        self.position
            .send_if_modified(|last| std::mem::replace(last, head.position) != head.position);
        let has_gap = self.archive.gap()?.is_some();
        let is_filled = metrics.has_gap.set(has_gap.into()) == 1 && !has_gap;
        if std::mem::replace(&mut self.heads.0, head) == head && self.heads.1 != head || is_filled {
            self.archive.sync(self.retain)?;
            self.announce(head);
        }
        Ok(())
    }

    fn announce(&mut self, head: Head) {
        self.heads.1 = head;
        self.backfill.outgoing.push((Target::All, backfill::Message::Head(head)));
    }
}
