//! What a node says of itself to whoever asks: the others all the time, a `doctor`, and one who
//! proposes a restart. The answers are signed by its identity, for a nonce of the asker's.

use std::time::{Duration, Instant};

use bytes::Bytes;
use quorate_client::{
    Member,
    internal::{
        Standing,
        core::{Response, open_answer},
        wire::{self, Digest},
    },
    system_rng,
};
use quorate_group::{hex, rand_core::Rng};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{now, storage::page::Head};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Hello {
    pub version: String,
    /// In milliseconds since 1970.
    pub time: u64,
    /// The epoch's digest, and its number.
    pub epoch: ([u8; 16], Option<u32>),
    pub is_voting: bool,
    pub position: u64,
    /// Until the log has all members' signed cards.
    pub standing: Option<Standing>,
    /// Of a restart: its operator's, and those by which it has entered one.
    pub approvals: Vec<Bytes>,
}

/// What a restart could begin from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Remains {
    pub epoch: [u8; 16],
    /// Whether this node finds that the log has stopped.
    pub is_stopped: bool,
    pub head: Head,
    /// The length and the hash of the state there, if it has that.
    pub state: Option<(u64, Digest)>,
    /// The time of the restart that it is in, or 0.
    pub restart: u64,
    /// If it has shares.
    pub journal: Option<u32>,
}

/// One question.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Asking {
    route: &'static str,
    nonce: [u8; 16],
    at: Instant,
}

/// A member's latest [`Hello`].
#[derive(Clone, Debug)]
pub(crate) struct Sighting {
    pub hello: Hello,
    pub at: Instant,
    /// By how many seconds this clock is ahead of the member's, at the least.
    pub offset: f64,
}

pub(crate) fn question(route: &str, nonce: &[u8]) -> Digest {
    wire::hash("hello", &[nonce, route.as_bytes()])
}

impl Asking {
    pub fn new(route: &'static str) -> Self {
        let mut nonce = [0; 16];
        system_rng().fill_bytes(&mut nonce);
        Self { route, nonce, at: Instant::now() }
    }

    pub fn path(&self) -> String {
        format!("/change/{}/{}", self.route, hex::encode(&self.nonce))
    }

    pub fn elapsed(&self) -> Duration {
        self.at.elapsed()
    }

    pub fn open<T: Serialize + DeserializeOwned>(
        &self,
        member: &Member,
        response: Response,
    ) -> Result<T, String> {
        open_answer(member, &question(self.route, &self.nonce), response)
            .map_err(|it| it.to_string())
    }

    pub fn sighting(&self, member: &Member, response: Response) -> Result<Sighting, String> {
        let mut hello: Hello = self.open(member, response)?;
        let is_plain = |c: &char| c.is_ascii_alphanumeric() || "+-.".contains(*c);
        hello.version = hello.version.chars().filter(is_plain).take(32).collect();
        // It read its clock at some time while the question was out.
        let most = now().as_secs_f64() - hello.time as f64 / 1e3;
        let offset = 0f64.clamp(most - self.elapsed().as_secs_f64(), most);
        Ok(Sighting { hello, at: Instant::now(), offset })
    }
}
