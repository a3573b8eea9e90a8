//! Sending one call to all members, again and again, until each of its requests has a verdict.

use std::{
    collections::BTreeMap,
    sync::{PoisonError, atomic::Ordering},
    thread::sleep,
    time::Instant,
};

use quorate_agree::{Index, order::Request};

use super::{LogClient, PAUSE, RETRY_AFTER, Settled, describe};
use crate::{
    Call, NodeError, Submission,
    api::{self, Outcome},
    client::{
        fanout::{Call as HttpCall, Silence},
        votes::{Verdict, Votes},
    },
    error::invalid,
    service::replies::Fate,
};

impl LogClient {
    /// For requests that fit in one call.
    pub(super) fn settle(&self, submissions: &[Submission], deadline: Instant) -> Vec<Settled> {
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
