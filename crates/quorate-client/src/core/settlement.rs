//! Sending one call to all members, again and again, until each of its requests has a verdict.

use std::{collections::BTreeMap, iter, mem, sync::Arc, time::Duration};

use bytes::Bytes;
use quorate_agree::{Index, order::Request};
use quorate_coin::Coin;
use quorate_sign::bls::{BlsG1, Signature};

use super::{
    Action, Exchange, Query, Response, Silence, Writer,
    exchange::{PAUSE, RETRY_AFTER, describe},
    open_answer,
    votes::{Verdict, Votes},
};
use crate::{
    Certificate, Committee, NodeError, Reply, Submission, Ticket,
    api::{
        answer::{Answer, Fate, Kind, Outcome},
        call::{self, MAX_BODY, MAX_CERTIFIED, MAX_REQUESTS, MAX_RESULT},
    },
    error::invalid,
    wire::Digest,
};

/// A request that has taken effect.
#[derive(Debug)]
pub struct Executed {
    pub(super) answer: Answer,
    /// The reply key's, if that was asked for.
    pub(super) signature: Option<Signature<BlsG1>>,
    randomness: Option<Coin>,
    origin: ([u8; 32], Ticket),
}

pub type Settled = Result<Executed, NodeError>;

/// Cuts submissions into runs that each fit in one call.
pub fn calls(mut rest: &[Submission]) -> impl Iterator<Item = &[Submission]> {
    iter::from_fn(move || {
        let (wants, mut bytes) = (rest.first()?.wants, 0);
        let limit = if wants.signature { MAX_CERTIFIED } else { MAX_REQUESTS };
        let fits = |next: &&Submission| {
            bytes += next.request.as_bytes().len();
            bytes <= MAX_BODY && next.wants == wants
        };
        let count = rest.iter().take(limit).take_while(fits).count();
        rest.split_off(..count.max(1))
    })
}

/// What the application's caller gets.
pub fn reply(settled: Settled) -> Result<Reply, NodeError> {
    let Executed { answer, signature, randomness, origin } = settled?;
    let (position, result) = (answer.position, answer.result.clone());
    match answer.kind {
        Kind::Application => Ok(Reply {
            position,
            result,
            certificate: signature.map(|signature| Certificate {
                answer,
                signature,
                origin: Some(origin),
            }),
            randomness,
        }),
        _ => Err(invalid(format!(
            "the request took effect at position {position}, but its result is too long to send"
        ))),
    }
}

/// Settles one of the [`calls`].
#[derive(Debug)]
pub struct Settlement<'a> {
    writer: &'a Writer,
    submissions: &'a [Submission],
    committee: Arc<Committee>,
    timeout: Duration,
    body: Bytes,
    question: Digest,
    signature: String,
    /// For each request.
    tallies: Vec<Tally>,
    silences: BTreeMap<Index, Silence>,
    /// How long the next query may take.
    patience: Duration,
    asked: Option<Asked>,
}

#[derive(Debug, Default)]
struct Tally {
    votes: Votes,
    verdict: Option<Verdict>,
}

/// The query under way.
#[derive(Clone, Copy, Debug)]
struct Asked {
    /// The position of the member that is to propose the requests. The others are its backups.
    first: usize,
    until: Duration,
}

impl<'a> Settlement<'a> {
    pub fn new(writer: &'a Writer, submissions: &'a [Submission], timeout: Duration) -> Self {
        let requests: Vec<_> = submissions.iter().map(|it| it.request.clone()).collect();
        let (body, committee) = (Request::join(&requests), writer.committee());
        let question = call::question("submit", &committee.chain().hash(), &body);
        Self {
            writer,
            submissions,
            committee,
            timeout,
            body,
            question,
            signature: call::sign_call(&writer.identity, &question),
            tallies: submissions.iter().map(|_| Tally::default()).collect(),
            silences: BTreeMap::new(),
            patience: RETRY_AFTER,
            asked: None,
        }
    }

    fn open_tallies(&self) -> impl Iterator<Item = &Tally> {
        self.tallies.iter().filter(|tally| tally.verdict.is_none())
    }

    fn is_settled(&self) -> bool {
        self.open_tallies().next().is_none()
    }

    fn ask(&mut self, now: Duration) -> Action<Vec<Settled>> {
        if self.is_settled() || now >= self.timeout {
            let tallies = self.submissions.iter().zip(mem::take(&mut self.tallies));
            return Action::Finish(tallies.map(|(it, tally)| self.conclude(it, tally)).collect());
        }
        let first = self.writer.next_turn() % self.committee.size().n();
        let until = self.timeout.min(now + self.patience);
        self.asked = Some(Asked { first, until });

        let wants = self.submissions.first().map(|it| it.wants).unwrap_or_default();
        let path = |member: Index| {
            let flags = [
                ("backup", member.position() != first),
                ("shares", wants.signature),
                ("randomness", wants.randomness),
            ];
            let flags = flags.into_iter().filter_map(|(flag, is_set)| is_set.then_some(flag));
            Some(format!("/log/submit?{}", flags.collect::<Vec<_>>().join("&")))
        };
        let limit = self.submissions.len() * (MAX_RESULT + 256) + 1024;
        let mut query = Query::new(self.committee.members(), path, limit, until - now);
        query.body = Some(self.body.clone());
        query.headers.push((call::SIGNATURE_HEADER, self.signature.clone()));
        Action::Ask(query.in_epoch_of(&self.committee))
    }

