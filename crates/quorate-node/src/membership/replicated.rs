//! The agenda as the log has it. Members' own requests are motions. They say who may write, and the
//! log ends when they have made the next committee's keys.

use std::{
    collections::BTreeMap,
    panic::RefUnwindSafe,
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use quorate_agree::{
    IdentityKey,
    order::{Block, ClientList, Entry, Event, Registrar, Request},
};

use super::{Membership, lock, rules::Agenda};
use crate::{log::Reconfiguration, state::replies::Spent};

#[derive(Debug)]
pub(crate) struct ReplicatedAgenda {
    membership: Arc<Membership>,
    /// The orderer remembers only the requests of its own epoch.
    spent: Spent,
    ordered: Mutex<Ordered>,
}

// A panic ends the node.
impl RefUnwindSafe for ReplicatedAgenda {}

/// As of the last request that the log has taken, which may not be on disk yet.
#[derive(Debug, Default)]
struct Ordered {
    agenda: Arc<Agenda>,
    /// The height of the block that closed the epoch.
    closed_at: Option<u64>,
    /// The agenda at checkpoints that wait for the application's state.
    checkpoints: BTreeMap<u64, Arc<Agenda>>,
    /// Whether a snapshot has come whose agenda makes no sense.
    has_diverged: bool,
    /// The last list that was made for the orderer, by its edition.
    list: Option<(u64, ClientList)>,
}

impl ReplicatedAgenda {
    pub fn new(membership: Arc<Membership>, spent: Spent) -> Self {
        let ordered =
            Ordered { agenda: membership.agenda().unwrap_or_default(), ..Ordered::default() };
        Self { membership, spent, ordered: ordered.into() }
    }

    fn is_for_application(&self, Entry { request, .. }: &Entry) -> bool {
        let id = request.id();
        self.membership.config.seat_of_voter(&id.client).is_none() && !self.spent.contains(&id)
    }
}

impl Registrar for ReplicatedAgenda {
    fn list(&self) -> Option<ClientList> {
        let Ordered { agenda, list, .. } = &mut *lock(&self.ordered);
        let (admitted, edition) = (agenda.admissions.writers()?, agenda.admissions.edition);
        if list.as_ref().is_none_or(|(made_for, _)| *made_for != edition) {
            // Checking a key takes as long as checking a signature.
            let known = |bytes| list.as_ref()?.1.get(bytes).copied();
            let clients = admitted
                .iter()
                .filter_map(|it| known(it).or_else(|| IdentityKey::from_bytes(it).ok()));
            let members = self.membership.config.voters.iter().map(|member| *member.identity());
            let keys = clients.chain(members).map(|key| (*key.as_bytes(), key)).collect();
            *list = Some((edition, Arc::new(keys)));
        }
        list.as_ref().map(|(_, list)| list.clone())
    }

    fn take(&self, height: u64, request: &Request) -> bool {
        let (config, id) = (&self.membership.config, request.id());
        let Some(member) = config.seat_of_voter(&id.client) else { return false };
        let Ordered { agenda, closed_at: closed_at @ None, .. } = &mut *lock(&self.ordered) else {
            return false;
        };
        let agenda = Arc::make_mut(agenda);
        if agenda.apply_from(&config.epoch, (member, id.number), request.body()).is_none() {
            self.membership.notice_greeting(agenda, request.body());
        }
        *closed_at = agenda.is_closed().then_some(height);
        true
    }

    fn checkpoint(&self, height: u64) {
        if let Ordered { agenda, closed_at: None, checkpoints, .. } = &mut *lock(&self.ordered) {
            checkpoints.insert(height, agenda.clone());
        }
    }

    fn restore(&self, state: &Bytes) {
        let Ordered { agenda, checkpoints, has_diverged, .. } = &mut *lock(&self.ordered);
        checkpoints.clear();
        let epoch = &self.membership.config.epoch;
        match take_agenda(&mut state.clone()).and_then(|bytes| Agenda::restore(epoch, &bytes)) {
            Some(restored) => *agenda = restored.into(),
            None => *has_diverged = true,
        }
    }
}

impl Reconfiguration for ReplicatedAgenda {
    fn filter(&self, event: &mut Event) -> bool {
        let Ordered { closed_at, has_diverged, .. } = *lock(&self.ordered);
        let last = closed_at.unwrap_or(u64::MAX);
        match event {
            Event::Block(Block { height, entries, .. }) => {
                entries.retain(|entry| self.is_for_application(entry));
                return *height <= last && !entries.is_empty();
            }
            // With no later snapshot, no transfer can carry a node past the end.
            Event::Checkpoint { height } => return *height < last,
            Event::Restore { height, .. } if has_diverged => {
                *event = Event::Diverged { height: *height }
            }
            Event::Restore { state, .. } => drop(take_agenda(state)),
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
