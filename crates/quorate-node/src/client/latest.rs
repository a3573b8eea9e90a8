//! Following a committee from epoch to epoch.

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::{Duration, Instant},
};

use super::fanout::{Call, Fanout, Silence};
use crate::{
    Committee, NodeError, api,
    change::{
        report::{self, Inquiry, Report},
        succession::Succession,
    },
};

impl Committee {
    /// This committee in the latest epoch that one of these members proves. It blocks for up to
    /// `timeout`, and fails if it finds none later while too few answer to include an honest one.
    pub fn fetch_latest(&self, timeout: Duration) -> Result<Self, NodeError> {
        let (inquiry, deadline) =
            (Inquiry::default(), Instant::now() + timeout.min(Duration::from_secs(3600)));
        let question = inquiry.question();
        let call =
            Call { body: None, headers: Vec::new(), question, limit: report::MAX_LEN, deadline };
        let (mut latest, mut answers, mut silence) = (self.clone(), 0, String::new());
        for (member, answer) in Fanout::new(self.members()).call(|_| Some(inquiry.path()), call) {
            answers += usize::from(answer.is_ok());
            match answer {
                Ok(Report::Elsewhere(Some((signed, _)))) => {
                    latest = Succession::open(&latest, &signed).map_or(latest, |(_, next)| next);
                }
                Ok(_) => {}
                Err(cause) => silence = format!("; member {member}: {cause}"),
            }
        }
        let is_known = latest.epoch() > self.epoch() || answers >= self.size().one_honest();
        is_known
            .then_some(latest)
            .ok_or(NodeError::TryLater(format!("too few members answer{silence}")))
    }
}

/// A committee, and the connections to its members.
#[derive(Debug)]
pub(super) struct Reach {
    pub committee: Committee,
    pub fanout: Fanout,
}

impl Reach {
    fn new(committee: Committee) -> Arc<Self> {
        Self { fanout: Fanout::new(committee.members()), committee }.into()
    }

    pub fn epoch_header(&self) -> (&'static str, String) {
        (api::EPOCH_HEADER, self.committee.epoch().to_string())
    }
}

/// The latest epoch that a client has seen proven.
#[derive(Debug)]
pub(super) struct Latest(RwLock<Arc<Reach>>);

impl Latest {
    pub fn new(committee: Committee) -> Self {
        Self(RwLock::new(Reach::new(committee)))
    }

    pub fn get(&self) -> Arc<Reach> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Takes what a member gave in place of an answer, and says whether `asked` is out of date.
    pub fn has_left(&self, asked: &Reach, silence: &Silence) -> bool {
        if let Silence::Moved(signed) = silence {
            let mut latest = self.0.write().unwrap_or_else(PoisonError::into_inner);
            let epoch = asked.committee.epoch();
            if latest.committee.epoch() == epoch
                && let Some((_, next)) = Succession::open(&asked.committee, signed)
                    .filter(|(_, next)| next.epoch() > epoch)
            {
                *latest = Reach::new(next);
            }
        }
        self.get().committee.epoch() > asked.committee.epoch()
    }
}
