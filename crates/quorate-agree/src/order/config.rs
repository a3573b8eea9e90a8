use core::time::Duration;
use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;

use super::{Registrar, Request};
use crate::{Error, IdentityKey};

/// An orderer's settings. All parties need the same, except where a field says otherwise.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The name of the log, which clients sign. Keep it for good, and never begin another log
    /// under the same name and keys: its random values would be those of the first.
    pub log: Bytes,
    /// Who may write.
    pub clients: Clients,
    /// The most bytes in one party's batch: at least one request, at most 15 MiB.
    pub batch_bytes: usize,
    /// The most requests in one party's batch.
    pub batch_requests: usize,
    /// How many heights lie between checkpoints: 2 to 1,024.
    pub checkpoint_interval: u64,
    /// How many positions ahead of the log a request's expiry may lie.
    ///
    /// A client takes 600 bytes of state until its requests have expired. So unless the clients
    /// are [listed](Clients::only), this is also how many of them can be made to take memory.
    pub lifetime: u64,
    /// How many bytes of submitted requests may wait here. Each party may choose.
    pub queue_bytes: usize,
    /// How long to wait before suspecting a leader or a transfer. Each party may choose.
    pub timeout: Duration,
    /// How many blocks a leader may propose ahead of those that are final. Each party may choose.
    pub pipeline: u64,
    /// Whether steps carry [records](crate::Step::records). Each party may choose.
    pub is_durable: bool,
}

impl Config {
    /// The defaults: signed requests from anyone, batches of about 1 MiB, and no records.
    pub fn new(log: impl AsRef<[u8]>) -> Self {
        Self {
            log: Bytes::copy_from_slice(log.as_ref()),
            clients: Clients::anyone(),
            batch_bytes: Request::MAX_LEN,
            batch_requests: 4096,
            checkpoint_interval: 16,
            lifetime: 1 << 18,
            queue_bytes: 16 << 20,
            timeout: Duration::from_secs(1),
            pipeline: 4,
            is_durable: false,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let rules = [
            ((128..=15 << 20).contains(&self.batch_bytes), "batch_bytes is from 128 to 15 MiB"),
            (self.batch_requests > 0, "batch_requests is at least 1"),
            ((2..=1024).contains(&self.checkpoint_interval), "checkpoint_interval is 2 to 1024"),
            (self.lifetime > 0, "lifetime is at least 1"),
            (self.queue_bytes >= self.batch_bytes, "queue_bytes is at least batch_bytes"),
            (!self.timeout.is_zero(), "timeout is more than zero"),
            (self.pipeline > 0, "pipeline is at least 1"),
        ];
        rules
            .into_iter()
            .find(|(holds, _)| !holds)
            .map_or(Ok(()), |(_, rule)| Err(Error::Config(rule)))
    }
}

/// Whose requests an orderer takes.
#[derive(Clone, Debug)]
pub struct Clients(pub(crate) Admission, pub(crate) Option<Arc<dyn Registrar>>);

#[derive(Clone, Debug)]
pub(crate) enum Admission {
    Anyone,
    Only(Arc<BTreeMap<[u8; 32], IdentityKey>>),
    Unsigned,
}

impl Clients {
    /// Any client that signs.
    pub fn anyone() -> Self {
        Self(Admission::Anyone, None)
    }

    /// These clients, which must sign.
    pub fn only(keys: impl IntoIterator<Item = IdentityKey>) -> Self {
        let keys = keys.into_iter().map(|key| (*key.as_bytes(), key));
        Self(Admission::Only(Arc::new(keys.collect())), None)
    }

    /// [`Request::unsigned`] only. A faulty party can then make up requests in any client's name,
    /// and so suppress the real ones with the same numbers.
    pub fn unauthenticated() -> Self {
        Self(Admission::Unsigned, None)
    }

    /// These, until the log itself has put a list in force.
    #[doc(hidden)]
    #[must_use]
    pub fn until_agreed(self, registrar: Arc<dyn Registrar>) -> Self {
        Self(self.0, Some(registrar))
    }
}
