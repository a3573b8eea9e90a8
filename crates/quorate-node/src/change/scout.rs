//! Asking the members over HTTP, without ever waiting for one.

use std::{
    collections::{BTreeMap, HashMap},
    sync::mpsc::TryRecvError,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::Index;

use super::{
    Era,
    attempt::{self, Attempt},
    report::{self, Excerpt, Inquiry, Report},
};
use crate::client::fanout::{Answers, Call, Fanout};

const SMALL_MOTION: usize = 1024;
const TIMEOUT: Duration = Duration::from_secs(5);
/// For how long the member that is asked for items may lag behind the others.
const PATIENCE: Duration = Duration::from_millis(500);

pub(super) struct Scout {
    era: Era,
    fanout: Fanout,
    /// When each member was last asked, and its answer if that is still to come.
    calls: BTreeMap<Index, (Instant, Option<Answers<Report>>)>,
    /// Each member's latest answer.
    pub reports: BTreeMap<Index, Report>,
    /// Why those gave none who gave none the last time.
    pub silences: BTreeMap<Index, String>,
    /// The attempt as `t + 1` members have it, at a node that does not vote.
    pub attempt: Option<Attempt>,
    /// Whose turn it is to give items, and since when one has been missing.
    source: (usize, Option<Instant>),
    /// Whose turn it is to take motions.
    relay: usize,
}

impl Scout {
    /// `turn` spreads the nodes' requests over the members.
    pub fn new(era: &Era, turn: usize) -> Self {
        let (calls, reports, silences, attempt) = Default::default();
        let (fanout, source) = (Fanout::new(era.members()), (turn, None));
        Self { era: era.clone(), fanout, calls, reports, silences, attempt, source, relay: turn }
    }

    /// Takes the answers that have come, and asks again those who were last asked `pause` ago.
    pub fn poll(
        &mut self,
        members: impl Iterator<Item = Index>,
        inquiry: Inquiry,
        pause: Duration,
    ) {
        for (&member, (_, call)) in &mut self.calls {
            match call.as_ref().map(Answers::try_recv) {
                Some(Err(TryRecvError::Empty)) | None => continue,
                Some(Ok((_, Ok(report)))) => {
                    drop((self.reports.insert(member, report), self.silences.remove(&member)))
                }
                Some(Ok((_, Err(silence)))) => {
                    drop(self.silences.insert(member, silence.to_string()))
                }
                Some(Err(TryRecvError::Disconnected)) => {}
            }
            *call = None;
        }
        for member in members {
            let is_due =
                |(at, call): &(Instant, Option<_>)| call.is_none() && at.elapsed() >= pause;
            if self.calls.get(&member).is_none_or(is_due) {
                let wants_items = member.position() == self.source.0 % self.era.size().n();
                let inquiry = Inquiry { wants_items, ..inquiry };
                let call = call(None, inquiry.question());
                let answers = self.fanout.call(|to| (to == member).then(|| inquiry.path()), call);
                self.calls.insert(member, (Instant::now(), Some(answers)));
            }
        }
    }

    /// The attempt's number, and how much of its record is here.
    pub fn known(&self) -> (u64, u64) {
        self.attempt.as_ref().map_or((0, 0), |it| (it.number, it.record.len() as u64))
    }

    /// Takes the items that `t + 1` members vouch for. A holder deals its shares to whoever these
    /// name, so one member's word will not do.
    pub fn follow(&mut self) {
        let excerpts: Vec<&Excerpt> = (self.reports.values())
            .filter_map(|report| match report {
                Report::Here { excerpt, .. } => excerpt.as_ref(),
                Report::Elsewhere(_) => None,
            })
            .collect();
        let vouched = |number: u64, place: u64| {
            let said =
                || excerpts.iter().filter(|it| it.attempt == number).filter_map(|it| it.get(place));
            let mut counts = HashMap::new();
            said().for_each(|(hash, _)| *counts.entry(hash).or_insert(0) += 1);
            let (hash, _) =
                counts.into_iter().find(|(_, count)| *count >= self.era.size().one_honest())?;
            Some(said().filter_map(|(_, item)| item).find(|item| attempt::hash(item) == *hash))
        };
        loop {
            let (number, known) = self.known();
            let mut later = excerpts.iter().map(|it| it.attempt).filter(|&other| other > number);
            let opening = later.find_map(|later| vouched(later, 0));
            let is_taken = match (opening, opening.or_else(|| vouched(number, known))) {
                (_, None) => return self.source.1 = None,
                (_, Some(None)) => break,
                (Some(_), Some(Some(item))) => {
                    Attempt::open(&self.era, item).map(|attempt| self.attempt = Some(attempt))
                }
                (None, Some(Some(item))) => {
                    self.attempt.as_mut().and_then(|it| it.apply(&self.era, item))
                }
            };
            self.source.1 = None;
            if is_taken.is_none() {
                return;
            }
        }
        if self.source.1.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            self.source = (self.source.0 + 1, None);
        }
    }

    /// Gives a small motion to `t + 1` members, and a large one to one at a time. `is_repeat` says
    /// that the last did not get it ordered.
    pub fn post(&mut self, motions: &[(Bytes, bool)]) {
        self.relay += usize::from(motions.iter().any(|(_, is_repeat)| *is_repeat));
        let size = self.era.size();
        for (motion, _) in motions {
            let copies = if motion.len() < SMALL_MOTION { size.one_honest() } else { 1 };
            let is_relay = |to: Index| (to.position() + self.relay) % size.n() < copies;
            let path = |to| is_relay(to).then(|| "/change/motion".into());
            drop(self.fanout.call::<()>(path, call(Some(motion.clone()), [0; 32])));
        }
    }
}

fn call(body: Option<Bytes>, question: [u8; 32]) -> Call {
    let deadline = Instant::now() + TIMEOUT;
    Call { body, headers: Vec::new(), question, limit: report::MAX_LEN, deadline }
}
