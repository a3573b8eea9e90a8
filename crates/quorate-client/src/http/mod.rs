//! The clients over HTTP. They block, and need no runtime.

mod beacon;
mod log;
mod reader;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub(crate) mod transport;
mod verifying;

use std::time::Duration;

pub use beacon::BeaconClient;
pub use log::LogClient;
pub use reader::LogReader;
pub use verifying::VerifyingReader;

use crate::{
    Committee, NodeError,
    core::{EpochSearch, Script, fetch_group},
};

/// Far from where the clock's arithmetic overflows.
const LONGEST: Duration = Duration::from_secs(86_400 * 365);

impl Committee {
    /// The committee of this chain, from any node's URL. The node is not trusted: `n - t` of the
    /// members that it names must endorse the keys and the members under the key in the chain hash.
    /// Their addresses are only that node's word, and its list of clients is left out.
    pub fn fetch(url: &str, chain_hash: &[u8; 32], timeout: Duration) -> Result<Self, NodeError> {
        let fetch = async |line: &_| {
            fetch_group(line, url, chain_hash, timeout.min(LONGEST), crate::system_rng()).await
        };
        transport::Transport::default().run(Script::new(fetch))
    }

    /// This committee in the latest epoch that one of these members proves. It blocks for up to
    /// `timeout`, and fails if it finds none later while too few answer to include an honest one.
    pub fn fetch_latest(&self, timeout: Duration) -> Result<Self, NodeError> {
        transport::Transport::default().run(EpochSearch::new(self, timeout))
    }
}
