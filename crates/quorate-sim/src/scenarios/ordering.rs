use core::{fmt, time::Duration};
use std::collections::{BTreeMap, BTreeSet};

use quorate_agree::{
    Bytes, Error, Keys,
    order::{Config, Entry, Event, Input, Orderer, Refusal, RequestId},
};
use quorate_group::Transcript;

use super::workload::{Planned, Workload};
use crate::{Replica, Run, Scenario, Violation};

type Make<O> = Box<dyn FnMut(&Keys, Config) -> Result<O, Error>>;

/// The scenario for any [`Orderer`], yours too.
///
/// It checks total order, integrity, agreement and validity, that sealed requests open to what
/// was sealed, that randomness is common and never repeats, and that restored states are right.
pub struct OrderScenario<O> {
    make: Make<O>,
    workload: Workload,
    plan: Vec<Planned>,
    /// Each entry as the first honest party delivered it, when that was, and the state after it.
    log: Vec<(Entry, Duration, State)>,
    ids: BTreeSet<RequestId>,
    coins: BTreeSet<[u8; 32]>,
    replicas: BTreeMap<Replica, (u64, State)>,
    restores: usize,
}

/// The application: a hash of all its entries.
type State = [u8; 32];

impl<O> OrderScenario<O> {
    /// `make` builds one party's orderer.
    pub fn new(
        run: &mut Run<Input>,
        workload: Workload,
        make: impl FnMut(&Keys, Config) -> Result<O, Error> + 'static,
    ) -> Result<Self, Error> {
        let (plan, make) = (workload.plan(run)?, Box::new(make));
        let (log, ids, coins, replicas, restores) = Default::default();
        Ok(Self { make, workload, plan, log, ids, coins, replicas, restores })
    }

    /// The log, with the time at which each entry was first delivered by an honest party.
    pub fn log(&self) -> impl Iterator<Item = (&Entry, Duration)> {
        self.log.iter().map(|(entry, time, _)| (entry, *time))
    }

    /// How often an honest party was restored from a snapshot.
    pub fn restores(&self) -> usize {
        self.restores
    }

    fn check(&mut self, entry: Entry, state: State, now: Duration) -> Result<(), Violation> {
        let (position, id) = (entry.position, entry.request.id());
        if let Some((first, ..)) = self.log.get(position as usize - 1) {
            let detail = || format!("position {position} is {first:?} and {entry:?}");
            return Violation::unless(*first == entry, "total order", detail);
        }
        Violation::unless(self.ids.insert(id), "integrity", || {
            format!("{id:?} is delivered twice")
        })?;
        let planned = self.plan.iter().find(|planned| planned.request == entry.request);
        let planned =
            planned.ok_or_else(|| Violation::new("integrity", format!("no client made {id:?}")))?;
        let is_intact = entry.payload() == planned.payload.as_deref();
        Violation::unless(is_intact, "integrity", || format!("{id:?} has the wrong payload"))?;
        let is_fresh = entry.randomness.map(|coin| self.coins.insert(coin.to_bytes()));
        let detail = || format!("position {position} has no value of its own");
        Violation::unless(is_fresh.unwrap_or(!self.workload.has_randomness), "randomness", detail)?;
        self.log.push((entry, now, state));
        Ok(())
    }
}

impl<O: Orderer> Scenario for OrderScenario<O> {
    type Protocol = O;

    fn party(&mut self, seat: Replica, run: &mut Run<Input>) -> Result<O, Error> {
        self.replicas.insert(seat, (0, State::default()));
        // After a crash, the clients send everything again.
        for Planned { request, at, entry: (party, copy), has_backups, .. } in &self.plan {
            let (after, requests) = (at.saturating_sub(run.now), vec![request.clone()]);
            if *party == seat.party && copy.is_none_or(|copy| copy == seat.copy) {
                run.input(seat, after, Input::Submit(requests));
            } else if *has_backups {
                run.input(seat, after, Input::Backup(requests));
            }
        }
        (self.make)(run.keys(seat.party), self.workload.config.clone())
    }

    fn output(
        &mut self,
        seat: Replica,
        event: Event,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        let (party, (mut position, mut state)) = (seat.party, self.replicas[&seat]);
        match event {
            Event::Block(block) => {
                for entry in block.entries {
                    position += 1;
                    state = Transcript::new("simulation/state")
                        .field(state)
                        .field(entry.request.as_bytes())
                        .field(entry.payload().unwrap_or_default())
                        .field(entry.randomness.map(|coin| coin.to_bytes()).unwrap_or_default())
                        .digest();
                    if seat.is_honest {
                        let detail = || {
                            format!(
                                "party {party} delivers {} for position {position}",
                                entry.position
                            )
                        };
                        Violation::unless(entry.position == position, "total order", detail)?;
                        self.check(entry, state, run.now)?;
                    }
                }
            }
            Event::Checkpoint { height } => {
                run.input(
                    seat,
                    Duration::ZERO,
                    Input::Snapshot { height, state: Bytes::copy_from_slice(&state) },
                );
            }
            Event::Restore { position: restored, state: bytes, .. } => {
                state = bytes[..].try_into().unwrap_or_default();
                let expected = match restored.checked_sub(1) {
                    Some(last) => self.log.get(last as usize).map(|(.., state)| *state),
                    None => Some(State::default()),
                };
                let is_right = !seat.is_honest || restored >= position && expected == Some(state);
                Violation::unless(is_right, "state transfer", || {
                    format!("party {party} restores a wrong state")
                })?;
                position = restored;
                self.restores += usize::from(seat.is_honest);
            }
            Event::Refused { reason: Refusal::Delivered, .. } => {}
            other => Violation::unless(!seat.is_honest, "validity", || {
                format!("party {party} outputs {other:?}")
            })?,
        }
        self.replicas.insert(seat, (position, state));
        Ok(())
    }

    fn finish(&self, _: &Run<Input>) -> Result<(), Violation> {
        let mut owed =
            self.plan.iter().filter(|planned| planned.is_owed).map(|planned| planned.request.id());
        if let Some(id) = owed.find(|id| !self.ids.contains(id)) {
            return Err(Violation::new("validity", format!("{id:?} is never delivered")));
        }
        let length = self.log.len() as u64;
        match self
            .replicas
            .iter()
            .find(|(seat, (position, _))| seat.is_honest && *position != length)
        {
            Some((seat, (position, _))) => Err(Violation::new(
                "agreement",
                format!("party {} stops at {position} of {length}", seat.party),
            )),
            None => Ok(()),
        }
    }

    fn pruned(party: &O) -> u64 {
        party.pruned()
    }
}

impl<O> fmt::Debug for OrderScenario<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OrderScenario").field("workload", &self.workload).finish_non_exhaustive()
    }
}
