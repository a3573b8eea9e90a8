//! The agenda as the log has it. Members' own requests are motions, and the log ends when they
//! have made the next committee's keys.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use quorate_agree::order::{Block, Entry, Event};

use super::{Membership, lock, rules::Agenda};
use crate::{log::Reconfiguration, state::replies::Spent};

pub(crate) struct ReplicatedAgenda {
    membership: Arc<Membership>,
    /// The orderer remembers only the requests of its own epoch.
    spent: Spent,
    ordered: Mutex<Ordered>,
}

/// As of the last final block, which may not be on disk yet.
struct Ordered {
    agenda: Arc<Agenda>,
    /// That block's height, if it closed the epoch.
    closed_at: Option<u64>,
    /// The agenda at checkpoints that wait for the application's state.
    checkpoints: BTreeMap<u64, Arc<Agenda>>,
}

impl ReplicatedAgenda {
    pub fn new(membership: Arc<Membership>, spent: Spent) -> Self {
        let agenda = membership.agenda().unwrap_or_default();
        let ordered = Ordered { agenda, closed_at: None, checkpoints: BTreeMap::new() };
        Self { membership, spent, ordered: ordered.into() }
    }

    /// Applies the entry if it is a motion. Says whether it is for the application.
    fn take(&self, agenda: &mut Arc<Agenda>, Entry { request, .. }: &Entry) -> bool {
        let (config, id) = (&self.membership.config, request.id());
        let Some(member) = config.seat_of_voter(&id.client) else {
            return !self.spent.contains(&id);
        };
        let agenda = Arc::make_mut(agenda);
        let highest = agenda.numbers.entry(member.get()).or_default();
        *highest = id.number.max(*highest);
        if agenda.apply(&config.epoch, request.body()).is_none() {
            self.membership.notice_greeting(agenda, request.body());
        }
        false
    }
}

impl Reconfiguration for ReplicatedAgenda {
    fn filter(&self, event: &mut Event) -> bool {
        let Ordered { agenda, closed_at, checkpoints } = &mut *lock(&self.ordered);
        match event {
            // With no later snapshot, no transfer can carry a node past the end.
            Event::Block(_) | Event::Checkpoint { .. } if closed_at.is_some() => return false,
            Event::Block(Block { height, entries, .. }) => {
                entries.retain(|entry| self.take(agenda, entry));
                *closed_at = agenda.is_closed().then_some(*height);
                return !entries.is_empty();
            }
            Event::Checkpoint { height } => drop(checkpoints.insert(*height, agenda.clone())),
            Event::Restore { height, state, .. } => {
                checkpoints.clear();
                let epoch = &self.membership.config.epoch;
                match take_agenda(state).and_then(|bytes| Agenda::restore(epoch, &bytes)) {
                    Some(restored) => *agenda = restored.into(),
                    None => *event = Event::Diverged { height: *height },
                }
            }
            _ => {}
        }
        true
    }

    fn extend_snapshot(&self, height: u64, snapshot: &mut Bytes) {
        if let Some(agenda) = lock(&self.ordered).checkpoints.remove(&height) {
            *snapshot = with_agenda(snapshot, &agenda);
        }
    }

    fn has_news(&self) -> bool {
        let published = self.membership.agenda();
        published.is_none_or(|published| !Arc::ptr_eq(&published, &lock(&self.ordered).agenda))
    }

    fn publish(&self) {
        self.membership.publish(lock(&self.ordered).agenda.clone());
    }

    fn closing_height(&self) -> Option<u64> {
        lock(&self.ordered).closed_at.filter(|_| self.membership.last_state.get().is_none())
    }

    fn close(&self, position: u64, snapshot: Bytes) {
        self.membership.last_state.get_or_init(|| (position, snapshot));
    }
}

/// The agenda goes last, so that the pieces before it stay the same from snapshot to snapshot.
fn with_agenda(state: &[u8], agenda: &Agenda) -> Bytes {
    [state, &agenda.snapshot(), &(state.len() as u64).to_be_bytes()].concat().into()
}

fn take_agenda(state: &mut Bytes) -> Option<Bytes> {
    let (both, length) = state.split_last_chunk()?;
    let (end, length) = (both.len(), u64::from_be_bytes(*length).try_into().ok()?);
    (length <= end).then(|| state.split_off(length).split_to(end - length))
}
