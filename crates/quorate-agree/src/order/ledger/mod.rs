//! What every orderer has: waiting requests, the final log, and what a slow party needs of it.

mod admission;
mod checkpoints;
mod queue;
mod rogue;
mod seen;
mod store;
#[cfg(test)]
mod tests;
mod transfer;

use bytes::Bytes;
pub(crate) use checkpoints::Stable;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use self::{checkpoints::Checkpoints, queue::Queue, seen::Seen, store::Store, transfer::Transfers};
use super::{Block, ClientList, Config, Event, Refusal, Request, RequestId, promise::Promise};
use crate::{
    Error, Keys, Message, Step, Summary,
    error::Verdict,
    parts::{Digest, Shard, Tag, Vote},
    repaired,
};

/// The id of the ledger's timers. An orderer's own are above it.
pub(crate) const TRANSFER_TIMER: u64 = 0;

#[derive(Clone, Debug)]
pub(crate) struct Ledger {
    pub keys: Keys,
    pub config: Config,
    pub tag: Tag,
    pub queue: Queue,
    height: u64,
    seen: Seen,
    /// The clients, where the log decides on them.
    agreed: Option<ClientList>,
    store: Store,
    checkpoints: Checkpoints,
    transfers: Transfers,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum LedgerMessage {
    Checkpoint(u64, Digest, Vote),
    Stable(Stable),
    /// Send me your shard of what has this digest, and was used at this height. With
    /// [`transfer::RESERVE`]: keep this coming snapshot for me.
    Want(Digest, u64),
    Shard(Digest, Shard),
}

/// An orderer's messages.
pub(crate) trait Carries: From<LedgerMessage> {}

impl<M: From<LedgerMessage>> Carries for M {}

impl Ledger {
    pub fn new(keys: &Keys, config: Config, orderer: &str) -> Result<Self, Error> {
        config.check()?;
        let tag = keys.tag(orderer, &config.log);
        Ok(Self {
            keys: keys.clone(),
            tag: tag
                .child("interval", config.checkpoint_interval)
                .child("lifetime", config.lifetime),
            queue: Queue::new(keys, &config),
            height: 0,
            seen: Seen::new(config.lifetime),
            agreed: config.clients.1.as_ref().and_then(|registrar| registrar.list()),
            store: Store::default(),
            checkpoints: Checkpoints::default(),
            transfers: Transfers::default(),
            config,
        })
    }

    pub fn height(&self) -> u64 {
        self.height
    }

    pub fn position(&self) -> u64 {
        self.seen.position()
    }

    /// Whether the log would take this request now.
    pub fn is_open(&self, request: &Request) -> bool {
        self.check(request).is_ok()
    }

    fn check(&self, request: &Request) -> Result<(), Refusal> {
        check(&self.seen, self.agreed.as_ref(), request)
    }

    /// Whether it is in the queue, and the log would take it.
    pub fn is_waiting(&self, request: &Request) -> bool {
        self.is_open(request) && self.queue.holds(request)
    }

    /// Whether the log is past taking it.
    pub fn is_spent(&self, request: &Request) -> bool {
        self.seen.check(request).is_err_and(|reason| reason != Refusal::TooEarly)
    }

    /// Queues the caller's requests, each to be proposed from height `due` on. Returns those taken.
    pub fn submit<M>(
        &mut self,
        requests: Vec<Request>,
        due: impl Fn(&Request) -> u64,
        step: &mut Step<M, Event>,
    ) -> Vec<Request> {
        // The cheap checks come first, so that an overloaded party sheds load quickly.
        let mut room = self.queue.room(self.keys.me());
        let mut fits = |request: &Request| {
            let cost = if self.queue.holds(request) { 0 } else { Queue::cost(request) };
            room = room.checked_sub(cost).ok_or(Refusal::Overloaded)?;
            Ok(())
        };
        let cheap = requests.iter().map(|request| self.check(request).and_then(|()| fits(request)));
        let mut verdicts: Vec<_> = cheap.collect();
        self.authenticate(&requests, &mut verdicts);
        let mut taken = Vec::with_capacity(requests.len());
        for (request, verdict) in requests.into_iter().zip(verdicts) {
            // One that is made anew takes the place of the first, which would expire before it.
            let is_renewed = |first: &Request| first.expiry() < request.expiry();
            if verdict.is_ok() && self.queue.get(&request.id()).is_some_and(is_renewed) {
                self.queue.remove(&request.id());
            }
            match verdict
                .and_then(|()| self.queue.push(self.keys.me(), due(&request), request.clone()))
            {
                Ok(waiting) => {
                    waiting.is_given = true;
                    taken.push(request);
                }
                Err(reason) => step.outputs.push(Event::Refused { id: request.id(), reason }),
            }
        }
        taken
    }

    /// Queues what `peer` passed on, as far as its quota goes. The requests have been checked.
    pub fn adopt(&mut self, peer: Index, requests: &[Request], due: u64) {
        for request in requests {
            if self.is_open(request) && self.queue.push(peer, due, request.detached()).is_err() {
                break;
            }
        }
    }

    /// Takes a request that the log has gone past out of the queue, and tells whoever gave it.
    fn refuse<M>(&mut self, id: RequestId, reason: Refusal, step: &mut Step<M, Event>) {
        let is_given = self.queue.remove(&id).is_some_and(|waiting| waiting.is_given);
        if is_given && reason != Refusal::Delivered && repaired("refuse-expired") {
            step.outputs.push(Event::Refused { id, reason });
        }
    }

