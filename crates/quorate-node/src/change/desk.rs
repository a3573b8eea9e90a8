//! What the threads of one era share about its end.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use bytes::Bytes;
use quorate_agree::order::{Client, Input};
use tokio::sync::{mpsc, oneshot};

use super::{
    agenda::Agenda,
    attempt,
    report::{Inquiry, Report},
};
use crate::{directory::Standing, log::Submission, now, wire::Digest};

const QUEUED_SUBMISSIONS: usize = 256;
const REMEMBERED_MOTIONS: usize = 1024;

#[derive(Debug)]
pub(crate) struct Desk {
    pub standing: Standing,
    /// `None` at a node that does not vote.
    pub submissions: Option<mpsc::Sender<Submission>>,
    /// As far as it is on disk.
    agenda: Mutex<Arc<Agenda>>,
    /// The service's last position and state, once the era has closed and all of it is executed.
    pub last_state: OnceLock<(u64, Bytes)>,
    /// This node's share of the signature on the succession.
    pub share: OnceLock<Bytes>,
    /// For people: what is under way, and whom it waits for.
    status: Mutex<Option<String>>,
    /// The last number, and those of recent motions, so that one sent again is ordered once.
    numbers: Mutex<(u64, HashMap<Digest, u64>)>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Desk {
    pub fn new(standing: Standing, is_voting: bool) -> (Arc<Self>, mpsc::Receiver<Submission>) {
        let ((submit, submitted), (last_state, share, status)) =
            (mpsc::channel(QUEUED_SUBMISSIONS), Default::default());
        let desk = Self {
            agenda: Mutex::new(Agenda::new(&standing.era).into()),
            standing,
            submissions: is_voting.then_some(submit),
            last_state,
            share,
            status,
            // Above those of every earlier run.
            numbers: Mutex::new((now().as_micros() as u64, HashMap::new())),
        };
        (desk.into(), submitted)
    }

    /// `None` at a node that does not vote.
    pub fn agenda(&self) -> Option<Arc<Agenda>> {
        self.submissions.as_ref().map(|_| lock(&self.agenda).clone())
    }

    pub fn publish(&self, agenda: Arc<Agenda>) {
        *lock(&self.agenda) = agenda;
    }

    pub fn status(&self) -> Option<String> {
        lock(&self.status).clone()
    }

    pub fn set_status(&self, status: Option<String>) {
        *lock(&self.status) = status;
    }

    /// Hands a motion to the orderer as this member's request, if it would count. It may be lost.
    pub fn post(&self, motion: &[u8]) -> bool {
        let Standing { era, identity, .. } = &self.standing;
        if !self.agenda().is_some_and(|agenda| agenda.accepts(era, motion)) {
            return false;
        }
        let number = {
            let (last, recent) = &mut *lock(&self.numbers);
            recent.retain(|_, number| *last - *number < REMEMBERED_MOTIONS as u64);
            *recent.entry(attempt::hash(motion)).or_insert_with(|| (*last += 1, *last).1)
        };
        let request =
            Client::new(identity.clone(), era.log_name()).request(number, u64::MAX, motion);
        request.ok().zip(self.submissions.as_ref()).is_some_and(|(request, submissions)| {
            submissions.try_send((Input::from(request), oneshot::channel().0)).is_ok()
        })
    }

    pub fn report(&self, inquiry: &Inquiry) -> Report {
        if inquiry.era != self.standing.era.digest() {
            let handover = self.standing.handover.as_ref();
            return Report::Elsewhere(handover.map(|it| (it.succession.clone(), it.length)));
        }
        let excerpt = self.agenda().and_then(|agenda| inquiry.excerpt(agenda.attempt.as_ref()?));
        Report::Here { excerpt, share: self.share.get().cloned() }
    }
}
