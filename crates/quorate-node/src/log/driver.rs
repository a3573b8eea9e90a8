//! The thread that gives the voter and the executor their messages and their time.

use std::time::{Duration, Instant};

use quorate_agree::order::{Input, Refusal, RequestId};
use quorate_client::NodeError;
use tokio::{
    runtime::Handle,
    sync::{mpsc, oneshot},
    time::sleep_until,
};

use super::{Executor, Voter, orderer::Stimulus};
use crate::{
    links::{Lane, LogEvent, LogInbox, LogOutbox},
    metrics::Metrics,
};

/// For how long events are gathered, if they keep coming, before one write to disk serves them all.
const GATHER: Duration = Duration::from_millis(2);

/// Requests from a client, and where to say which are refused.
pub(crate) type Submitted = (Input, oneshot::Sender<Vec<(RequestId, Refusal)>>);

pub(crate) struct Driver {
    /// `None` at a node that has lost its journal.
    voter: Option<Voter>,
    /// `None` during a founding, whose log holds only motions.
    executor: Option<Executor>,
    submissions: mpsc::Receiver<Submitted>,
}

enum Wakeup {
    Link(LogEvent),
    Submitted(Submitted),
}

impl Driver {
    pub fn new(
        voter: Option<Voter>,
        executor: Option<Executor>,
        submissions: mpsc::Receiver<Submitted>,
    ) -> Self {
        Self { voter, executor, submissions }
    }

    /// Runs until the links close. It blocks, for signatures and for the disk.
    pub fn run(
        mut self,
        mut inbox: LogInbox,
        outbox: &LogOutbox,
        metrics: &Metrics,
    ) -> Result<(), NodeError> {
        let runtime = Handle::current();
        loop {
            let wake = self.flush(outbox, metrics)?;
            let mut next = runtime.block_on(async {
                tokio::select! {
                    event = inbox.recv() => event.map(Wakeup::Link).map(Some),
                    Some(submission) = self.submissions.recv() => Some(Some(Wakeup::Submitted(submission))),
                    () = sleep_until(wake.into()) => Some(None),
                }
            });
            let (until, mut is_links_turn) = (Instant::now() + GATHER, false);
            loop {
                match next {
                    None => return self.executor.as_mut().map_or(Ok(()), Executor::finish),
                    Some(None) => break,
                    Some(Some(wakeup)) => self.handle(wakeup, outbox, metrics)?,
                }
                // Clients and peers take turns, so that neither can starve the other.
                is_links_turn = !is_links_turn;
                let mut take = |is_link| match is_link {
                    true => inbox.try_recv().ok().map(Wakeup::Link),
                    false => self.submissions.try_recv().ok().map(Wakeup::Submitted),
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
        wakeup: Wakeup,
        outbox: &LogOutbox,
        metrics: &Metrics,
    ) -> Result<(), NodeError> {
        let event = match (wakeup, &mut self.voter) {
            (Wakeup::Link(event), _) => event,
            // The client may have left.
            (Wakeup::Submitted((input, answer)), Some(voter)) => {
                return voter.submit(input).map(|refusals| drop(answer.send(refusals)));
            }
            (Wakeup::Submitted(_), None) => return Ok(()),
        };
        let stimulus = match &event {
            LogEvent::Sending(peer, session) => {
                outbox.resume(*peer, *session);
                self.executor.iter_mut().for_each(|executor| executor.greet(*peer));
                Stimulus::Reconnected(*peer)
            }
            LogEvent::Receiving(peer) => Stimulus::Reconnected(*peer),
            LogEvent::Frame(peer, Lane::Order, frame, _) => Stimulus::Message(*peer, frame),
            LogEvent::Frame(peer, Lane::Backfill, frame, _) => {
                return self
                    .executor
                    .as_mut()
                    .map_or(Ok(()), |it| it.receive(*peer, frame, metrics));
            }
        };
        self.voter.as_mut().map_or(Ok(()), |voter| voter.react(stimulus))
    }

    /// Says when it must be called again.
    fn flush(&mut self, outbox: &LogOutbox, metrics: &Metrics) -> Result<Instant, NodeError> {
        let Self { voter, executor, .. } = self;
        if let Some(voter) = voter {
            // The log of a restart holds only motions, like that of a founding.
            let mut executor = executor.as_mut().filter(|executor| executor.is_voting());
            voter.flush(outbox, metrics, |event| {
                executor.as_mut().map_or(Ok(None), |it| it.execute(event))
            })?;
            voter.close_if_due(|| executor.map(Executor::snapshot).transpose())?;
        }
        let tick = executor.as_mut().map(|executor| executor.flush(outbox, metrics)).transpose()?;
        let timer = voter.as_ref().and_then(Voter::next_timer);
        Ok(tick.into_iter().chain(timer).min().unwrap_or(Instant::now() + Duration::from_secs(1)))
    }
}
