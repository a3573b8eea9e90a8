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
use crate::{Committee, Member, api, wire::Digest};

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
pub(super) struct Fanout(Vec<Arc<Peer>>);

pub(super) struct Call {
    /// With the client's signature on the call. With neither, it is a GET.
    pub body: Option<(Bytes, String)>,
    pub question: Digest,
    pub limit: usize,
    pub deadline: Instant,
}

/// Why a member gave no answer.
#[derive(Debug, thiserror::Error)]
pub(super) enum Silence {
    #[error("{0}")]
    TryLater(Failure),
    #[error("{0}")]
    Failed(Failure),
}

pub(super) type Answers<T> = mpsc::Receiver<(Index, Result<T, Silence>)>;

impl Fanout {
    pub fn new(committee: &Committee) -> Self {
        let peer = |(index, member): (Index, &Member)| {
            Arc::new(Peer {
                index,
                member: member.clone(),
                agent: agent(member.url(), CALLS_PER_MEMBER),
                calls: 0.into(),
            })
        };
        Self(committee.indexed_members().map(peer).collect())
    }

    /// Calls that are still running when the receiver is dropped end by the deadline.
    pub fn call<T>(&self, path: impl Fn(Index) -> String, call: Call) -> Answers<T>
    where
        T: Serialize + DeserializeOwned + Send + 'static,
    {
        let ((sender, answers), call) = (mpsc::channel(), Arc::new(call));
        for peer in &self.0 {
            let (own, call, own_sender, url) = (
                peer.clone(),
                call.clone(),
                sender.clone(),
                peer.member.url.clone() + &path(peer.index),
            );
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

impl Peer {
    fn ask<T: Serialize + DeserializeOwned>(&self, url: &str, call: &Call) -> Result<T, Silence> {
        let time = Some(call.deadline.saturating_duration_since(Instant::now()));
        let response = match &call.body {
            Some((body, signature)) => self
                .agent
                .post(url)
                .header(api::SIGNATURE_HEADER, signature)
                .config()
                .timeout_global(time)
                .build()
                .send(&body[..]),
            None => self.agent.get(url).config().timeout_global(time).build().call(),
        };
        match receive(response, call.limit).map_err(Silence::Failed)? {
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
