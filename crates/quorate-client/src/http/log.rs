use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use quorate_agree::Identity;
use quorate_coin::lottery::Entries;
use quorate_files::{CoinReceipt, Receipt};

use super::transport::Transport;
use crate::{
    Committee, NodeError, Reply, Sealing, Submission, Ticket,
    api::envelope::Operation,
    core::{
        Draw, NumberSearch, Numbers, Settled, Settlement, Toss, Writer, calls, check_size, reply,
    },
    system_rng,
};

/// Writes to a committee's log. Each request takes effect once, however often it is sent.
///
/// It sends every request to all members, and accepts a reply when `t + 1` have signed it.
/// It follows the committee through every change that the reply key has signed.
/// Threads may share it. Together they must have fewer than 4,096 requests under way.
#[derive(Debug)]
pub struct LogClient {
    writer: Writer,
    transport: Transport,
    numbers: Mutex<Numbers>,
    timeout: Duration,
}

impl LogClient {
    /// A client with this key, which the members must have admitted.
    pub fn new(committee: Committee, identity: Identity) -> Self {
        Self {
            writer: Writer::new(committee, identity, &mut system_rng()),
            transport: Transport::default(),
            numbers: Mutex::default(),
            timeout: Duration::from_secs(30),
        }
    }

    /// The committee in the latest epoch that this client has met. Store it to start from there.
    pub fn committee(&self) -> Committee {
        Committee::clone(&self.writer.committee())
    }

    /// For how long a request is retried. The default is 30 s.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(super::LONGEST), ..self }
    }

    /// Has a request executed, and returns the reply.
    pub fn submit(&self, payload: impl AsRef<[u8]>) -> Result<Reply, NodeError> {
        self.submit_with(|| self.prepare(&payload, Sealing::Plain))
    }

    /// [`Self::submit`] for a request that nobody can read before its place is final.
    pub fn submit_sealed(&self, payload: impl AsRef<[u8]>) -> Result<Reply, NodeError> {
        self.submit_with(|| self.prepare(&payload, Sealing::Sealed))
    }

    /// Sends what `prepare` makes, and makes it anew if its number was lost to another user of the key.
    pub fn submit_with(
        &self,
        prepare: impl Fn() -> Result<Submission, NodeError>,
    ) -> Result<Reply, NodeError> {
        reply(self.settle_one(prepare))
    }

    /// Commits to a list, and then draws `pick` winners from it. An id is drawn only once: asking
    /// again gives the same winners, and other terms are refused.
    pub fn draw(&self, id: &str, entries: &Entries, pick: usize) -> Result<Receipt, NodeError> {
        let draw = Draw::new(&self.writer, id, entries, pick)?;
        draw.receipt(self.settle_one(|| draw.sign(self.ticket()?, &mut system_rng())))
    }

    /// Tosses this client's coin of this name. Nobody can know its value before the request is
    /// ordered, and it is the same whenever it is asked for again. The name is public.
    pub fn coin(&self, name: &str) -> Result<CoinReceipt, NodeError> {
        let toss = Toss::new(&self.writer, name)?;
        toss.receipt(self.settle_one(|| toss.sign(self.ticket()?, &mut system_rng())))
    }

    /// Signs a request, under this client's next number.
    pub fn prepare(
        &self,
        payload: impl AsRef<[u8]>,
        sealing: Sealing,
    ) -> Result<Submission, NodeError> {
        check_size(payload.as_ref())?;
        self.resume(self.ticket()?, payload, sealing)
    }

    /// Makes a request again. With the same payload, at most one of the two takes effect.
    pub fn resume(
        &self,
        ticket: Ticket,
        payload: impl AsRef<[u8]>,
        sealing: Sealing,
    ) -> Result<Submission, NodeError> {
        let request = (Operation::Application, payload.as_ref());
        self.writer.sign(ticket, request, sealing, &mut system_rng())
    }

    /// Sends requests together, which is much faster than one by one, and retries until each has
    /// its reply or the time is up. Sending one again is always safe.
    pub fn send(&self, submissions: &[Submission]) -> Vec<Result<Reply, NodeError>> {
        let deadline = Instant::now() + self.timeout;
        calls(submissions).flat_map(|call| self.settle(call, deadline)).map(reply).collect()
    }

    fn numbers(&self) -> MutexGuard<'_, Numbers> {
        self.numbers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The lock is held while the members are asked, so that one thread asks for all. The wait for
    /// it counts toward the timeout.
    fn ticket(&self) -> Result<Ticket, NodeError> {
        let (began, mut numbers, rng) = (Instant::now(), self.numbers(), &mut system_rng());
        loop {
            if let Some(ticket) = numbers.ticket(rng) {
                return ticket;
            }
            let search = NumberSearch::new(
                &self.writer,
                self.timeout.saturating_sub(began.elapsed()),
                system_rng(),
            );
            numbers.start_after(self.transport.run(search)?, rng);
        }
    }

    fn settle(&self, call: &[Submission], deadline: Instant) -> Vec<Settled> {
        let timeout = deadline.saturating_duration_since(Instant::now());
        let settled = self.transport.run(Settlement::new(&self.writer, call, timeout));
        if settled.iter().any(Numbers::are_overtaken) {
            *self.numbers() = Numbers::default();
        }
        settled
    }

    fn settle_one(&self, prepare: impl Fn() -> Result<Submission, NodeError>) -> Settled {
        let deadline = Instant::now() + self.timeout;
        loop {
            match self.settle(&[prepare()?], deadline).remove(0) {
                Err(NodeError::NumberLost) if Instant::now() < deadline => {}
                settled => return settled,
            }
        }
    }
}
