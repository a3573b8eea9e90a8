//! Campaigns: runs of an orderer against faulty parties and clients that know its rules.
//!
//! A seed gives a `plan`: settings, a storm in which the network and the machines fail, and
//! episodes of treachery that go on after it. The `director` plays them. Safety is checked at
//! every output, and `progress` all through the calm. A failed run shrinks to the episodes that
//! it needs.

mod clients;
mod director;
mod plan;
mod progress;

use core::time::Duration;
use std::collections::BTreeSet;

use quorate_agree::{
    Error, Keys, Size,
    order::{
        Abc, Causal, CoinTossing, Config, Event, Hybrid, Input, Pbft, SealedContributions,
        rogue::Rogue,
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
    scenario::{Inspected, seeded},
    scenarios::CheckedLog,
    simulate::{blank_report, play},
};

/// All that determines a run.
#[derive(Clone, Debug)]
pub struct Campaign {
    pub protocol: Builtin,
    pub size: Size,
    pub seed: u64,
    /// Whether it has hundreds of blocks, and not dozens.
    pub is_long: bool,
    pub is_traced: bool,
    /// The episodes that are left out.
    pub omitted: BTreeSet<usize>,
}

impl Campaign {
    /// Those that a campaign can be run against. The layers' seeds pick the orderer under them.
    pub const PROTOCOLS: [Builtin; 5] =
        [Builtin::Abc, Builtin::Pbft, Builtin::Hybrid, Builtin::RandomCt, Builtin::RandomBa];

    pub fn new(protocol: Builtin, size: Size, seed: u64, is_long: bool) -> Self {
        Self { protocol, size, seed, is_long, is_traced: false, omitted: BTreeSet::new() }
    }

    fn settings(&self) -> (Settings, Report) {
        let mut settings = Settings::new(self.size.n()).expect("it has a size");
        (settings.size, settings.seed, settings.is_traced) = (self.size, self.seed, self.is_traced);
        (settings.adversary, settings.is_like_a_node) = (Adversary::Twins, true);
        settings.max_events *= 20;
        let mut report = Report { scheduler: Adversary::None, ..blank_report(&settings) };
        if seeded(self.seed, "twins").random_ratio(5, 6) {
            report.behaviour = Adversary::None;
        }
        (settings, report)
    }

    fn plan(&self) -> Plan {
        let (Settings { latency, .. }, Report { faulty, .. }) = self.settings();
        Plan::draw(self.size, &faulty, latency, self.is_long, &mut seeded(self.seed, "plan"))
    }

    pub fn run(&self) -> Report {
        let orderer = match self.protocol {
            Builtin::RandomCt => Self::PROTOCOLS[seeded(self.seed, "orderer").random_range(0..3)],
            protocol => protocol,
        };
        match orderer {
            Builtin::Abc => self.over(Abc::new, false),
            Builtin::Hybrid => self.over(Hybrid::new, true),
            Builtin::RandomBa => self.play(false, |run| {
                let (public, shares) = run.deal::<Tdh2>("seal", run.size().one_honest())?;
                let mut rng = seeded(self.seed, "contributions");
                Ok((
                    None,
                    Box::new(move |keys, config| {
                        let share = shares[keys.me().position()].clone();
                        SealedContributions::new(Pbft::new(keys, config)?, &public, share, &mut rng)
                    }),
                ))
            }),
            _ => self.over(Pbft::new, false),
        }
    }

    /// With the layers as the service stacks them, if the protocol has any.
    fn over<O: Rogue + 'static>(
        &self,
        orderer: fn(&Keys, Config) -> Result<O, Error>,
        has_epochs: bool,
    ) -> Report {
        if self.protocol != Builtin::RandomCt {
            return self.play(has_epochs, |_| Ok((None, Box::new(orderer))));
        }
        self.play(has_epochs, |run| {
            let k = run.size().one_honest();
            let (draw, seal) = (run.deal::<DhCoin>("draw", k)?, run.deal::<Tdh2>("seal", k)?);
            Ok((
                Some(*seal.0.public_key()),
                Box::new(move |keys, config| {
                    let me = keys.me().position();
                    let causal = Causal::new(orderer(keys, config)?, &seal.0, seal.1[me].clone())?;
                    CoinTossing::new(causal, &draw.0, draw.1[me].clone())
                }),
            ))
        })
    }

    fn play<O: Rogue>(
        &self,
        has_epochs: bool,
        stack: impl Fn(&Run<Input>) -> Result<(Option<PublicKey<Tdh2>>, Make<O>), Error>,
    ) -> Report {
        let ((settings, blank), instance) = (self.settings(), "campaign");
        let mut make = |run: &mut Run<Input>| {
            let (seal, make) = stack(run)?;
            Ok(Stage { make, director: self.director(seal, has_epochs, run) })
        };
        match play(&settings, blank.clone(), (instance, settings.max_events), Vec::new(), &mut make)
        {
            Ok((report, ..)) => report,
            Err(error) => Report { violation: Some(error.into()), ..blank },
        }
    }

    fn director(
        &self,
        seal: Option<PublicKey<Tdh2>>,
        has_epochs: bool,
        run: &mut Run<Input>,
    ) -> Director {
        let plan = self.plan();
        let log = CheckedLog::new(matches!(self.protocol, Builtin::RandomCt | Builtin::RandomBa));
        let clients = Clients::new(&plan.config, seal, &mut run.rng);
        let heights_per_round = if has_epochs { plan.config.checkpoint_interval } else { 1 };
        let progress = Progress::new(&plan, self.size, heights_per_round);
        Director::new(plan, &self.omitted, (log, clients, progress), run)
    }

    /// Leaves out each episode that the same property breaks without.
    pub fn shrink(mut self, property: &str) -> Self {
        let episodes = self.plan().episodes.len();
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
        let ((_, Report { faulty, behaviour, .. }), plan) = (self.settings(), self.plan());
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
                queue {queue_bytes}; lifetime {lifetime}; pipeline {pipeline}"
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

/// The director as a scenario for one type of orderer.
struct Stage<O> {
    make: Make<O>,
    director: Director,
}

impl<O: Rogue> Scenario for Stage<O> {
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
