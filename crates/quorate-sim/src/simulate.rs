//! Setting a run up.

use core::time::Duration;
use std::collections::BTreeMap;

use quorate_agree::Error;
use rand::seq::IndexedRandom;

use crate::{
    Adversary, Report, Run, Scenario, Settings, Trace,
    behaviour::{Behaviour, Heard},
    engine::Engine,
    host::ScenarioHost,
    scenario::{RunOf, deal_keys, seeded},
    scheduler::Scheduler,
};

/// Runs a scenario once, and gives it back for a look at its own measurements.
///
/// `make` is called twice if the adversary first wants another instance to replay. The scenario
/// is `None` if the run could not start.
pub fn simulate<S: Scenario>(
    settings: &Settings,
    mut make: impl FnMut(&mut RunOf<S>) -> Result<S, Error>,
) -> (Report, Option<S>) {
    let (blank, mut heard) = (blank_report(settings), Vec::new());
    if blank.behaviour == Adversary::Replaying && !blank.faulty.is_empty() {
        // Only its messages matter.
        let earlier = Report { scheduler: Adversary::None, trace: None, ..blank.clone() };
        if let Ok((_, _, messages)) =
            play(settings, earlier, ("earlier", 4096), Vec::new(), &mut make)
        {
            heard = messages;
        }
    }
    match play(settings, blank.clone(), ("simulation", settings.max_events), heard, &mut make) {
        Ok((report, scenario, _)) => (report, Some(scenario)),
        Err(error) => (Report { violation: Some(error.into()), ..blank }, None),
    }
}

/// With the adversary and the faulty parties that the seed picks.
pub(crate) fn blank_report(settings: &Settings) -> Report {
    let rng = &mut seeded(settings.seed, "adversary");
    let (scheduler, behaviour) = settings.adversary.halves(rng);
    let count = settings.faulty.unwrap_or(settings.size.t());
    let count = if behaviour == Adversary::None { 0 } else { count };
    let parties: Vec<_> = settings.size.parties().collect();
    let mut faulty: Vec<_> = parties.sample(rng, count).copied().collect();
    faulty.sort();
    Report {
        violation: None,
        scheduler,
        behaviour,
        faulty,
        messages: 0,
        bytes: 0,
        by_kind: BTreeMap::new(),
        rounds: 0,
        coins: 0,
        faults: 0,
        restarts: 0,
        time: Duration::ZERO,
        trace: settings.is_traced.then(|| Trace { n: parties.len(), ..Trace::default() }),
    }
}

pub(crate) fn play<S: Scenario>(
    settings: &Settings,
    report: Report,
    (instance, max_events): (&'static str, u64),
    heard: Vec<Heard>,
    make: &mut dyn FnMut(&mut RunOf<S>) -> Result<S, Error>,
) -> Result<(Report, S, Vec<Heard>), Error> {
    let mut behaviour = Behaviour::new(report.behaviour, settings);
    behaviour.heard = heard;
    let (keys, coin_key) = deal_keys(settings)?;
    let mut run = Run {
        settings: settings.clone(),
        keys,
        faulty: report.faulty.clone(),
        seats: behaviour.seats(&report.faulty),
        instance,
        now: Duration::ZERO,
        rng: seeded(settings.seed, instance),
        inputs: Vec::new(),
        commands: Vec::new(),
    };
    let mut host = ScenarioHost::new(make(&mut run)?, run);
    let adversary = (Scheduler::new(settings, &report, coin_key), behaviour);
    let settings = Settings { max_events, ..settings.clone() };
    let (report, heard) = Engine::new(&mut host, settings, adversary, report).run();
    Ok((report, host.scenario, heard))
}
