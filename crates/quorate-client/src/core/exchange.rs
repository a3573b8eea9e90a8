//! What the core asks of a transport, and how it reads what comes back.

use std::{collections::BTreeMap, time::Duration};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_files::text;
use serde::{Serialize, de::DeserializeOwned};

use crate::{Committee, Member, api::call, committee::succession, error::Failure, wire::Digest};

/// After this, a query is made again.
pub(super) const RETRY_AFTER: Duration = Duration::from_secs(4);
/// Between queries that have brought nothing.
pub(super) const PAUSE: Duration = Duration::from_millis(250);

/// One conversation with a committee.
pub trait Exchange {
    type Output;

    /// `now` is the time since the exchange began. `heard` is a response to the latest query:
    /// `None` at the start, after a sleep, and when no more has come.
    fn step(&mut self, now: Duration, heard: Option<(Index, Response)>) -> Action<Self::Output>;
}

/// What the transport is to do before the next step.
#[derive(Debug)]
pub enum Action<T> {
    /// Forget the query before, send this one, and wait for its first response.
    Ask(Query),
    /// Wait for the next response, for no longer than this if it is given.
    Listen(Option<Duration>),
    Sleep(Duration),
    Finish(T),
}

impl<T> Action<T> {
    /// The output, or else the same action for an exchange with another.
    pub(super) fn finished<U>(self) -> Result<T, Action<U>> {
        match self {
            Self::Ask(query) => Err(Action::Ask(query)),
            Self::Listen(patience) => Err(Action::Listen(patience)),
            Self::Sleep(time) => Err(Action::Sleep(time)),
            Self::Finish(output) => Ok(output),
        }
    }
}

/// An HTTP request to several members at once. Each gives one [`Response`].
#[derive(Clone, Debug)]
pub struct Query {
    pub targets: Vec<Target>,
    /// With none, it is a GET.
    pub body: Option<Bytes>,
    pub headers: Vec<(&'static str, String)>,
    /// The most bytes in a response.
    pub limit: usize,
    pub timeout: Duration,
}

#[derive(Clone, Debug)]
pub struct Target {
    pub member: Index,
    /// The member's URL, to which `path` is appended.
    pub url: String,
    pub path: String,
}

/// The HTTP status and the body, or why there are none.
pub type Response = Result<(u16, Vec<u8>), Failure>;

impl Query {
    /// A GET, to the members that `path` gives one for.
    pub fn new(
        members: &[Member],
        path: impl Fn(Index) -> Option<String>,
        limit: usize,
        timeout: Duration,
    ) -> Self {
        let target = |(member, Member { url, .. }): (Index, &Member)| {
            Some(Target { member, path: path(member)?, url: url.clone() })
        };
        let indices = (1..).map_while(|number| Index::new(number).ok());
        let targets = indices.zip(members).filter_map(target).collect();
        // Any member may answer with a succession instead.
        let limit = limit.max(succession::MAX_LEN);
        Self { targets, body: None, headers: Vec::new(), limit, timeout }
    }

    /// Has members that are in another epoch say so.
    pub(super) fn in_epoch_of(mut self, committee: &Committee) -> Self {
        self.headers.push((call::EPOCH_HEADER, committee.epoch().to_string()));
        self
    }
}

/// Why a member gave no answer.
#[derive(Debug, thiserror::Error)]
pub enum Silence {
    #[error("{0}")]
    TryLater(Failure),
    #[error("{0}")]
    Failed(Failure),
    #[error("it says that the committee has changed, and does not prove it")]
    Moved(Vec<u8>),
}

/// The answer in a response, if `member` has signed it for this question.
pub fn open_answer<T: Serialize + DeserializeOwned>(
    member: &Member,
    question: &Digest,
    response: Response,
) -> Result<T, Silence> {
    match response.map_err(Silence::Failed)? {
        (409, succession) => Err(Silence::Moved(succession)),
        (status @ 503, body) => Err(Silence::TryLater(unexpected(status, &body))),
        (status, body) => call::open(member.identity(), question, &body).ok_or_else(|| {
            Silence::Failed(match status {
                200 => "its answer is not signed by this member".into(),
                _ => unexpected(status, &body),
            })
        }),
    }
}

/// A response that is not the one wanted, with the server's words kept as text.
pub fn unexpected(status: u16, body: &[u8]) -> Failure {
    format!("HTTP {status}: {}", text::quote(String::from_utf8_lossy(body).trim())).into()
}

pub(super) fn describe(silences: &BTreeMap<Index, Silence>) -> String {
    let line = |(member, silence)| format!("; member {member}: {silence}");
    silences.iter().take(4).map(line).collect()
}
