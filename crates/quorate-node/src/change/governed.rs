//! An orderer whose members' own requests are motions, and whose log ends when they have made the
//! next committee's keys.
//!
//! It lies under the layers for sealed requests and randomness. So nothing that is ordered after
//! the last block is ever opened or given a coin, and its client can safely send it again.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, PoisonError},
};

use bytes::Bytes;
use quorate_agree::{
    Error, Index, Keys, Protocol, Record, StepOf, Timer,
    order::{Block, Config, Entry, Event, Input, Orderer},
};

use super::{Era, agenda::Agenda};
use crate::service::replies::Spent;

/// The agenda as of the last final block, and that block's height if it closed the era.
pub(crate) type Minutes = Arc<Mutex<(Arc<Agenda>, Option<u64>)>>;

pub(crate) struct Governed<O> {
    inner: O,
    era: Era,
    /// The orderer remembers only the requests of its own era.
    spent: Spent,
    minutes: Minutes,
    /// The agenda at checkpoints that wait for the service's state.
    waiting: BTreeMap<u64, Arc<Agenda>>,
}

impl<O: Orderer> Governed<O> {
    pub fn new(inner: O, era: &Era, spent: Spent, minutes: &Minutes) -> Self {
        Self { inner, era: era.clone(), spent, minutes: minutes.clone(), waiting: BTreeMap::new() }
    }

    fn wrap(&mut self, mut step: StepOf<O>) -> StepOf<O> {
        step.outputs.retain_mut(|event| self.pass(event));
        step
    }

    fn pass(&mut self, event: &mut Event) -> bool {
        let mut minutes = self.minutes.lock().unwrap_or_else(PoisonError::into_inner);
        let (agenda, closed_at) = &mut *minutes;
        match event {
            // With no later snapshot, no transfer can carry a node past the end.
            Event::Block(_) | Event::Checkpoint { .. } if closed_at.is_some() => return false,
            Event::Block(Block { height, entries, .. }) => {
                entries.retain(|Entry { request, .. }| {
                    let id = request.id();
                    let Some(member) = self.era.seat_of(&id.client) else {
                        return !self.spent.contains(&id);
                    };
                    let agenda = Arc::make_mut(agenda);
                    let highest = agenda.numbers.entry(member.get()).or_default();
                    *highest = id.number.max(*highest);
                    agenda.apply(&self.era, request.body());
                    false
                });
                *closed_at = agenda.is_closed().then_some(*height);
                return !entries.is_empty();
            }
            Event::Checkpoint { height } => drop(self.waiting.insert(*height, agenda.clone())),
            Event::Restore { height, state, .. } => {
                self.waiting.clear();
                match take_agenda(state).and_then(|bytes| Agenda::restore(&self.era, &bytes)) {
                    Some(restored) => *agenda = restored.into(),
                    None => *event = Event::Diverged { height: *height },
                }
            }
            _ => {}
        }
        true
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

impl<O: Orderer> Protocol for Governed<O> {
    type Input = Input;
    type Output = Event;
    type Message = O::Message;

    fn input(&mut self, mut input: Input) -> Result<StepOf<Self>, Error> {
        if let Input::Snapshot { height, state } = &mut input
            && let Some(agenda) = self.waiting.remove(height)
        {
            *state = with_agenda(state, &agenda);
        }
        self.inner.input(input).map(|step| self.wrap(step))
    }

    fn message(&mut self, from: Index, message: O::Message) -> StepOf<Self> {
        let step = self.inner.message(from, message);
        self.wrap(step)
    }

    fn timer(&mut self, timer: Timer) -> StepOf<Self> {
        let step = self.inner.timer(timer);
        self.wrap(step)
    }

    fn reconnected(&mut self, peer: Index) -> StepOf<Self> {
        let step = self.inner.reconnected(peer);
        self.wrap(step)
    }

    fn recover(&mut self, records: &[Record]) -> Result<StepOf<Self>, Error> {
        self.inner.recover(records).map(|step| self.wrap(step))
    }

    fn leader(&self) -> Option<Index> {
        self.inner.leader()
    }
}

impl<O: Orderer> Orderer for Governed<O> {
    fn keys(&self) -> &Keys {
        self.inner.keys()
    }

    fn config(&self) -> &Config {
        self.inner.config()
    }

    fn height(&self) -> u64 {
        self.inner.height()
    }

    fn position(&self) -> u64 {
        self.inner.position()
    }

    fn pruned(&self) -> u64 {
        self.inner.pruned()
    }
}
