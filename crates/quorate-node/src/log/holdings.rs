//! What a node has of the log and the state, for a restart. The executor writes it.

use std::{
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_client::internal::{succession::fingerprint, wire::Digest};

use crate::storage::page::Head;

/// A length and a hash.
type Fingerprint = (u64, Digest);

/// The head of the state, and the latest page that is missing.
type Reach = (Head, Option<Head>);

#[derive(Debug, Default)]
pub(crate) struct Holdings {
    is_wanted: AtomicBool,
    /// Whether the log that a restart names has proven not to lead through this node's.
    pub is_forked: AtomicBool,
    state: Mutex<Option<(Head, Bytes, Fingerprint)>>,
    /// How far the state and the fetching have come, and since when.
    progress: Mutex<Option<(Reach, Instant)>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Holdings {
    /// The state at `head` with no replies, and its length and hash. If it is not at hand, the
    /// executor makes it once it gets there.
    pub fn state_at(&self, head: Head) -> Option<(Bytes, Fingerprint)> {
        let state = lock(&self.state).clone().filter(|(at, ..)| *at == head);
        self.is_wanted.store(state.is_none(), Relaxed);
        state.map(|(_, bytes, fingerprint)| (bytes, fingerprint))
    }

    /// The last that was made.
    pub fn state(&self) -> Option<Bytes> {
        lock(&self.state).as_ref().map(|(_, bytes, _)| bytes.clone())
    }

    /// For how long nothing has been executed or fetched.
    pub fn idle(&self) -> Duration {
        lock(&self.progress).map_or(Duration::ZERO, |(_, since)| since.elapsed())
    }

    pub(super) fn update(&self, head: Head, gap: Option<Head>, snapshot: impl FnOnce() -> Bytes) {
        let mut progress = lock(&self.progress);
        if progress.is_none_or(|(last, _)| last != (head, gap)) {
            *progress = Some(((head, gap), Instant::now()));
            lock(&self.state).take_if(|(at, ..)| *at != head);
        } else if self.is_wanted.swap(false, Relaxed) && lock(&self.state).is_none() {
            drop(progress);
            let bytes = snapshot();
            *lock(&self.state) = Some((head, bytes.clone(), fingerprint(&bytes)));
        }
    }
}
