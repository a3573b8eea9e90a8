use std::{
    collections::BTreeMap,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    thread::sleep,
    time::{Duration, Instant},
};

use quorate_agree::{
    Identity, Index,
    order::{Client, Request},
};
use quorate_coin::lottery::{Entries, Outcome as Drawn, Terms};
use quorate_files::{Receipt, text};
use quorate_group::{hex, rand_core::Rng};
use quorate_sign::bls::{BlsG1, Signature};

use super::{
    Certificate, Reply, Sealing, Submission, Ticket,
    fanout::{Call as HttpCall, Silence},
    latest::Latest,
    votes::{Verdict, Votes},
};
use crate::{
    Call, Committee, NodeError,
    api::{self, MAX_BODY, MAX_CERTIFIED, MAX_REQUESTS, Outcome},
    error::invalid,
    service::{
        envelope::{self, Envelope, Operation},
        replies::{Answer, Fate, Kind},
    },
    system_rng,
};

/// After this, a call is made again with another member as the first to be asked.
const RETRY_AFTER: Duration = Duration::from_secs(4);
const PAUSE: Duration = Duration::from_millis(250);
/// A new process starts up to this far past the highest number, to miss others that use its key.
const SPREAD: u64 = 64;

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

    fn ticket(&self) -> Result<Ticket, NodeError> {
        let mut next = self.next_number.lock().unwrap_or_else(PoisonError::into_inner);
        let number = match *next {
            Some(number) => number,
            None => self.highest_number()?.saturating_add(1 + system_rng().next_u64() % SPREAD),
        };
        *next =
            Some(number.checked_add(1).ok_or_else(|| invalid("this key has used up its numbers"))?);
        Ok(Ticket { number, nonce: system_rng().next_u64().to_be_bytes() })
    }

    /// A number that an honest member has seen this client reach.
    fn highest_number(&self) -> Result<u64, NodeError> {
        let (mut reach, deadline) = (self.latest.get(), Instant::now() + self.timeout);
        let (mut heard, mut silences) = (BTreeMap::<Index, u64>::new(), BTreeMap::new());
        'asking: while Instant::now() < deadline {
            let (size, mut nonce) = (reach.committee.size(), [0; 16]);
            system_rng().fill_bytes(&mut nonce);
            let path = format!("/log/clients/{}/{}", hex::encode(&self.key), hex::encode(&nonce));
            let question = api::question(
                "number",
                &reach.committee.chain().hash(),
                &[&self.key[..], &nonce].concat(),
            );
            let call = HttpCall {
                body: None,
                headers: vec![reach.epoch_header()],
                question,
                limit: 1024,
                deadline: deadline.min(Instant::now() + RETRY_AFTER),
            };
            let answers = reach.fanout.call(|_| Some(path.clone()), call);
            for (member, answer) in &answers {
                match answer {
                    Ok(highest) => drop(heard.insert(member, highest)),
                    Err(silence) if self.latest.has_left(&reach, &silence) => {
                        (reach, (heard, silences)) = (self.latest.get(), Default::default());
                        continue 'asking;
                    }
                    Err(silence) => drop(silences.insert(member, silence)),
                }
                if heard.len() >= size.all_honest() {
                    // A liar and a member that lags could outvote the rest, so hear those too.
                    while heard.values().min() != heard.values().max()
                        && let Ok((member, answer)) = answers.recv_timeout(PAUSE)
                    {
                        heard.extend(answer.map(|highest| (member, highest)));
                    }
                    let mut numbers: Vec<_> = heard.into_values().collect();
                    numbers.sort_unstable_by(|a, b| b.cmp(a));
                    return Ok(numbers[size.t()]);
                }
            }
            sleep(PAUSE);
        }
        silences.retain(|member, _| !heard.contains_key(member));
        let counts = format!(
            "{} of the {} members that it takes answer",
            heard.len(),
            reach.committee.size().all_honest()
        );
        Err(NodeError::TryLater(format!(
            "nothing was sent, as only {counts}{}",
            describe(&silences)
        )))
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

    /// For requests that fit in one call.
    fn settle(&self, submissions: &[Submission], deadline: Instant) -> Vec<Settled> {
        let body = Request::join(
            &submissions.iter().map(|submission| submission.request.clone()).collect::<Vec<_>>(),
        );
        let mut reach = self.latest.get();
        let question = api::question("submit", &reach.committee.chain().hash(), &body);
        let signature = api::sign_call(&self.identity, &question);
        let is_certified = submissions[0].is_certified;
        let mut tallies: Vec<(Votes, Option<Verdict>)> =
            submissions.iter().map(|_| Default::default()).collect();
        let (mut open, mut silences) = (submissions.len(), BTreeMap::new());
        let mut patience = RETRY_AFTER;
        'asking: while open > 0 && Instant::now() < deadline {
            let (size, until) = (reach.committee.size(), deadline.min(Instant::now() + patience));
            let first = self.turn.fetch_add(1, Ordering::Relaxed) % size.n();
            let path = |member: Index| {
                let flags = [("backup", member.position() != first), ("shares", is_certified)];
                let flags: Vec<_> =
                    flags.iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| *flag).collect();
                Some(format!("/log/submit?{}", flags.join("&")))
            };
            let limit = submissions.len() * (Call::MAX_RESULT + 256) + 1024;
            let call = HttpCall {
                body: Some(body.clone()),
                headers: vec![(api::SIGNATURE_HEADER, signature.clone()), reach.epoch_header()],
                question,
                limit,
                deadline: until,
            };
            for (member, answer) in reach.fanout.call::<Vec<Outcome>>(path, call) {
                let outcomes = match answer {
                    Ok(outcomes) => outcomes,
                    // The members are numbered anew, so their words so far no longer add up.
                    Err(silence) if self.latest.has_left(&reach, &silence) => {
                        (reach, silences) = (self.latest.get(), BTreeMap::new());
                        tallies.iter_mut().for_each(|(votes, _)| *votes = Votes::default());
                        continue 'asking;
                    }
                    Err(silence) => {
                        silences.insert(member, silence);
                        // The others would wait for it a while. Asking another is faster.
                        if member.position() == first && silences.len() <= size.t() {
                            break;
                        }
                        continue;
                    }
                };
                silences.remove(&member);
                for ((votes, verdict), outcome) in
                    tallies.iter_mut().zip(outcomes).filter(|((_, verdict), _)| verdict.is_none())
                {
                    *verdict = votes.add(member, outcome, &reach.committee, is_certified);
                    open -= usize::from(verdict.is_some());
                }
                if open == 0 {
                    break;
                }
            }
            // A large call over a slow link may need longer.
            if Instant::now() >= until {
                patience *= 2;
            }
            let is_overloaded = || {
                tallies.iter().any(|(votes, verdict)| {
                    verdict.is_none() && votes.count(&Outcome::Overloaded) > 0
                })
            };
            if open > 0
                && (silences.len() > size.t()
                    || is_overloaded()
                    || !silences.keys().any(|member| member.position() == first))
            {
                sleep(PAUSE);
            }
        }
        let conclude =
            |(submission, (votes, verdict))| self.conclude(submission, &votes, verdict, &silences);
        submissions.iter().zip(tallies).map(conclude).collect()
    }

    fn conclude(
        &self,
        submission: &Submission,
        votes: &Votes,
        verdict: Option<Verdict>,
        silences: &BTreeMap<Index, Silence>,
    ) -> Settled {
        let cause = match verdict {
            Some(Verdict::Settled(Fate::Answered(answer), signature))
                if answer.request == submission.digest =>
            {
                return Ok((answer, signature));
            }
            Some(Verdict::Settled(fate, _)) => {
                // Other users of the key have gone ahead.
                *self.next_number.lock().unwrap_or_else(PoisonError::into_inner) = None;
                return Err(if fate == Fate::Forgotten {
                    NodeError::Forgotten
                } else {
                    NodeError::NumberLost
                });
            }
            Some(Verdict::Refused(Outcome::NotAdmitted)) => return Err(NodeError::NotAdmitted),
            Some(Verdict::Refused(_)) => {
                return Err(invalid("the members refuse the request: is this their group file?"));
            }
            None if votes.count(&Outcome::NotAdmitted) > 0 => {
                "some members have not admitted this client".into()
            }
            None if votes.count(&Outcome::Overloaded) > 0
                || silences.values().any(|silence| matches!(silence, Silence::TryLater(_))) =>
            {
                format!("the members are overloaded{}", describe(silences))
            }
            None => format!("too few members have answered{}", describe(silences)),
        };
        Err(NodeError::Unconfirmed { ticket: submission.ticket, cause })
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
