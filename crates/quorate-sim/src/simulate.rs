//! Setting a run up.

use core::time::Duration;
use std::collections::BTreeMap;

use quorate_agree::Error;
use rand::seq::IndexedRandom;

#[cfg(not(quorate_stand_in))]
use crate::scenario::deal_keys;
#[cfg(quorate_stand_in)]
use crate::stand_in::deal_keys;
use crate::{
    Adversary, Report, Run, Scenario, Settings, Trace,
    behaviour::{Behaviour, Heard},
    engine::Engine,
    host::{Host, ScenarioHost},
    scenario::{RunOf, seeded},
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
    let mut scenario = None;
    let report = conduct(settings, &mut |run, engine| {
        scenario = None;
        scenario = Some(host(run, &mut make, engine)?);
        Ok(())
    });
    (report, scenario)
}

/// Makes a scenario, and has the engine that it is given play it. This hides the scenario's type.
pub(crate) type Staging<'a> =
    dyn FnMut(Run<()>, &mut dyn FnMut(&mut dyn Host)) -> Result<(), Error> + 'a;

pub(crate) fn host<S: Scenario>(
    run: Run<()>,
    make: &mut dyn FnMut(&mut RunOf<S>) -> Result<S, Error>,
    engine: &mut dyn FnMut(&mut dyn Host),
) -> Result<S, Error> {
    let mut run = run.with_inputs();
    let mut host = ScenarioHost::new(make(&mut run)?, run);
    engine(&mut host);
    Ok(host.scenario)
}

fn conduct(settings: &Settings, stage: &mut Staging<'_>) -> Report {
    let (blank, mut heard) = (blank_report(settings), Vec::new());
    if blank.behaviour == Adversary::Replaying && !blank.faulty.is_empty() {
        // Only its messages matter.
        let earlier = Report { scheduler: Adversary::None, trace: None, ..blank.clone() };
        let settings = Settings { max_events: 4096, ..settings.clone() };
        (_, heard) = play(&settings, earlier, "earlier", Vec::new(), stage);
    }
    play(settings, blank, "simulation", heard, stage).0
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
        equivocations: 0,
        restarts: 0,
        time: Duration::ZERO,
        trace: settings.is_traced.then(|| Trace { n: parties.len(), ..Trace::default() }),
    }
}

/// The report, and what replaying parties have heard.
pub(crate) fn play(
    settings: &Settings,
    blank: Report,
    instance: &'static str,
    heard: Vec<Heard>,
    stage: &mut Staging<'_>,
) -> (Report, Vec<Heard>) {
    let mut outcome = (blank.clone(), Vec::new());
    let played = deal_keys(settings).and_then(|(keys, coin_key)| {
        let mut behaviour = Behaviour::new(blank.behaviour, settings);
        behaviour.heard = heard;
        let run = Run {
            settings: settings.clone(),
            keys,
            faulty: blank.faulty.clone(),
            seats: behaviour.seats(&blank.faulty),
            instance,
            now: Duration::ZERO,
            rng: seeded(settings.seed, instance),
            inputs: Vec::new(),
            commands: Vec::new(),
        };
        let members = run.keys[0].members().to_vec();
        let mut parts =
            Some(((Scheduler::new(settings, &blank, coin_key), behaviour), blank, members));
        stage(run, &mut |host| {
            if let Some((adversary, blank, members)) = parts.take() {
                outcome = Engine::new(host, settings.clone(), adversary, blank, members).run();
            }
        })
    });
    if let Err(error) = played {
        outcome.0.violation = Some(error.into());
    }
    outcome
}
