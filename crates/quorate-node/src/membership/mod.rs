//! Founding a committee with no dealer, and changing its shares, members and clients.
//!
//! The [`rules`] are replicated: they change only with motions in the log, and are the same at every
//! node. [`replicated`] feeds them from the log, and ends it when they have made the next keys. The
//! [`actions`] are this node's own: it takes part, signs the succession, and catches up. They meet
//! in the epoch's [`Membership`].

pub(crate) mod actions;
mod approve;
mod door;
pub(crate) mod hello;
mod replicated;
pub(crate) mod returns;
pub(crate) mod rules;
mod shared;
#[cfg(test)]
mod tests;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use door::Admission;
pub(crate) use replicated::ReplicatedAgenda;
pub(crate) use shared::Membership;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// "1, 3".
pub(crate) fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