    /// After a restore. The skipped blocks may have had a request that the log no longer remembers.
    fn refuse_skipped<M>(&mut self, step: &mut Step<M, Event>) {
        let verdict = |request: &Request| Some((request.id(), self.check(request).err()?));
        for (id, reason) in self.queue.requests().filter_map(verdict).collect::<Vec<_>>() {
            let is_known = reason == Refusal::Delivered;
            self.refuse(id, if is_known { reason } else { Refusal::Unknown }, step);
        }
    }

    /// Whether any request waits. Those at the front that the log will not take are refused.
    pub fn has_waiting<M>(&mut self, step: &mut Step<M, Event>) -> bool {
        loop {
            let Some(first) = self.queue.requests().next() else { return false };
            let Err(reason) = self.check(first) else { return true };
            self.refuse(first.id(), reason, step);
        }
    }

    /// Makes the requests due that would expire by this position.
    pub fn hurry(&mut self, position: u64) {
        let expiring = self.queue.expiring(position).filter_map(|id| self.queue.get(&id).cloned());
        self.adopt(self.keys.me(), &expiring.collect::<Vec<_>>(), self.height + 1);
    }

    /// The next batch's worth of waiting requests that are due. They stay until they are final.
    pub fn next_batch(&mut self, due: u64) -> Vec<Request> {
        self.queue.take(due, &self.config, |request| {
            check(&self.seen, self.agreed.as_ref(), request).is_ok()
        })
    }

    /// What a leader proposes next. The others' queues may be in another order than its own, and a
    /// long one would outlast their patience. So what they say is late gets every other batch.
    pub fn next_proposal(&mut self) -> Vec<Request> {
        let urged = self.queue.take_urged(&self.config, |request| {
            check(&self.seen, self.agreed.as_ref(), request).is_ok()
        });
        if urged.is_empty() { self.next_batch(0) } else { urged }
    }

    /// The first batch's worth, whatever has been taken before.
    pub fn first_batch(&self, due: u64) -> Vec<Request> {
        self.queue.front(due, &self.config, |request| self.is_open(request))
    }

    /// The requests that have waited longest, as many as a batch holds and a peer takes from this party.
    pub fn most_overdue(&self) -> Vec<Request> {
        let mut batch = self.first_batch(u64::MAX);
        let mut room = Queue::quota(&self.config, self.keys.size().n());
        let fits = |request: &&Request| {
            room.checked_sub(Queue::cost(request)).map(|left| room = left).is_some()
        };
        batch.truncate(batch.iter().take_while(fits).count());
        batch
    }

    /// Makes `height` final, with those requests of the batches that the log has not seen.
    pub fn append<M>(
        &mut self,
        height: u64,
        batches: &[Bytes],
        annex: Bytes,
        step: &mut Step<M, Event>,
    ) {
        let first = self.position() + 1;
        let requests = batches.iter().filter_map(|batch| Request::split(batch.clone(), usize::MAX));
        let new = requests.flatten().filter(|request| {
            let is_new =
                admission::is_listed(self.agreed.as_ref(), request) && self.seen.insert(request);
            if is_new {
                self.queue.remove(&request.id());
                self.register(height, request);
            }
            is_new
        });
        let block = Block { annex, ..Block::new(height, first, new) };
        if !block.entries.is_empty() {
            step.outputs.push(Event::Block(block));
        }
        for id in self.queue.expiring(self.position()).collect::<Vec<_>>() {
            self.refuse(id, Refusal::Expired, step);
        }
        self.height = height;
        if height.is_multiple_of(self.config.checkpoint_interval) {
            self.start_checkpoint(step);
        }
    }

    pub fn receive<M: Carries>(
        &mut self,
        from: Index,
        message: LedgerMessage,
        step: &mut Step<M, Event>,
    ) -> Verdict {
        match message {
            LedgerMessage::Checkpoint(height, digest, vote) => {
                self.count_vote(from, height, digest, vote, step)?
            }
            LedgerMessage::Stable(stable) => self.learn_stable(stable, step)?,
            LedgerMessage::Want(transfer::RESERVE, height) => self.reserve_for(from, height),
            LedgerMessage::Want(digest, height) => self.serve(from, digest, height, step),
            LedgerMessage::Shard(digest, shard) => self.take_shard(from, digest, shard, step)?,
        }
        self.transfer(step);
        Ok(())
    }

    pub fn reconnected<M: Carries>(&mut self, peer: Index, step: &mut Step<M, Event>) {
        self.resend_checkpoints(peer, step);
        self.resend_reservation(peer, step);
        self.store.reconnected(peer, step);
    }

    /// Goes back to the last stable snapshot. The orderer must then replay the heights above it.
    pub fn recover<M>(
        &mut self,
        promises: &[(u64, Promise)],
        step: &mut Step<M, Event>,
    ) -> Result<(), Error> {
        if !self.config.is_durable || self.height > 0 {
            return Err(Error::Recovery("only a new, durable orderer can recover"));
        }
        for (height, promise) in promises {
            if let Promise::Blob(bytes) = promise {
                self.store.insert(*height, Digest::of_bytes(bytes), bytes.clone());
            }
        }
        self.recover_checkpoint(promises, step)
    }
}

fn check(seen: &Seen, agreed: Option<&ClientList>, request: &Request) -> Result<(), Refusal> {
    seen.check(request)?;
    admission::is_listed(agreed, request).then_some(()).ok_or(Refusal::NotAdmitted)
}

impl Message for LedgerMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Checkpoint(..) => "checkpoint",
            Self::Stable(_) => "stable",
            Self::Want(..) => "want",
            Self::Shard(..) => "shard",
        })
    }
}
