//! A list of clients that the log itself decides.

use core::{fmt::Debug, panic::RefUnwindSafe};
use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;

use super::Request;
use crate::IdentityKey;

/// Clients, by their keys' bytes.
pub type ClientList = Arc<BTreeMap<[u8; 32], IdentityKey>>;

/// Replicated rules for who may write. The orderer calls them as it goes, before the step's outputs
/// are seen, since the very next request may depend on them.
///
/// While a list is in force, a batch is valid whoever has signed its requests, so parties that are at
/// different heights never differ on one. The log skips those that are not listed at their turn, and
/// remembers nothing of them.
pub trait Registrar: Debug + Send + Sync + RefUnwindSafe {
    /// `None` until one is in force.
    fn list(&self) -> Option<ClientList>;

    /// The log has taken this request. Says whether the list may have changed.
    fn take(&self, height: u64, request: &Request) -> bool;

    /// Their state as it is now belongs in the snapshot for this height.
    fn checkpoint(&self, height: u64);

    /// The log goes on from the snapshot with this state.
    fn restore(&self, state: &Bytes);
}
