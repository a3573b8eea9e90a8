//! The thread that gives the voter and the keeper their messages and their time.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use quorate_agree::{
    Record,
    order::{Input, Refusal, RequestId},
};
use tokio::{
    runtime::Handle,
    sync::{mpsc, oneshot},
    time::sleep_until,
};

use super::{Keeper, journal::Journal, orderer::Stimulus, voter::Voter};
use crate::{
    NodeError,
    change::desk::Desk,
    links::{Lane, LogEvent, LogInbox, LogOutbox},
    metrics::Metrics,
};

/// For how long events are gathered, if they keep coming, before one write to disk serves them all.
const GATHER: Duration = Duration::from_millis(2);

/// Requests from a client, and where to say which are refused.
pub(crate) type Submission = (Input, oneshot::Sender<Vec<(RequestId, Refusal)>>);

pub(crate) struct Driver {
    desk: Arc<Desk>,
    /// `None` at a node that has lost its journal.
    voter: Option<Voter>,
    /// `None` during a founding, whose log holds only motions.
    keeper: Option<Keeper>,
    submissions: mpsc::Receiver<Submission>,
}

enum Stirring {
    Link(LogEvent),
    Submission(Submission),
}

impl Driver {
    pub fn new(
        desk: Arc<Desk>,
        journal: Option<(Journal, Vec<Record>)>,
        keeper: Option<Keeper>,
        submissions: mpsc::Receiver<Submission>,
    ) -> Result<Self, NodeError> {
        let spent = keeper.as_ref().map(Keeper::spent).unwrap_or_default();
        let voter = journal.map(|journal| Voter::recover(&desk, spent, journal)).transpose()?;
        Ok(Self { desk, voter, keeper, submissions })
    }

    /// Runs until the links close. It blocks, for signatures and for the disk.
    pub fn run(
        mut self,
        mut inbox: LogInbox,
        outbox: &LogOutbox,
        metrics: &Arc<Metrics>,
    ) -> Result<(), NodeError> {
        let runtime = Handle::current();
        loop {
            let wake = self.flush(outbox, metrics)?;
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
                    None => return self.keeper.as_ref().map_or(Ok(()), Keeper::sync),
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
        let event = match (stirring, &mut self.voter) {
            (Stirring::Link(event), _) => event,
            // The client may have left.
            (Stirring::Submission((input, answer)), Some(voter)) => {
                return voter.submit(input).map(|refusals| drop(answer.send(refusals)));
            }
            (Stirring::Submission(_), None) => return Ok(()),
        };
        let stimulus = match &event {
            LogEvent::Sending(peer, session) => {
                outbox.resume(*peer, *session);
                self.keeper.iter_mut().for_each(|keeper| keeper.greet(*peer));
                Stimulus::Reconnected(*peer)
            }
            LogEvent::Receiving(peer) => Stimulus::Reconnected(*peer),
            LogEvent::Frame(peer, Lane::Order, frame, _) => Stimulus::Message(*peer, frame),
            LogEvent::Frame(peer, Lane::Backfill, frame, _) => {
                return self.keeper.as_mut().map_or(Ok(()), |it| it.receive(*peer, frame, metrics));
            }
        };
        self.voter.as_mut().map_or(Ok(()), |voter| voter.react(stimulus))
    }

    /// Says when it must be called again.
    fn flush(&mut self, outbox: &LogOutbox, metrics: &Metrics) -> Result<Instant, NodeError> {
        let Self { desk, voter, keeper, .. } = self;
        if let Some(voter) = voter {
            voter.flush(outbox, metrics, |event| {
                keeper.as_mut().map_or(Ok(None), |it| it.execute(event))
            })?;
            if let Some(keeper) =
                keeper.as_mut().filter(|_| desk.last_state.get().is_none() && voter.is_closed())
            {
                keeper.snapshot()?.map(|state| desk.last_state.set(state));
            }
        }
        let tick = keeper.as_mut().map(|keeper| keeper.flush(outbox, metrics)).transpose()?;
        let timer = voter.as_ref().and_then(Voter::next_timer);
        Ok(tick.into_iter().chain(timer).min().unwrap_or(Instant::now() + Duration::from_secs(1)))
    }
}
