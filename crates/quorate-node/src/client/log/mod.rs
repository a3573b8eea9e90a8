mod numbers;
mod settle;

use std::{
    collections::BTreeMap,
    sync::{Mutex, atomic::AtomicUsize},
    time::{Duration, Instant},
};

use quorate_agree::{Identity, Index, order::Client};
use quorate_coin::lottery::{Entries, Outcome as Drawn, Terms};
use quorate_files::{Receipt, text};
use quorate_group::rand_core::Rng;
use quorate_sign::bls::{BlsG1, Signature};

use super::{Certificate, Reply, Sealing, Submission, Ticket, fanout::Silence, latest::Latest};
use crate::{
    Call, Committee, NodeError,
    api::{MAX_BODY, MAX_CERTIFIED, MAX_REQUESTS},
    error::invalid,
    service::{
        envelope::{self, Envelope, Operation},
        replies::{Answer, Kind},
    },
    system_rng,
};

/// After this, a call is made again with another member as the first to be asked.
const RETRY_AFTER: Duration = Duration::from_secs(4);
const PAUSE: Duration = Duration::from_millis(250);

/// Writes to a committee's log. Each request takes effect once, however often it is sent.
///
/// It sends every request to all members, and accepts a reply when `t + 1` have signed it.
/// It follows the committee through every change that the reply key has signed.
/// Threads may share it. Together they must have fewer than 4,096 requests under way.
#[derive(Debug)]
pub struct LogClient {
    latest: Latest,
    identity: Identity,
    signer: Client,
    key: [u8; 32],
    timeout: Duration,
    /// `None` until the members have been asked.
    next_number: Mutex<Option<u64>>,
    turn: AtomicUsize,
}

type Settled = Result<(Answer, Option<Signature<BlsG1>>), NodeError>;

impl LogClient {
    /// A client with this key, which the members must have admitted.
    pub fn new(committee: Committee, identity: Identity) -> Self {
        Self {
            key: *identity.public_key().as_bytes(),
            signer: Client::new(identity.clone(), committee.chain().hash()),
            identity,
            timeout: Duration::from_secs(30),
            next_number: Mutex::new(None),
            turn: AtomicUsize::new(system_rng().next_u32() as usize),
            latest: Latest::new(committee),
        }
    }

    /// The committee in the latest epoch that this client has met. Store it to start from there.
    pub fn committee(&self) -> Committee {
        self.latest.get().committee.clone()
    }

    /// For how long a request is retried. The default is 30 s.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400 * 365)), ..self }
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
        let terms = Terms::new(id, entries, pick).map_err(invalid)?;
        let prepare = || {
            Ok(self
                .sign(self.ticket()?, Operation::Draw, &terms.to_bytes(), Sealing::Plain)?
                .certified())
        };
        let (answer, signature) = self.settle_one(prepare).map_err(|error| match error {
            // Drawing again is harmless, so no ticket is needed.
            NodeError::Unconfirmed { cause, .. } => NodeError::TryLater(cause),
            error => error,
        })?;
        match (answer.kind, Drawn::from_bytes(&answer.result), signature) {
            (Kind::Draw, Ok(outcome), Some(signature)) => {
                let chain_hash = self.latest.get().committee.chain().hash();
                Receipt::new(
                    chain_hash,
                    answer.request,
                    answer.position,
                    outcome,
                    entries,
                    signature,
                )
                .map_err(invalid)
            }
            (Kind::DrawConflict, Ok(first), _) => {
                let (position, first) = (first.position(), first.terms());
                let difference = match first.root() == terms.root() {
                    true => format!("for {} winners", first.pick()),
                    false => format!("from a different list, of {} entries", first.count()),
                };
                Err(invalid(format!(
                    "the id {} was drawn at position {position} {difference}",
                    text::quote(id)
                )))
            }
            _ => Err(invalid("the committee has no room for more draws")),
        }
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
        check_size(payload.as_ref())?;
        self.sign(ticket, Operation::Application, payload.as_ref(), sealing)
    }

    /// Sends requests together, which is much faster than one by one, and retries until each has
    /// its reply or the time is up. Sending one again is always safe.
    pub fn send(&self, submissions: &[Submission]) -> Vec<Result<Reply, NodeError>> {
        let (mut replies, mut rest, deadline) =
            (Vec::new(), submissions, Instant::now() + self.timeout);
        while let [first, ..] = rest {
            let (limit, mut bytes) =
                (if first.is_certified { MAX_CERTIFIED } else { MAX_REQUESTS }, 0);
            let fits = |next: &&Submission| {
                bytes += next.request.as_bytes().len();
                bytes <= MAX_BODY && next.is_certified == first.is_certified
            };
            let (call, later) =
                rest.split_at(rest.iter().take(limit).take_while(fits).count().max(1));
            replies.extend(self.settle(call, deadline).into_iter().map(reply));
            rest = later;
        }
        replies
    }

    fn sign(
        &self,
        ticket: Ticket,
        operation: Operation,
        payload: &[u8],
        sealing: Sealing,
    ) -> Result<Submission, NodeError> {
        let (Ticket { number, nonce }, seal) =
            (ticket, *self.latest.get().committee.keys().seal.public_key());
        let envelope = zeroize::Zeroizing::new(Envelope { operation, nonce, payload }.to_bytes());
        let request = match sealing {
            Sealing::Sealed => {
                self.signer.sealed_request(number, u64::MAX, &*envelope, &seal, &mut system_rng())
            }
            Sealing::Plain => self.signer.request(number, u64::MAX, &*envelope),
        };
        let request = request.map_err(invalid)?;
        Ok(Submission {
            ticket,
            digest: envelope::digest(&request.id(), &envelope),
            request,
            is_certified: false,
        })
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

fn check_size(payload: &[u8]) -> Result<(), NodeError> {
    let too_large = || invalid(format!("a request holds at most {} bytes", Call::MAX_PAYLOAD));
    (payload.len() <= Call::MAX_PAYLOAD).then_some(()).ok_or_else(too_large)
}

fn describe(silences: &BTreeMap<Index, Silence>) -> String {
    silences
        .iter()
        .take(4)
        .map(|(member, silence)| format!("; member {member}: {silence}"))
        .collect()
}

fn reply(settled: Settled) -> Result<Reply, NodeError> {
    let (answer, signature) = settled?;
    let (position, result) = (answer.position, answer.result.clone());
    match answer.kind {
        Kind::Application => Ok(Reply {
            position,
            result,
            certificate: signature.map(|signature| Certificate { answer, signature }),
        }),
        _ => Err(invalid(format!(
            "the request took effect at position {position}, but its result is too long to send"
        ))),
    }
}
