//! Asking the members about a change, without ever waiting for one.

use std::{
    collections::{BTreeMap, HashMap},
    sync::mpsc::TryRecvError,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    Member,
    internal::{
        api::{self, Excerpt, Inquiry, Report, report},
        core::{Query, Response, Silence, open_answer},
        http::Responses,
        wire::Digest,
    },
};

use crate::{
    epoch::Epoch,
    links::Caller,
    membership::rules::{Attempt, item_hash},
    storage::NodeConfig,
};

const SMALL_MOTION: usize = 1024;
const TIMEOUT: Duration = Duration::from_secs(5);
/// For how long the member that is asked for items may lag behind the others.
const PATIENCE: Duration = Duration::from_millis(500);

pub(crate) struct Poller {
    epoch: Epoch,
    /// Whether the members sign the record with their cards' keys, if this node can tell.
    keys_rotate: Option<bool>,
    /// When each member was last asked, and the question if the answer is still to come.
    calls: BTreeMap<Index, (Instant, Option<(Digest, Responses)>)>,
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

impl Poller {
    /// `turn` spreads the nodes' requests over the members.
    pub fn new(config: &NodeConfig, turn: usize) -> Self {
        let (calls, reports, silences, attempt) = Default::default();
        let (epoch, source) = (config.epoch.clone(), (turn, None));
        let keys_rotate = config.has_links().then(|| config.keys_rotate());
        Self { epoch, keys_rotate, calls, reports, silences, attempt, source, relay: turn }
    }

    /// Takes the answers that have come, and asks again those who were last asked `pause` ago.
    pub fn poll(
        &mut self,
        caller: &Caller,
        members: impl Iterator<Item = Index>,
        inquiry: Inquiry,
        pause: Duration,
    ) {
        self.collect();
        for member in members {
            let is_due =
                |(at, call): &(Instant, Option<_>)| call.is_none() && at.elapsed() >= pause;
            if self.calls.get(&member).is_none_or(is_due) {
                let wants_items = member.position() == self.source.0 % self.epoch.size().n();
                let inquiry = Inquiry { wants_items, ..inquiry };
                let responses = caller.send(
                    self.epoch.members(),
                    self.query(|to| (to == member).then(|| inquiry.path())),
                );
                self.calls.insert(member, (Instant::now(), Some((inquiry.question(), responses))));
            }
        }
    }

    fn query(&self, path: impl Fn(Index) -> Option<String>) -> Query {
        Query::new(self.epoch.members(), path, report::MAX_LEN, TIMEOUT)
    }

    fn collect(&mut self) {
        for (&member, (_, call)) in &mut self.calls {
            let Some((question, responses)) = call else { continue };
            let answerer = &self.epoch.members()[member.position()];
            match responses
                .try_recv()
                .map(|(_, it)| open_report(answerer, self.keys_rotate, question, it))
            {
                Err(TryRecvError::Empty) => continue,
                Err(TryRecvError::Disconnected) => {}
                Ok(Ok(report)) => {
                    self.reports.insert(member, report);
                    self.silences.remove(&member);
                }
                Ok(Err(silence)) => drop(self.silences.insert(member, silence.to_string())),
            }
            *call = None;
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
                counts.into_iter().find(|(_, count)| *count >= self.epoch.size().one_honest())?;
            Some(said().filter_map(|(_, item)| item).find(|item| item_hash(item) == *hash))
        };
        loop {
            let (number, known) = self.known();
            let mut later = excerpts.iter().map(|it| it.attempt).filter(|&other| other > number);
            let opening = later.find_map(|later| vouched(later, 0));
            let is_taken = match (opening, opening.or_else(|| vouched(number, known))) {
                (_, None) => return self.source.1 = None,
                (_, Some(None)) => break,
                (Some(_), Some(Some(item))) => {
                    Attempt::open(&self.epoch, item).map(|attempt| self.attempt = Some(attempt))
                }
                (None, Some(Some(item))) => {
                    self.attempt.as_mut().and_then(|it| it.apply(&self.epoch, item))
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
    pub fn post(&mut self, caller: &Caller, motions: &[(Bytes, bool)]) {
        self.relay += usize::from(motions.iter().any(|(_, is_repeat)| *is_repeat));
        let size = self.epoch.size();
        for (motion, _) in motions {
            let copies = if motion.len() < SMALL_MOTION { size.one_honest() } else { 1 };
            let is_relay = |to: Index| (to.position() + self.relay) % size.n() < copies;
            let path = |to| is_relay(to).then(|| "/change/motion".into());
            drop(caller.send(
                self.epoch.members(),
                Query { body: Some(motion.clone()), ..self.query(path) },
            ));
        }
    }
}

/// Where keys rotate, a record under the member's identity alone is worth nothing.
pub(in crate::membership) fn open_report(
    member: &Member,
    keys_rotate: Option<bool>,
    question: &Digest,
    response: Response,
) -> Result<Report, Silence> {
    let body = response.as_ref().ok().filter(|_| keys_rotate != Some(false));
    if let Some(report) =
        body.and_then(|(_, body)| api::open(member.as_voter().identity(), question, body))
    {
        return Ok(report);
    }
    Ok(match open_answer(member, question, response)? {
        Report::Here { share, .. } if keys_rotate == Some(true) => {
            Report::Here { excerpt: None, share }
        }
        report => report,
    })
}
