//! The clients over HTTP. They block, and need no runtime.

mod beacon;
mod log;
mod reader;
#[allow(missing_docs, reason = "only `internal` exports it")]
pub(crate) mod transport;

use std::time::Duration;

pub use beacon::BeaconClient;
pub use log::LogClient;
pub use reader::LogReader;

use crate::{Committee, NodeError, core::EpochSearch};

impl Committee {
    /// This committee in the latest epoch that one of these members proves. It blocks for up to
    /// `timeout`, and fails if it finds none later while too few answer to include an honest one.
    pub fn fetch_latest(&self, timeout: Duration) -> Result<Self, NodeError> {
        transport::Transport::default().run(EpochSearch::new(self, timeout))
    }
}
