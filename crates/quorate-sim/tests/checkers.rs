//! The scenarios can fail.
#![allow(missing_docs)]

use std::collections::BTreeSet;

use quorate_agree::{
    Error, Index, Keys, Offence, Protocol, StepOf, Timer,
    order::{Config, Event, Input, Orderer, Pbft},
};
use quorate_sim::{
    Adversary, Builtin, OrderScenario, Settings, Workload, campaign::Campaign, simulate,
};

/// What breaks when the adversary plays half of the parties, or all but two.
fn broken_by_too_many(protocol: Builtin, adversary: Adversary) -> BTreeSet<&'static str> {
    let run = |seed| {
        let mut settings = Settings::new(4).unwrap();
        (settings.adversary, settings.seed, settings.faulty) = (adversary, seed, Some(2));
        settings.max_events = 5000;
        protocol.run(&settings).violation.map(|violation| violation.property)
    };
    (0..150).filter_map(run).collect()
}

#[test]
fn too_many_twins_split_the_honest_parties() {
    use Builtin::*;
    for protocol in [Echo, Vcbc, Bracha, Coded, Toueg, Vba, VbaConst, EchoTrb] {
        let broken = broken_by_too_many(protocol, Adversary::Twins);
        assert!(broken.contains("agreement"), "{protocol}: {broken:?}");
    }
    assert!(broken_by_too_many(Abba, Adversary::Twins).contains("validity"));
    for protocol in [Abc, Pbft] {
        assert!(
            broken_by_too_many(protocol, Adversary::Twins).contains("total order"),
            "{protocol}"
        );
    }
}

#[test]
fn too_many_silent_parties_stop_the_rest() {
    for (protocol, property) in
        [(Builtin::Bracha, "validity"), (Builtin::Abba, "termination"), (Builtin::Abc, "validity")]
    {
        assert_eq!(broken_by_too_many(protocol, Adversary::Silent), [property].into());
    }
}

type Flaw = fn(Index, &mut StepOf<Pbft>);

/// PBFT, with something done to each step.
struct Flawed(Pbft, Flaw);

impl Flawed {
    fn spoil(&self, mut step: StepOf<Pbft>) -> StepOf<Pbft> {
        (self.1)(self.keys().me(), &mut step);
        step
    }
}

impl Protocol for Flawed {
    type Input = Input;
    type Output = Event;
    type Message = <Pbft as Protocol>::Message;

    fn input(&mut self, input: Input) -> Result<StepOf<Self>, Error> {
        self.0.input(input).map(|step| self.spoil(step))
    }

    fn message(&mut self, from: Index, message: Self::Message) -> StepOf<Self> {
        let step = self.0.message(from, message);
        self.spoil(step)
    }

    fn timer(&mut self, timer: Timer) -> StepOf<Self> {
        self.0.timer(timer)
    }
}

impl Orderer for Flawed {
    fn keys(&self) -> &Keys {
        self.0.keys()
    }

    fn config(&self) -> &Config {
        self.0.config()
    }

    fn height(&self) -> u64 {
        self.0.height()
    }

    fn position(&self) -> u64 {
        self.0.position()
    }

    fn pruned(&self) -> u64 {
        self.0.pruned()
    }
}

fn broken_by(flaw: Flaw, has_randomness: bool) -> Option<&'static str> {
    let (report, _) = simulate(&Settings::new(4).unwrap(), |run| {
        let mut workload = Workload::seeded(run);
        workload.has_randomness = has_randomness;
        OrderScenario::new(run, workload, move |keys, config| {
            Ok(Flawed(Pbft::new(keys, config)?, flaw))
        })
    });
    report.violation.map(|violation| violation.property)
}

#[test]
fn each_flaw_in_an_orderer_is_named() {
    let flaws: [(Flaw, _); 5] = [
        (|_, _| {}, None),
        (|me, step| step.outputs.retain(|_| me.get() != 3), Some("agreement")),
        (|_, step| step.outputs.clear(), Some("validity")),
        (|_, step| step.outputs.extend_from_within(..), Some("total order")),
        (|me, step| step.blame(me, Offence::Equivocation), Some("accountability")),
    ];
    for (flaw, property) in flaws {
        assert_eq!(broken_by(flaw, false), property);
    }
    assert_eq!(broken_by(|_, _| {}, true), Some("randomness"));
}

#[test]
fn those_who_sign_two_things_are_proven_to_have() {
    use Builtin::*;
    for protocol in [Toueg, Abba, Pbft, Hybrid, SignedTrb] {
        let is_proven = |seed: u64| {
            let mut settings = Settings::new(4).unwrap();
            let adversary = [Adversary::Equivocating, Adversary::Rogue][seed as usize % 2];
            (settings.adversary, settings.seed) = (adversary, seed);
            let report = protocol.run(&settings);
            assert_eq!(report.violation, None);
            report.equivocations > 0
        };
        assert!((0..60).any(is_proven), "{protocol}");
    }
}

#[test]
fn a_campaign_that_fails_shrinks_to_what_it_needs() {
    let mut settings = Settings::new(4).unwrap();
    (settings.adversary, settings.faulty) = (Adversary::Rogue, Some(2));
    let failing = (0..20).find_map(|seed| {
        settings.seed = seed;
        let campaign = Campaign::of(Builtin::Pbft, &settings)?;
        Some((campaign.run().violation?.property, campaign))
    });
    let (property, campaign) = failing.expect("two faulty parties of four break something");
    let shrunk = campaign.clone().shrink(property);
    assert_eq!(shrunk.run().violation.map(|it| it.property), Some(property));
    assert!(shrunk.script().len() < campaign.script().len(), "{:#?}", shrunk.script());
}
