//! Campaigns: runs of an orderer against faulty parties and clients that know its rules.
//!
//! A seed gives a `plan`: settings, a storm in which the network and the machines fail, and
//! episodes of treachery that go on after it. The `director` plays them. Safety is checked at
//! every output, and `progress` all through the calm. A failed run shrinks to the episodes that
//! it needs.

mod clients;
mod director;
mod episode;
mod plan;
mod progress;

use core::time::Duration;
use std::collections::BTreeSet;

use quorate_agree::{
    Error, Keys,
    order::{
        Abc, Causal, CoinTossing, Config, Event, Hybrid, Input, Orderer, Pbft, SealedContributions,
    },
};
use quorate_coin::DhCoin;
use quorate_encrypt::Tdh2;
use quorate_sharing::PublicKey;
use rand::RngExt;

use self::{
    clients::Clients,
    director::{Director, Party},
    plan::Plan,
    progress::Progress,
};
use crate::{
    Adversary, Builtin, Flight, Replica, Report, Run, Scenario, Settings, Violation,
    host::Host,
    scenario::{Inspected, seeded},
    scenarios::CheckedLog,
    simulate::{Staging, blank_report, host, play},
};

/// All that determines a run.
#[derive(Clone, Debug)]
pub struct Campaign {
    protocol: Builtin,
    settings: Settings,
    /// Whether it has hundreds of blocks, and not dozens.
    pub is_long: bool,
    /// The episodes that are left out.
    omitted: BTreeSet<usize>,
}

impl Campaign {
    /// What an orderer faces as [`Adversary::Rogue`].
    pub fn of(protocol: Builtin, settings: &Settings) -> Option<Self> {
        use Builtin::*;
        let is_orderer = matches!(protocol, Abc | Pbft | Hybrid | Causal | RandomCt | RandomBa);
        (is_orderer && settings.adversary == Adversary::Rogue).then(|| {
            // Its bounds on time count latencies and nothing else.
            let settings = Settings {
                faulty: settings.faulty.map(|faulty| faulty.min(settings.size.n() - 1)),
                latency: settings.latency.max(Duration::from_micros(1)),
                bandwidth: None,
                charges_cpu: false,
                max_events: settings.max_events.saturating_mul(20),
                is_like_a_node: true,
                ..settings.clone()
            };
            Self { protocol, settings, is_long: false, omitted: BTreeSet::new() }
        })
    }

    /// The director is the scheduler, and says when the faulty parties forge.
    fn cast(&self) -> (Report, Plan) {
        let (settings, mut report) = (&self.settings, blank_report(&self.settings));
        let rng = &mut seeded(settings.seed, "plan");
        report.scheduler = Adversary::None;
        report.behaviour = if rng.random_ratio(1, 6) { Adversary::Twins } else { Adversary::None };
        if rng.random_ratio(1, 3) {
            // Those that lead first.
            report.faulty = settings.size.parties().take(report.faulty.len()).collect();
        }
        let plan = Plan::draw(settings.size, &report.faulty, settings.latency, self.is_long, rng);
        (report, plan)
    }

    pub fn run(&self) -> Report {
        let (seed, is_layered) =
            (self.settings.seed, matches!(self.protocol, Builtin::Causal | Builtin::RandomCt));
        let orderers = [Builtin::Abc, Builtin::Pbft, Builtin::Hybrid];
        let orderer = if is_layered {
            orderers[seeded(seed, "orderer").random_range(0..3)]
        } else {
            self.protocol
        };
        match orderer {
            Builtin::Abc => self.over(orderer, Abc::new, is_layered),
            Builtin::Hybrid => self.over(orderer, Hybrid::new, is_layered),
            Builtin::Pbft => self.over(orderer, Pbft::new, is_layered),
            _ => self.play(Builtin::Pbft, &|run| {
                let (public, shares) = run.deal::<Tdh2>("seal", run.size().one_honest())?;
                let mut rng = seeded(seed, "contributions");
                let make = move |keys: &Keys, config| {
                    let share = shares[keys.me().position()].clone();
                    SealedContributions::new(Pbft::new(keys, config)?, &public, share, &mut rng)
                };
                Ok((None, Box::new(make)))
            }),
        }
    }

    pub fn trace(mut self) -> Report {
        self.settings.is_traced = true;
        self.run()
    }

