use core::{fmt, time::Duration};

use quorate_agree::{
    Error, Keys,
    order::{Config, Entry, Event, Input, Orderer, Refusal},
};

use super::{
    CheckedLog,
    workload::{Planned, Workload},
};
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
    log: CheckedLog,
}

impl<O> OrderScenario<O> {
    /// `make` builds one party's orderer.
    pub fn new(
        run: &mut Run<Input>,
        workload: Workload,
        make: impl FnMut(&Keys, Config) -> Result<O, Error> + 'static,
    ) -> Result<Self, Error> {
        let (plan, make) = (workload.plan(run)?, Box::new(make));
        let mut log = CheckedLog::new(workload.has_randomness);
        plan.iter().for_each(|planned| log.expect(&planned.request, planned.payload.clone()));
        Ok(Self { make, workload, plan, log })
    }

    /// The log, with the time at which each entry was first delivered by an honest party.
    pub fn log(&self) -> impl Iterator<Item = (&Entry, Duration)> {
        self.log.entries.iter().map(|(entry, time, _)| (entry, *time))
    }

    /// How often an honest party was restored from a snapshot.
    pub fn restores(&self) -> usize {
        self.log.restores
    }
}

impl<O: Orderer> Scenario for OrderScenario<O> {
    type Protocol = O;

    fn party(&mut self, seat: Replica, run: &mut Run<Input>) -> Result<O, Error> {
        self.log.restart(seat);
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
        match self.log.output(seat, event, run)? {
            None | Some((_, Refusal::Delivered)) => Ok(()),
            Some((id, reason)) => Violation::unless(!seat.is_honest, "validity", || {
                format!("party {} refuses {id:?}: {reason}", seat.party)
            }),
        }
    }

    fn finish(&self, _: &Run<Input>) -> Result<(), Violation> {
        let mut owed =
            self.plan.iter().filter(|planned| planned.is_owed).map(|planned| planned.request.id());
        if let Some(id) = owed.find(|id| !self.log.has(id)) {
            return Err(Violation::new("validity", format!("{id:?} is never delivered")));
        }
        self.log.all_reach(self.log.len())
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
