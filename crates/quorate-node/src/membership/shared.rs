//! What the threads of one epoch share about its end.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{Arc, Mutex, MutexGuard, OnceLock},
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::{
    Index,
    order::{Client, Input},
};
use quorate_client::internal::{
    Standing,
    api::{Inquiry, Report},
    wire::{self, Digest},
};
use tokio::sync::{mpsc, oneshot};

use super::{
    door::Door,
    hello::{Hello, Sighting, VERSION},
    lock,
    rules::{
        Agenda, Motion,
        admissions::{Admissions, Keys},
        item_hash,
    },
};
use crate::{log::Submitted, now, storage::NodeConfig};

/// How often another node's motions of one kind are passed on, so that none can fill the queue.
const RELAY_PAUSE: Duration = Duration::from_secs(1);

/// For people.
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress {
    /// What is under way, and whom it waits for.
    pub status: Option<String>,
    /// Since when that has not moved, if it waits for more than operators.
    pub stuck_since: Option<Instant>,
    /// Why the group file can no longer be read.
    pub file_error: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Membership {
    pub config: Arc<NodeConfig>,
    /// `None` at a node that does not vote.
    submissions: Option<mpsc::Sender<Submitted>>,
    /// As far as it is on disk.
    agenda: Mutex<Arc<Agenda>>,
    /// The application's last position and state, once the epoch has closed and all of it is executed.
    pub(super) last_state: OnceLock<(u64, Bytes)>,
    /// This node's share of the signature on the succession.
    pub(super) succession_share: OnceLock<Bytes>,
    progress: Mutex<Progress>,
    pub(super) door: Door,
    /// The parts of this node's [`Hello`] that are about changes.
    pub(super) announced: Mutex<(Option<Standing>, Vec<Bytes>)>,
    pub sightings: Mutex<BTreeMap<Index, Sighting>>,
    alarms: Mutex<Vec<String>>,
    /// The members' signed cards that this node has seen in the log, one at a time.
    greetings: Mutex<Vec<Standing>>,
    /// Held while a member that comes back is answered.
    pub(super) answering: Mutex<()>,
    /// The last number, and those of recent motions, so that one sent again is ordered once.
    numbers: Mutex<(u64, HashMap<Digest, u64>)>,
    relayed: Mutex<HashMap<Vec<u8>, Instant>>,
}

impl Membership {
    pub fn new(config: Arc<NodeConfig>, submissions: Option<mpsc::Sender<Submitted>>) -> Self {
        let (last_state, succession_share, progress, relayed, greetings, answering) =
            Default::default();
        let (announced, sightings) = Default::default();
        let (epoch, is_upgraded) = (&config.epoch, config.keys_rotate());
        let agenda = match &config.restart {
            Some(restart) => Agenda::of_restart(epoch, is_upgraded, restart.proposal.clone()),
            None => Agenda::new(epoch, is_upgraded),
        };
        Self {
            agenda: Mutex::new(agenda.into()),
            door: Door::new(&config),
            announced,
            sightings,
            alarms: config.directory.alarms().into(),
            greetings,
            answering,
            config,
            submissions,
            last_state,
            succession_share,
            progress,
            relayed,
            // Above those of an earlier run that are still under way.
            numbers: Mutex::new((now().as_micros() as u64, HashMap::new())),
        }
    }

    pub fn is_voting(&self) -> bool {
        self.submissions.is_some()
    }

    /// `None` at a node that does not vote.
    pub fn agenda(&self) -> Option<Arc<Agenda>> {
        self.submissions.as_ref().map(|_| lock(&self.agenda).clone())
    }

    pub fn publish(&self, agenda: Arc<Agenda>) {
        *lock(&self.agenda) = agenda;
    }

    /// Begins with the clients of the epoch before. For before the log runs.
    pub fn inherit(&self, clients: Keys) {
        Arc::make_mut(&mut lock(&self.agenda)).admissions = Admissions::inherited(clients).into();
    }

    /// Whether it votes in the log that clients write to.
    pub fn is_ordering(&self) -> bool {
        self.is_voting() && self.config.restart.is_none()
    }

    pub fn progress(&self) -> MutexGuard<'_, Progress> {
        lock(&self.progress)
    }

    pub fn status(&self) -> Option<String> {
        self.progress().status.clone()
    }

    pub fn hello(&self, position: u64) -> Hello {
        let ((standing, approvals), epoch) = (lock(&self.announced).clone(), &self.config.epoch);
        Hello {
            version: VERSION.into(),
            time: now().as_millis() as u64,
            epoch: (epoch.digest(), epoch.number()),
            is_voting: self.is_ordering(),
            position,
            standing,
            approvals,
        }
    }

    pub fn alarms(&self) -> Vec<String> {
        lock(&self.alarms).clone()
    }

    /// Gives their count. An operator may have deleted them.
    pub fn reread_alarms(&self) -> usize {
        let alarms = self.config.directory.alarms();
        *lock(&self.alarms) = alarms.clone();
        alarms.len()
    }

    pub fn greetings(&self) -> Vec<Standing> {
        lock(&self.greetings).clone()
    }

    pub(super) fn notice_greeting(&self, agenda: &Agenda, motion: &[u8]) {
        let Some(motion) = wire::decode(motion) else { return };
        let Some(standing) = agenda.greeting(&self.config.epoch, &motion) else { return };
        let mut greetings = lock(&self.greetings);
        if greetings.iter().all(|known| known.owner != standing.owner) {
            greetings.push(standing.clone());
        }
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
        self.agenda().is_some_and(|agenda| agenda.accepts(&self.config.epoch, motion))
    }

    pub(super) fn submit(&self, motion: &[u8]) -> bool {
        let ordered = |me: Index| lock(&self.agenda).numbers.get(&me.get()).copied();
        let ordered = self.config.seat().and_then(ordered).unwrap_or(0);
        let number = {
            let (last, recent) = &mut *lock(&self.numbers);
            recent.retain(|_, number| *number > ordered);
            let next = || {
                *last = ordered.max(*last).saturating_add(1);
                *last
            };
            *recent.entry(item_hash(motion)).or_insert_with(next)
        };
        let request = Client::new(self.config.voting_key.clone(), self.config.log_name()).request(
            number,
            u64::MAX,
            motion,
        );
        request.ok().zip(self.submissions.as_ref()).is_some_and(|(request, submissions)| {
            submissions.try_send((Input::from(request), oneshot::channel().0)).is_ok()
        })
    }

    pub fn report(&self, inquiry: &Inquiry) -> Report {
        if inquiry.epoch != self.config.epoch.digest() {
            let handover = self.config.handover.as_ref();
            return Report::Elsewhere(handover.map(|it| (it.succession.clone(), it.length)));
        }
        let excerpt = self.agenda().and_then(|agenda| {
            let attempt = agenda.attempt.as_ref()?;
            inquiry.excerpt(attempt.number, &attempt.record)
        });
        Report::Here { excerpt, share: self.succession_share.get().cloned() }
    }
}