    /// The layers are stacked as in the service.
    fn over<O: Orderer + Clone + 'static>(
        &self,
        orderer: Builtin,
        new: fn(&Keys, Config) -> Result<O, Error>,
        is_layered: bool,
    ) -> Report {
        if !is_layered {
            return self.play(orderer, &|_| Ok((None, Box::new(new))));
        }
        self.play(orderer, &|run| {
            let k = run.size().one_honest();
            let (draw, seal) = (run.deal::<DhCoin>("draw", k)?, run.deal::<Tdh2>("seal", k)?);
            let key = *seal.0.public_key();
            let make = move |keys: &Keys, config| {
                let me = keys.me().position();
                let causal = Causal::new(new(keys, config)?, &seal.0, seal.1[me].clone())?;
                CoinTossing::new(causal, &draw.0, draw.1[me].clone())
            };
            Ok((Some(key), Box::new(make)))
        })
    }

    fn play<O: Orderer + Clone>(
        &self,
        orderer: Builtin,
        stack: &dyn Fn(&Run<Input>) -> Stack<O>,
    ) -> Report {
        self.stage(&mut |run, plan, engine| {
            let mut make = |run: &mut Run<Input>| {
                let (seal, make) = stack(run)?;
                Ok(Stage { make, director: self.director(orderer, plan, seal, run) })
            };
            host(run, &mut make, engine).map(drop)
        })
    }

    fn stage(&self, stage: &mut Planned<'_>) -> Report {
        let (blank, plan) = self.cast();
        #[cfg(quorate_stand_in)]
        quorate_agree::stand_in::EARLY_QUOTA.set(plan.early_quota);
        let staging: &mut Staging<'_> = &mut |run, engine| stage(run, &plan, engine);
        let (report, _) = play(&self.settings, blank, "campaign", Vec::new(), staging);
        #[cfg(quorate_stand_in)]
        quorate_agree::stand_in::EARLY_QUOTA.set(None);
        report
    }

    fn director(
        &self,
        orderer: Builtin,
        plan: &Plan,
        seal: Option<PublicKey<Tdh2>>,
        run: &mut Run<Input>,
    ) -> Director {
        let log = CheckedLog::new(self.protocol != orderer);
        let clients = Clients::new(&plan.config, seal, &mut run.rng);
        let progress = Progress::new(plan, orderer, run.size());
        Director::new(plan.clone(), &self.omitted, (log, clients, progress), run)
    }

    /// Leaves out each episode that the same property breaks without.
    pub fn shrink(mut self, property: &str) -> Self {
        let episodes = self.cast().1.episodes.len();
        loop {
            let before = self.omitted.len();
            for id in 0..episodes {
                if self.omitted.insert(id)
                    && self.run().violation.is_none_or(|it| it.property != property)
                {
                    self.omitted.remove(&id);
                }
            }
            if self.omitted.len() == before {
                return self;
            }
        }
    }

    /// The settings and the episodes, a line each.
    pub fn script(&self) -> Vec<String> {
        let (Report { faulty, behaviour, .. }, plan) = self.cast();
        let Config {
            checkpoint_interval,
            batch_requests,
            batch_bytes,
            queue_bytes,
            lifetime,
            pipeline,
            timeout,
            ..
        } = plan.config;
        let twins = if behaviour == Adversary::Twins { ", as twins" } else { "" };
        let mut lines = vec![
            format!("faulty {faulty:?}{twins}; calm from {:?}; timeout {timeout:?}", plan.calm),
            format!(
                "checkpoints every {checkpoint_interval}; batches of {batch_requests} or {batch_bytes} bytes; \
                queue {queue_bytes}; lifetime {lifetime}; pipeline {pipeline}; early quota {:?}",
                plan.early_quota
            ),
        ];
        for (_, episode) in
            plan.episodes.iter().enumerate().filter(|(id, _)| !self.omitted.contains(id))
        {
            let until = if episode.end == Duration::MAX {
                "for ever".into()
            } else {
                format!("to {:.2?}", episode.end)
            };
            let period =
                episode.period.map(|period| format!(", every {period:.2?}")).unwrap_or_default();
            lines.push(format!("{:.2?} {until}{period}: {:?}", episode.start, episode.act));
        }
        lines
    }
}

type Make<O> = Box<dyn FnMut(&Keys, Config) -> Result<O, Error>>;

/// The key for sealed requests, if they are opened, and what makes a party.
type Stack<O> = Result<(Option<PublicKey<Tdh2>>, Make<O>), Error>;

/// [`Staging`], for a plan.
type Planned<'a> =
    dyn FnMut(Run<()>, &Plan, &mut dyn FnMut(&mut dyn Host)) -> Result<(), Error> + 'a;

/// The director as a scenario for one type of orderer.
struct Stage<O> {
    make: Make<O>,
    director: Director,
}

impl<O: Orderer + Clone> Scenario for Stage<O> {
    type Protocol = O;

    fn party(&mut self, seat: Replica, run: &mut Run<Input>) -> Result<O, Error> {
        self.director.start(seat, run);
        (self.make)(run.keys(seat.party), self.director.plan.config.clone())
    }

    fn output(
        &mut self,
        seat: Replica,
        event: Event,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        self.director.output(seat, event, run)
    }

    fn finish(&self, _: &Run<Input>) -> Result<(), Violation> {
        self.director.finish()
    }

    fn intercept(&mut self, flight: &Flight, run: &mut Run<Input>) -> Option<Duration> {
        self.director.intercept(flight, run)
    }

    fn wake(
        &mut self,
        id: usize,
        parties: &[Inspected<'_, O>],
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        let parties: Vec<_> = parties
            .iter()
            .map(|&(seat, party, records)| (seat, party as &dyn Party, records))
            .collect();
        self.director.wake(id, &parties, run)
    }

    fn pruned(party: &O) -> u64 {
        party.pruned()
    }
}
