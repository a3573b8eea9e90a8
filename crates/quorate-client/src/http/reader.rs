use std::time::Duration;

use super::transport::{agent, get};
use crate::{
    LogEntry, NodeError, api::entry::parse_entries, committee::address::check_url,
    core::unexpected, error::invalid,
};

/// An answer has up to 2 MiB of the log, in hex, and small entries take several times their size.
const MAX_ANSWER_BYTES: usize = 16 << 20;

/// Reads the log from one node, and takes that node's word for it. A
/// [`VerifyingReader`](crate::VerifyingReader) does not.
#[derive(Clone, Debug)]
pub struct LogReader {
    agent: ureq::Agent,
    url: String,
}

impl LogReader {
    /// `url` is what stands before `/log`.
    pub fn new(url: &str) -> Result<Self, NodeError> {
        let url = check_url(url).map_err(invalid)?;
        Ok(Self { agent: agent(&url, 1), url })
    }

    /// Some consecutive entries from a position on, or from the first that the node keeps. None
    /// come at the end of the log.
    ///
    /// Fails with [`NodeError::TryLater`] while the node is fetching them itself.
    pub fn entries(&self, from: Option<u64>) -> Result<Vec<LogEntry>, NodeError> {
        let url = format!(
            "{}/log/entries{}",
            self.url,
            from.map(|from| format!("?from={from}")).unwrap_or_default()
        );
        let entries = match get(&self.agent, &url, MAX_ANSWER_BYTES, Duration::from_secs(30)) {
            Ok((200, body)) => parse_entries(&body, from),
            Ok((status @ 503, body)) => {
                return Err(NodeError::TryLater(format!("{url}: {}", unexpected(status, &body))));
            }
            Ok((status, body)) => Err(unexpected(status, &body)),
            Err(cause) => Err(cause),
        };
        entries.map_err(|cause| NodeError::Fetch { url, cause })
    }
}
