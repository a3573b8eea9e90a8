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
    report::{self, Excerpt, Inquiry, PIECE, Report},
};
use crate::{
    Member,
    client::{
        fanout::{Answers, Call, Fanout},
        fetch,
    },
};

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
        let (calls, reports, attempt) = Default::default();
        let (fanout, source) = (Fanout::new(era.members()), (turn, None));
        Self { era: era.clone(), fanout, calls, reports, attempt, source, relay: turn }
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
                Some(Ok((_, Ok(report)))) => {
                    drop((self.reports.insert(member, report), call.take()))
                }
                Some(Err(TryRecvError::Empty)) | None => {}
                Some(_) => *call = None,
            }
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
                    Attempt::replay(&self.era, std::slice::from_ref(item))
                        .map(|attempt| self.attempt = Some(attempt))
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

    /// Gives a motion to one member. `is_repeat` says that the last one did not get it ordered.
    pub fn post(&mut self, motions: &[(Bytes, bool)]) {
        self.relay += usize::from(motions.iter().any(|(_, is_repeat)| *is_repeat));
        let relay = self.relay % self.era.size().n();
        for (motion, _) in motions {
            let path = |to: Index| (to.position() == relay).then(|| "/change/motion".into());
            drop(self.fanout.call::<()>(path, call(Some(motion.clone()), [0; 32])));
        }
    }
}

fn call(body: Option<Bytes>, question: [u8; 32]) -> Call {
    let deadline = Instant::now() + TIMEOUT;
    Call { body, headers: Vec::new(), question, limit: report::MAX_LEN, deadline }
}

/// The package that `member` began this epoch with. It blocks, and checks nothing but the length.
pub(super) fn download(
    member: &Member,
    (epoch, length): (u32, u64),
    is_stopped: impl Fn() -> bool,
) -> Option<Bytes> {
    let mut package = Vec::new();
    for piece in 0..length.div_ceil(PIECE) {
        let path = format!("/change/package/{epoch}/{piece}");
        package.extend(fetch(member.url(), &path, PIECE as usize + 1, TIMEOUT).ok()?);
        (package.len() as u64 == length.min((piece + 1) * PIECE) && !is_stopped()).then_some(())?;
    }
    Some(package.into())
}
