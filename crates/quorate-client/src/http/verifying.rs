use std::time::Duration;

use super::{LONGEST, transport::Transport};
use crate::{
    Beacon, Coin, Committee, EntryProof, LogEntry, NodeError, PastDraw,
    core::{Latest, Reader, Script},
    system_rng,
};

/// Reads a committee's log, draws and rounds, with up to `t` members dead or lying. It needs no key.
///
/// It follows the committee through its changes. Threads may share it.
#[derive(Debug)]
pub struct VerifyingReader {
    latest: Latest,
    transport: Transport,
    timeout: Duration,
}

impl VerifyingReader {
    /// A reader of this committee, in any epoch.
    pub fn new(committee: Committee) -> Self {
        let (latest, timeout) = (Latest::new(committee), Duration::from_secs(30));
        Self { latest, transport: Transport::default(), timeout }
    }

    /// For how long a call keeps trying. The default is 30 s.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(LONGEST), ..self }
    }

    /// The committee in the latest epoch that this reader has met.
    pub fn committee(&self) -> Committee {
        Committee::clone(&self.latest.get())
    }

    /// Some consecutive entries from a position on, or from the first that is kept. At the end of
    /// the log it waits up to `wait` for one, and then gives none.
    ///
    /// Fails with [`NodeError::Deleted`] if too few members keep the position.
    pub fn entries(&self, from: Option<u64>, wait: Duration) -> Result<Vec<LogEntry>, NodeError> {
        let wait = wait.min(LONGEST);
        self.read(wait, async |reader| reader.entries(from, wait).await)
    }

    /// A proof of the entry at a position, for others to check offline.
    pub fn prove(&self, position: u64) -> Result<EntryProof, NodeError> {
        self.read(Duration::ZERO, async |reader| reader.prove(position).await)
    }

    /// The draw with exactly this id, if there has been one.
    pub fn draw(&self, id: &str) -> Result<Option<PastDraw>, NodeError> {
        self.read(Duration::ZERO, async |reader| reader.draw(id).await)
    }

    /// A round and its randomness, if it has been made. With `None`, the latest.
    pub fn round(&self, round: Option<u64>) -> Result<Option<(Beacon, Coin)>, NodeError> {
        self.read(Duration::ZERO, async |reader| reader.round(round).await)
    }

    fn read<T>(&self, wait: Duration, read: impl AsyncFnOnce(Reader<'_>) -> T) -> T {
        let (latest, timeout) = (&self.latest, self.timeout + wait);
        self.transport.run(Script::new(async |line| {
            read(Reader::new(latest, line, timeout, &mut system_rng())).await
        }))
    }
}
