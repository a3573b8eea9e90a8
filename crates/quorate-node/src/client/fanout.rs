//! Asking all members at once, and taking their signed answers as they come.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
    time::Instant,
};

use bytes::Bytes;
use quorate_agree::Index;
use serde::{Serialize, de::DeserializeOwned};

use super::{Failure, agent, receive, unexpected};
use crate::{Member, api, change::succession, wire::Digest};

/// So that calls to a member that never answers do not pile up.
const CALLS_PER_MEMBER: usize = 128;

#[derive(Debug)]
struct Peer {
    index: Index,
    member: Member,
    agent: ureq::Agent,
    calls: AtomicUsize,
}

#[derive(Clone, Debug)]
pub(crate) struct Fanout(Vec<Arc<Peer>>);

pub(crate) struct Call {
    /// With none, it is a GET.
    pub body: Option<Bytes>,
    pub headers: Vec<(&'static str, String)>,
    pub question: Digest,
    pub limit: usize,
    pub deadline: Instant,
}

/// Why a member gave no answer.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Silence {
    #[error("{0}")]
    TryLater(Failure),
    #[error("{0}")]
    Failed(Failure),
    #[error("it says that the committee has changed, and does not prove it")]
    Moved(Vec<u8>),
}

pub(crate) type Answers<T> = mpsc::Receiver<(Index, Result<T, Silence>)>;

impl Fanout {
    pub fn new(members: &[Member]) -> Self {
        let peer = |(index, member): (Index, &Member)| {
            Arc::new(Peer {
                index,
                member: member.clone(),
                agent: agent(member.url(), CALLS_PER_MEMBER),
                calls: 0.into(),
            })
        };
        Self((1..).map_while(|number| Index::new(number).ok()).zip(members).map(peer).collect())
    }

    /// Asks the members that `path` gives one for. Calls that are still running when the receiver is dropped end by the deadline.
    pub fn call<T>(&self, path: impl Fn(Index) -> Option<String>, call: Call) -> Answers<T>
    where
        T: Serialize + DeserializeOwned + Send + 'static,
    {
        let ((sender, answers), call) = (mpsc::channel(), Arc::new(call));
        for (peer, path) in self.0.iter().filter_map(|peer| Some((peer, path(peer.index)?))) {
            let (own, call, own_sender, url) =
                (peer.clone(), call.clone(), sender.clone(), peer.member.url.clone() + &path);
            let run = move || {
                let answer = own.ask(&url, &call);
                own.calls.fetch_sub(1, Ordering::Relaxed);
                drop(own_sender.send((own.index, answer)));
            };
            let has_room = peer.calls.fetch_add(1, Ordering::Relaxed) < CALLS_PER_MEMBER;
            if !has_room || thread::Builder::new().stack_size(256 << 10).spawn(run).is_err() {
                peer.calls.fetch_sub(1, Ordering::Relaxed);
                drop(sender.send((
                    peer.index,
                    Err(Silence::Failed("too many calls to it are open".into())),
                )));
            }
        }
        answers
    }
}

impl Call {
    fn prepare<B>(&self, request: ureq::RequestBuilder<B>) -> ureq::RequestBuilder<B> {
        let time = self.deadline.saturating_duration_since(Instant::now());
        let request = self
            .headers
            .iter()
            .fold(request, |request, (name, value)| request.header(*name, value));
        request.config().timeout_global(Some(time)).build()
    }
}

impl Peer {
    fn ask<T: Serialize + DeserializeOwned>(&self, url: &str, call: &Call) -> Result<T, Silence> {
        let response = match &call.body {
            Some(body) => call.prepare(self.agent.post(url)).send(&body[..]),
            None => call.prepare(self.agent.get(url)).call(),
        };
        match receive(response, call.limit.max(succession::MAX_LEN)).map_err(Silence::Failed)? {
            (409, succession) => Err(Silence::Moved(succession)),
            (status @ 503, body) => Err(Silence::TryLater(unexpected(status, &body))),
            (status, body) => {
                api::open(self.member.identity(), &call.question, &body).ok_or_else(|| {
                    Silence::Failed(if status == 200 {
                        "its answer is not signed by this member".into()
                    } else {
                        unexpected(status, &body)
                    })
                })
            }
        }
    }
}
