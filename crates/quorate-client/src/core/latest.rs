//! Following a committee from epoch to epoch.

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use quorate_agree::Index;

use super::{Action, Exchange, Query, Response, Silence, open_answer};
use crate::{
    Committee, NodeError,
    api::report::{self, Inquiry, Report},
    committee::succession::Succession,
};

/// Asks every member once for the succession that began its epoch.
#[derive(Debug)]
pub struct EpochSearch<'a> {
    known: &'a Committee,
    /// Until the query is made.
    timeout: Option<Duration>,
    latest: Committee,
    answers: usize,
    last_silence: String,
}

impl<'a> EpochSearch<'a> {
    pub fn new(known: &'a Committee, timeout: Duration) -> Self {
        let timeout = Some(timeout.min(Duration::from_secs(3600)));
        Self { known, timeout, latest: known.clone(), answers: 0, last_silence: String::new() }
    }

    fn hear(&mut self, from: Index, response: Response) {
        let member = &self.known.members()[from.position()];
        let answer = open_answer(member, &Inquiry::default().question(), response);
        self.answers += usize::from(answer.is_ok());
        match answer {
            Ok(Report::Elsewhere(Some((signed, _)))) => {
                if let Some((_, next)) = Succession::open(&self.latest, &signed) {
                    self.latest = next;
                }
            }
            Ok(_) => {}
            Err(cause) => self.last_silence = format!("; member {from}: {cause}"),
        }
    }
}

impl Exchange for EpochSearch<'_> {
    type Output = Result<Committee, NodeError>;

    fn step(&mut self, _: Duration, heard: Option<(Index, Response)>) -> Action<Self::Output> {
        if let Some(timeout) = self.timeout.take() {
            let path = |_| Some(Inquiry::default().path());
            return Action::Ask(Query::new(self.known.members(), path, report::MAX_LEN, timeout));
        } else if let Some((member, response)) = heard {
            self.hear(member, response);
            return Action::Listen(None);
        }
        let has_moved = self.latest.epoch() > self.known.epoch();
        Action::Finish(match has_moved || self.answers >= self.known.size().one_honest() {
            true => Ok(self.latest.clone()),
            false => {
                Err(NodeError::TryLater(format!("too few members answer{}", self.last_silence)))
            }
        })
    }
}

/// The committee in the latest epoch that a client has seen proven.
#[derive(Debug)]
pub struct Latest(RwLock<Arc<Committee>>);

impl Latest {
    pub fn new(committee: Committee) -> Self {
        Self(RwLock::new(committee.into()))
    }

    pub fn get(&self) -> Arc<Committee> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Takes what a member gave in place of an answer. Gives the committee if `asked` is out of date.
    pub fn after(&self, asked: &Committee, silence: &Silence) -> Option<Arc<Committee>> {
        if let Silence::Moved(signed) = silence {
            let mut latest = self.0.write().unwrap_or_else(PoisonError::into_inner);
            if latest.epoch() == asked.epoch()
                && let Some((_, next)) = Succession::open(asked, signed)
                && next.epoch() > asked.epoch()
            {
                *latest = next.into();
            }
        }
        Some(self.get()).filter(|latest| latest.epoch() > asked.epoch())
    }
}