    fn count(&mut self, member: Index, outcomes: Vec<Outcome>) {
        self.silences.remove(&member);
        for ((tally, submission), outcome) in
            self.tallies.iter_mut().zip(self.submissions).zip(outcomes)
        {
            if tally.verdict.is_none() {
                tally.verdict = tally.votes.add(member, outcome, &self.committee, submission);
            }
        }
    }

    /// Gives up on the query under way, and makes the next at once if that can help.
    fn ask_again(&mut self, now: Duration, Asked { first, until }: Asked) -> Action<Vec<Settled>> {
        self.asked = None;
        // A large call over a slow link may need longer.
        if now >= until {
            self.patience *= 2;
        }
        let is_overloaded = self.open_tallies().any(|it| it.votes.count(&Outcome::Overloaded) > 0);
        let was_first_silent = self.silences.keys().any(|member| member.position() == first);
        if was_first_silent && !is_overloaded && self.silences.len() <= self.committee.size().t() {
            self.ask(now)
        } else {
            Action::Sleep(PAUSE)
        }
    }

    fn conclude(&self, submission: &Submission, Tally { votes, verdict }: Tally) -> Settled {
        let is_busy = |silence: &Silence| matches!(silence, Silence::TryLater(_));
        let agreed = verdict
            .is_none()
            .then(|| votes.answer_of(self.committee.size().one_honest()))
            .flatten();
        // It has taken effect, which its sender must learn even without the randomness.
        let bare = agreed.filter(|_| !submission.wants.signature).cloned().map(Fate::Answered);
        let cause = match verdict.or(bare.map(|fate| Verdict::Settled(fate, None, None))) {
            Some(Verdict::Settled(Fate::Answered(answer), signature, randomness))
                if answer.request == submission.digest =>
            {
                let randomness = randomness.map(Coin::from_bytes);
                let origin = (self.writer.key(), submission.ticket);
                return Ok(Executed { answer, signature, randomness, origin });
            }
            Some(Verdict::Settled(Fate::Forgotten, ..)) => return Err(NodeError::Forgotten),
            Some(Verdict::Settled(..)) => return Err(NodeError::NumberLost),
            Some(Verdict::Refused(Outcome::NotAdmitted)) => return Err(NodeError::NotAdmitted),
            Some(Verdict::Refused(_)) => {
                return Err(invalid("the members refuse the request: is this their group file?"));
            }
            None if let Some(answer) = agreed => {
                format!(
                    "it is at position {}, but too few members give a valid share; they may run the first release{}",
                    answer.position,
                    describe(&self.silences)
                )
            }
            None if votes.count(&Outcome::NotAdmitted) > 0 => {
                "some members have not admitted this client".into()
            }
            None if votes.count(&Outcome::Overloaded) > 0
                || self.silences.values().any(is_busy) =>
            {
                format!("the members are overloaded{}", describe(&self.silences))
            }
            None => format!("too few members have answered{}", describe(&self.silences)),
        };
        Err(NodeError::Unconfirmed { ticket: submission.ticket, cause })
    }
}

impl Exchange for Settlement<'_> {
    type Output = Vec<Settled>;

    fn step(&mut self, now: Duration, heard: Option<(Index, Response)>) -> Action<Self::Output> {
        let Some(asked) = self.asked else { return self.ask(now) };
        let Some((member, response)) = heard else { return self.ask_again(now, asked) };

        let answerer = &self.committee.members()[member.position()];
        let silence = match open_answer(answerer, &self.question, response) {
            Ok(outcomes) => {
                self.count(member, outcomes);
                return if self.is_settled() { self.ask(now) } else { Action::Listen(None) };
            }
            Err(silence) => silence,
        };

        if let Some(next) = self.writer.latest.after(&self.committee, &silence) {
            // The members are numbered anew, so their words so far no longer add up.
            (self.committee, self.silences) = (next, BTreeMap::new());
            self.tallies.iter_mut().for_each(|tally| tally.votes = Votes::default());
            return self.ask(now);
        }
        self.silences.insert(member, silence);
        // The others would wait for it a while. Asking another is faster.
        if member.position() == asked.first && self.silences.len() <= self.committee.size().t() {
            self.ask_again(now, asked)
        } else {
            Action::Listen(None)
        }
    }
}

/// For a request that is harmless to make anew, so that no ticket is needed.
pub(super) fn repeatable(settled: Settled) -> Settled {
    settled.map_err(|error| match error {
        NodeError::Unconfirmed { cause, .. } => NodeError::TryLater(cause),
        error => error,
    })
}
