use std::time::Duration;

use quorate_coin::{
    Coin,
    beacon::{Beacon, Chain},
};
use quorate_files::Document;
use quorate_group::hex;

use super::transport::{agent, get};
use crate::{
    NodeError,
    committee::address::check_url,
    core::{Response, unexpected},
    error::{Failure, invalid},
};

const MAX_RESPONSE_BYTES: usize = 64 << 10;

/// Fetches rounds from one of Quorate's nodes or any drand server, and verifies them. It blocks.
#[derive(Clone, Debug)]
pub struct BeaconClient {
    agent: ureq::Agent,
    url: String,
    timeout: Duration,
}

impl BeaconClient {
    /// `url` is what stands before `/info`. It may end in a chain hash, or be of version 2 of drand's
    /// API: `…/v2`, `…/v2/chains/HASH` or `…/v2/beacons/ID`.
    pub fn new(url: &str) -> Result<Self, NodeError> {
        let url = check_url(url).map_err(invalid)?;
        Ok(Self { agent: agent(&url, 2), url, timeout: Duration::from_secs(45) })
    }

    /// Limits each request. The default of 45 s lets a server hold one until its round is due.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The chain's info. Without `hash` the server is trusted to name the right chain.
    pub fn chain(&self, hash: Option<&[u8; 32]>) -> Result<Chain, NodeError> {
        self.get(hash, "info", |document| {
            let chain = document.chain()?;
            if hash.is_some_and(|hash| *hash != chain.hash()) {
                return Err(format!(
                    "the server describes another chain, {}",
                    hex::encode(&chain.hash())
                )
                .into());
            }
            Ok(chain)
        })
    }

    /// A verified round and its randomness. With `None`, the latest that the server has.
    pub fn round(&self, chain: &Chain, round: Option<u64>) -> Result<(Beacon, Coin), NodeError> {
        let rounds = if self.version_2_path().is_some() { "rounds" } else { "public" };
        let path = round.map_or(format!("{rounds}/latest"), |round| format!("{rounds}/{round}"));
        self.get(Some(&chain.hash()), &path, |document| {
            let beacon = document.beacon()?;
            if round.is_some_and(|round| round != beacon.round) {
                return Err(format!("the server sent round {} instead", beacon.round).into());
            }
            let coin = chain.verify(&beacon)?;
            Ok((beacon, coin))
        })
    }

    /// A node's `/status`.
    #[doc(hidden)]
    pub fn status(&self) -> Result<Document, NodeError> {
        self.get(None, "status", Ok)
    }

    /// What follows `/v2`, if the URL is of that version.
    fn version_2_path(&self) -> Option<&str> {
        let (server, rest) = self.url.rsplit_once("/v2")?;
        let names_a_chain = ["/chains/", "/beacons/"].iter().any(|it| rest.starts_with(it));
        (!server.ends_with('/') && (rest.is_empty() || names_a_chain)).then_some(rest)
    }

    /// Asks under the chain's hash, and then without it, for servers that hold one chain.
    fn get<T>(
        &self,
        hash: Option<&[u8; 32]>,
        path: &str,
        parse: impl FnOnce(Document) -> Result<T, Failure>,
    ) -> Result<T, NodeError> {
        let hash = hash.map(|hash| hex::encode(hash));
        let (prefix, mut url) = match self.version_2_path() {
            Some("") => (
                hash.map(|it| format!("chains/{it}")),
                format!("{}/beacons/default/{path}", self.url),
            ),
            Some(_) => (None, format!("{}/{path}", self.url)),
            None => (
                hash.filter(|it| !self.url.to_lowercase().ends_with(it)),
                format!("{}/{path}", self.url),
            ),
        };
        let mut response = None;
        if let Some(prefix) = prefix {
            let prefixed = format!("{}/{prefix}/{path}", self.url);
            match self.fetch(&prefixed) {
                Ok((400..500, _)) => {}
                answer => (url, response) = (prefixed, Some(answer)),
            }
        }
        let outcome =
            response.unwrap_or_else(|| self.fetch(&url)).and_then(|(status, body)| match status {
                200 => parse(Document::parse_alone(&body)?),
                _ => Err(unexpected(status, &body)),
            });
        outcome.map_err(|cause| NodeError::Fetch { url, cause })
    }

    fn fetch(&self, url: &str) -> Response {
        get(&self.agent, url, MAX_RESPONSE_BYTES, self.timeout)
    }
}
