//! What orderers with a leader share: getting requests to the leader, and noticing that it stalls.

use core::time::Duration;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{
    Config, Event, Input, Request,
    ledger::{Carries, Ledger},
};
use crate::{Error, Step, Target, Timer, error::Verdict, repaired};

/// The id of the timer after which a party tells the others how far it is.
pub(super) const STATUS_TIMER: u64 = 1;

/// A batch of requests that wait at the sender.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Relay(pub(crate) Bytes);

/// A block's bytes: the length of its head, the head, and a batch. Empty bytes are an empty block.
pub(crate) fn join_block(head: &[u8], batch: &[Request]) -> Bytes {
    let length = (head.len() as u32).to_be_bytes();
    let parts =
        [&length[..], head].into_iter().chain(batch.iter().map(|request| &request.as_bytes()[..]));
    parts.collect::<Vec<_>>().concat().into()
}

pub(crate) fn split_block(block: &Bytes) -> Option<(Bytes, Bytes)> {
    let (length, rest) = block.split_first_chunk()?;
    let (head, batch) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
    Some((block.slice_ref(head), block.slice_ref(batch)))
}

/// Times the batch of requests that have waited longest. So serving others does not excuse a leader,
/// and nor does serving these one at a time.
#[derive(Clone, Debug)]
pub(super) struct Watch {
    /// Those that may still be open.
    watched: Vec<Request>,
    has_warned: bool,
    /// The position of the log when their time last began.
    since: u64,
    /// The latest id given to a timer, and that of the watch's own.
    ids: (u64, u64),
}

impl Watch {
    pub fn new() -> Self {
        Self { watched: Vec::new(), has_warned: false, since: 0, ids: (STATUS_TIMER, u64::MAX) }
    }

    /// Starts a timer, and returns its id.
    pub fn start_timer<M, O>(&mut self, after: Duration, step: &mut Step<M, O>) -> u64 {
        self.ids.0 += 1;
        step.wake(after, self.ids.0);
        self.ids.0
    }

    /// Starts timing anew once the log is past all that are watched.
    pub fn update<M>(&mut self, ledger: &mut Ledger, timeout: Duration, step: &mut Step<M, Event>) {
        while self.watched.pop_if(|request| !ledger.is_waiting(request)).is_some() {}
        let position = ledger.position();
        if !self.watched.is_empty() {
            if position - self.since >= self.patience(ledger) && repaired("hurry-before-expiry") {
                (self.since, self.ids.1) = (position, self.start_timer(Duration::ZERO, step));
            }
            return;
        }
        if !ledger.has_waiting(step) {
            return self.forgive();
        }
        (self.since, self.watched) = (position, ledger.most_overdue());
        if !repaired("time-a-batch") {
            self.watched.truncate(1);
        }
        self.has_warned = false;
        self.ids.1 = self.start_timer(timeout, step);
    }

    /// By how much the log may grow before they are late: a leader can order enough junk to expire
    /// them well within a timeout. It is not to blame for as many as its queue may have before them.
    fn patience(&self, ledger: &Ledger) -> u64 {
        let Config { lifetime, batch_requests, .. } = ledger.config;
        let ahead = if self.has_warned { ledger.queue.capacity } else { 0 };
        (lifetime / 8).max(batch_requests.saturating_mul(8).max(ahead) as u64)
    }

    pub fn is_waiting(&self) -> bool {
        !self.watched.is_empty()
    }

    /// Gives the leader, whoever it is now, a fresh start.
    pub fn forgive(&mut self) {
        (self.watched, self.ids.1) = (Vec::new(), u64::MAX);
    }

    /// The first time that those requests are late, all are told of them, so that they time them
    /// too. From the second on, it is the leader's fault, and this returns true.
    pub fn is_overdue<M: From<Relay>, O>(
        &mut self,
        timer: Timer,
        ledger: &Ledger,
        timeout: Duration,
        step: &mut Step<M, O>,
    ) -> bool {
        if timer.id != self.ids.1 {
            return false;
        }
        if repaired("retransmit") {
            step.broadcast(Relay(Request::join(&ledger.most_overdue())));
        }
        (self.since, self.ids.1) = (ledger.position(), self.start_timer(timeout, step));
        core::mem::replace(&mut self.has_warned, true)
    }
}

impl Ledger {
    /// Takes the caller's input, and passes submitted requests on to the leader.
    pub(super) fn input_under<M: Carries + From<Relay>>(
        &mut self,
        leader: Index,
        input: Input,
        step: &mut Step<M, Event>,
    ) -> Result<(), Error> {
        match input {
            Input::Submit(requests) => {
                let taken = self.submit(requests, |_| 0, step);
                taken.iter().for_each(|request| self.queue.mark_entered(&request.id()));
                self.relay(leader, taken, step);
            }
            Input::Backup(requests) => drop(self.submit(requests, |_| 0, step)),
            Input::Snapshot { height, state } => self.take_snapshot(height, &state, step)?,
        }
        Ok(())
    }

    /// Tells a new leader, or one that may have lost them, of the requests submitted here.
    pub(super) fn relay_waiting<M: From<Relay>, O>(&self, leader: Index, step: &mut Step<M, O>) {
        self.relay(
            leader,
            self.queue.entered().filter(|request| self.is_open(request)).cloned().collect(),
            step,
        );
    }

    fn relay<M: From<Relay>, O>(
        &self,
        leader: Index,
        requests: Vec<Request>,
        step: &mut Step<M, O>,
    ) {
        let mut rest = if leader == self.keys.me() { &[] } else { &requests[..] };
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |request: &&Request| {
                bytes += request.as_bytes().len();
                bytes <= self.config.batch_bytes
            };
            let count = rest.iter().take(self.config.batch_requests).take_while(fits).count();
            let (batch, later) = rest.split_at(count.max(1));
            step.messages.push((Target::One(leader), Relay(Request::join(batch)).into()));
            rest = later;
        }
    }

    pub(super) fn take_relay(&mut self, from: Index, Relay(batch): Relay) -> Verdict {
        if from != self.keys.me() {
            let requests = self.check_batch(&batch)?;
            // A batch comes a second time when it is late.
            if requests.iter().any(|request| self.queue.holds(request))
                && repaired("late-goes-first")
            {
                self.queue.urge(from, &requests);
            }
            self.adopt(from, &requests, 0);
        }
        Ok(())
    }
}
