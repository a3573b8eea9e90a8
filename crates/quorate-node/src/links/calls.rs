//! Answering calls: the requests about a change, made at a node's link address in place of its URL.
//!
//! They cross epochs, and come from newcomers too, so anyone may connect. As over HTTP, the answers
//! prove themselves. A call is one stream: a [`Call`], and then a status in two bytes and a body.

use std::{collections::VecDeque, pin::Pin, sync::Arc, time::Duration};

use bytes::Bytes;
use quinn::{Connection, RecvStream, SendStream};
use quorate_client::internal::{api::MAX_BODY, wire};
use serde::{Deserialize, Serialize};
use tokio::{task::JoinSet, time::timeout};

use super::{admission::source, peer::Failure, tls::RawKey};

pub(super) const PROTOCOL: &str = "quorate/1/calls";

const MAX_CALL: usize = MAX_BODY + 1024;
const CALLS_AT_ONCE: u32 = 4;
const CALL_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_STRANGERS: usize = 16;
/// The node, and a `doctor` beside it.
const MAX_PER_KEY: usize = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Call {
    pub path: String,
    /// With none, it is a GET.
    pub body: Option<Bytes>,
}

pub(crate) type Answer = Pin<Box<dyn Future<Output = (u16, Bytes)> + Send>>;

/// Gives a call's status and body.
pub(crate) type Answerer = Arc<dyn Fn(Call) -> Answer + Send + Sync>;

/// Those who are connected, the oldest first. Strangers push out only each other, from the
/// source that has most.
pub(super) struct Callers {
    answerer: Answerer,
    members: Vec<RawKey>,
    connected: VecDeque<(RawKey, Connection)>,
    tasks: JoinSet<()>,
}

impl Callers {
    pub fn new(answerer: Answerer, members: Vec<RawKey>) -> Self {
        Self { answerer, members, connected: VecDeque::new(), tasks: JoinSet::new() }
    }

    pub fn serve(&mut self, key: RawKey, connection: Connection) {
        while self.tasks.try_join_next().is_some() {}
        self.connected.retain(|(_, it)| it.close_reason().is_none());
        let is_member = self.members.contains(&key);
        let is_rival =
            |other: &RawKey| if is_member { *other == key } else { !self.members.contains(other) };
        let rivals = self.connected.iter().enumerate().filter(|(_, (other, _))| is_rival(other));
        let rivals: Vec<_> =
            rivals.map(|(place, (_, it))| (place, source(it.remote_address().ip()))).collect();
        let crowding =
            |(_, own): &&(usize, _)| rivals.iter().filter(|(_, other)| other == own).count();
        if rivals.len() >= if is_member { MAX_PER_KEY } else { MAX_STRANGERS }
            && let Some((place, _)) = rivals.iter().rev().max_by_key(crowding)
        {
            self.connected
                .remove(*place)
                .inspect(|(_, it)| it.close(0u32.into(), b"too many callers"));
        }
        self.connected.push_back((key, connection.clone()));
        self.tasks.spawn(serve(connection, self.answerer.clone()));
    }
}

async fn serve(connection: Connection, answerer: Answerer) {
    connection.set_max_concurrent_bi_streams(CALLS_AT_ONCE.into());
    let mut calls = JoinSet::new();
    loop {
        tokio::select! {
            Ok(streams) = connection.accept_bi() => {
                while calls.try_join_next().is_some() {}
                calls.spawn(timeout(CALL_TIMEOUT, answer(streams, answerer.clone())));
            }
            // It has closed, or sends what nobody would read.
            _ = connection.accept_uni() => return connection.close(0u32.into(), b""),
        }
    }
}

async fn answer(
    (mut output, mut input): (SendStream, RecvStream),
    answerer: Answerer,
) -> Result<(), Failure> {
    let call = wire::decode(&input.read_to_end(MAX_CALL).await?).ok_or("the call is malformed")?;
    let (status, body) = answerer(call).await;
    output.write_all_chunks(&mut [status.to_be_bytes().to_vec().into(), body]).await?;
    Ok(output.finish()?)
}
