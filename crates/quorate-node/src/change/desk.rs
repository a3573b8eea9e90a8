//! What the threads of one era share about its end.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::{
    Index,
    order::{Client, Input},
};
use tokio::sync::{mpsc, oneshot};

use super::{
    agenda::Agenda,
    attempt,
    motion::Motion,
    report::{Inquiry, Report},
};
use crate::{directory::Standing, log::Submission, now, wire::Digest};

const QUEUED_SUBMISSIONS: usize = 256;
/// How often another node's motions of one kind are passed on, so that none can fill the queue.
const RELAY_PAUSE: Duration = Duration::from_secs(1);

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
    relayed: Mutex<HashMap<Vec<u8>, Instant>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Desk {
    pub fn new(standing: Standing, is_voting: bool) -> (Arc<Self>, mpsc::Receiver<Submission>) {
        let ((submit, submitted), (last_state, share, status, relayed)) =
            (mpsc::channel(QUEUED_SUBMISSIONS), Default::default());
        let desk = Self {
            agenda: Mutex::new(Agenda::new(&standing.era).into()),
            standing,
            submissions: is_voting.then_some(submit),
            last_state,
            share,
            status,
            relayed,
            // Above those of an earlier run that are still under way.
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

    /// Has this node's own motion ordered, if it would count. It may be lost.
    pub fn post(&self, motion: &[u8]) -> bool {
        self.would_count(motion) && self.submit(motion)
    }

    /// The same for another node's.
    pub fn relay(&self, motion: &[u8]) -> bool {
        let is_due = |topic| {
            let mut relayed = lock(&self.relayed);
            relayed.retain(|_, at| at.elapsed() < RELAY_PAUSE);
            !relayed.contains_key(&topic) && relayed.insert(topic, Instant::now()).is_none()
        };
        self.would_count(motion) && Motion::topic(motion).is_some_and(is_due) && self.submit(motion)
    }

    fn would_count(&self, motion: &[u8]) -> bool {
        self.agenda().is_some_and(|agenda| agenda.accepts(&self.standing.era, motion))
    }

    fn submit(&self, motion: &[u8]) -> bool {
        let Standing { era, identity, .. } = &self.standing;
        let ordered = |me: Index| lock(&self.agenda).numbers.get(&me.get()).copied();
        let ordered = self.standing.seat().and_then(ordered).unwrap_or(0);
        let number = {
            let (last, recent) = &mut *lock(&self.numbers);
            recent.retain(|_, number| *number > ordered);
            let next = || {
                *last = ordered.max(*last).saturating_add(1);
                *last
            };
            *recent.entry(attempt::hash(motion)).or_insert_with(next)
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
