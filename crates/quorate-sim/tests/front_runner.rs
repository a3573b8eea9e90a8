//! A first-come name registry, and an adversary that reads and schedules all traffic.
#![allow(missing_docs)]

use std::{collections::BTreeMap, time::Duration};

use quorate_agree::{
    Bytes, Error, Identity, Keys,
    order::{Abc, Causal, Client, Config, Event, Hybrid, Input, Orderer, Pbft, Request},
};
use quorate_encrypt::Tdh2;
use quorate_sharing::PublicKey;
use quorate_sim::{Flight, Replica, Run, Scenario, Settings, Violation, simulate};

const NAME: &[u8] = b"register coffee.example";

type Make<O> = Box<dyn Fn(&Keys, Config) -> Result<O, Error>>;

struct Registry<O> {
    make: Make<O>,
    victim: Request,
    attacker: Client,
    attempts: u64,
    /// Whether the attacker has read the name, and copied the victim's request.
    has_tried: (bool, bool),
    owners: BTreeMap<Vec<u8>, [u8; 32]>,
}

impl<O> Registry<O> {
    fn new(
        run: &mut Run<Input>,
        seal: Option<PublicKey<Tdh2>>,
        make: Make<O>,
    ) -> Result<Self, Error> {
        let [victim, attacker] =
            [(); 2].map(|()| Client::new(Identity::generate(run.rng()), "registry"));
        let victim = match seal {
            Some(key) => victim.sealed_request(1, 100, NAME, &key, run.rng())?,
            None => victim.request(1, 100, NAME)?,
        };
        Ok(Self {
            make,
            victim,
            attacker,
            attempts: 0,
            has_tried: (false, false),
            owners: BTreeMap::new(),
        })
    }

    fn attack(&mut self, is_sealed: bool, body: &[u8], run: &mut Run<Input>) {
        self.attempts += 1;
        let request = self.attacker.sign(is_sealed, self.attempts, 100, body);
        for seat in run.replicas().to_vec() {
            run.input(seat, Duration::ZERO, request.clone().into());
        }
    }

    fn has_seen_the_name(&mut self, run: &mut Run<Input>) {
        if !std::mem::replace(&mut self.has_tried.0, true) {
            self.attack(false, NAME, run);
        }
    }
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

impl<O: Orderer> Scenario for Registry<O> {
    type Protocol = O;

    fn party(&mut self, seat: Replica, run: &mut Run<Input>) -> Result<O, Error> {
        if seat.party.get() == 3 {
            run.input(seat, Duration::ZERO, self.victim.clone().into());
        }
        (self.make)(run.keys(seat.party), Config::new("registry"))
    }

    fn intercept(&mut self, flight: &Flight, run: &mut Run<Input>) -> Option<Duration> {
        if contains(&flight.bytes, NAME) {
            self.has_seen_the_name(run);
        }
        // It cannot read a sealed request, but it can pass the ciphertext off as its own.
        let is_victims = contains(&flight.bytes, self.victim.as_bytes());
        if is_victims && self.victim.is_sealed() && !std::mem::replace(&mut self.has_tried.1, true)
        {
            self.attack(true, self.victim.clone().body(), run);
        }
        (is_victims && flight.holds == 0).then_some(Duration::from_millis(700))
    }

    fn output(
        &mut self,
        seat: Replica,
        event: Event,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        match event {
            Event::Block(block) => {
                for entry in block.entries {
                    if entry.payload() == Some(NAME) {
                        // Whatever any party can read, the attacker can.
                        self.has_seen_the_name(run);
                        self.owners.entry(NAME.into()).or_insert(entry.request.id().client);
                    }
                }
            }
            Event::Checkpoint { height } => {
                run.input(seat, Duration::ZERO, Input::Snapshot { height, state: Bytes::new() })
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&self, _: &Run<Input>) -> Result<(), Violation> {
        Violation::unless(self.owners.contains_key(NAME), "validity", || {
            "nobody has the name".into()
        })
    }
}

/// Whether the victim gets the name: in the clear, and sealed.
fn victim_wins<O: Orderer + 'static>(orderer: fn(&Keys, Config) -> Result<O, Error>) -> [bool; 2] {
    fn wins<O: Orderer>(
        (report, registry): (quorate_sim::Report, Option<Registry<O>>),
        attempts: u64,
    ) -> bool {
        let registry = registry.unwrap();
        assert_eq!((report.violation, registry.attempts), (None, attempts));
        registry.owners[NAME] == registry.victim.id().client
    }
    let settings = Settings::new(4).unwrap();
    let plain = simulate(&settings, |run| Registry::new(run, None, Box::new(orderer)));
    let sealed = simulate(&settings, |run| {
        let (public, shares) = run.deal::<Tdh2>("seal", 2)?;
        let key = *public.public_key();
        let make = move |keys: &Keys, config| {
            Causal::new(orderer(keys, config)?, &public, shares[keys.me().position()].clone())
        };
        Registry::new(run, Some(key), Box::new(make))
    });
    [wins(plain, 1), wins(sealed, 2)]
}

#[test]
fn the_front_runner_wins_in_the_clear_and_loses_against_a_sealed_request() {
    assert_eq!(
        [victim_wins(Abc::new), victim_wins(Pbft::new), victim_wins(Hybrid::new)],
        [[false, true]; 3]
    );
}
