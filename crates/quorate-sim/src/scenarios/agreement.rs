use quorate_agree::{
    Bytes, Error, Keys, Protocol,
    agreement::{BiasedAbba, Vba},
};
use quorate_group::Transcript;
use rand::RngExt;

use super::{Decisions, start_delay};
use crate::{Replica, Run, Scenario, Violation};

/// Each party's bit: all alike in a third of the runs, and split in the rest.
pub(super) fn bits<I>(run: &mut Run<I>) -> Vec<bool> {
    let ones = [0, 6, 2, 3, 3, 4][run.rng.random_range(0..6)];
    (0..run.size().n()).map(|_| run.rng.random_ratio(ones, 6)).collect()
}

/// A faulty party goes against its bit, and its second copy with it.
pub(super) fn bit_of(bits: &[bool], seat: Replica) -> bool {
    bits[seat.party.position()] ^ (!seat.is_honest && seat.copy == 0)
}

/// Validity, agreement and termination.
pub(crate) struct Binary<P> {
    make: fn(&Keys, &str) -> Result<P, Error>,
    bits: Vec<bool>,
    decided: Decisions<bool>,
}

impl<P> Binary<P> {
    pub fn new(run: &mut Run<bool>, make: fn(&Keys, &str) -> Result<P, Error>) -> Self {
        Self { make, bits: bits(run), decided: Decisions::default() }
    }
}

impl<P: Protocol<Input = bool, Output = bool>> Scenario for Binary<P> {
    type Protocol = P;

    fn party(&mut self, seat: Replica, run: &mut Run<bool>) -> Result<P, Error> {
        let delay = start_delay(run);
        run.input(seat, delay, bit_of(&self.bits, seat));
        (self.make)(run.keys(seat.party), run.instance())
    }

    fn output(&mut self, seat: Replica, bit: bool, run: &mut Run<bool>) -> Result<(), Violation> {
        if !seat.is_honest {
            return Ok(());
        }
        let was_proposed = run.honest().any(|party| self.bits[party.position()] == bit);
        Violation::unless(was_proposed, "validity", || format!("no honest party proposed {bit}"))?;
        self.decided.add(seat, bit)
    }

    fn finish(&self, run: &Run<bool>) -> Result<(), Violation> {
        self.decided.require_all(run, "termination")
    }
}

/// The scenarios' predicate: a value ends in a checksum.
fn is_valid(value: &[u8]) -> bool {
    value.split_last_chunk().is_some_and(|(body, sum)| checksum(body) == *sum)
}

fn checksum(body: &[u8]) -> [u8; 8] {
    Transcript::new("simulation/value").field(body).digest()
}

fn valid_value<I>(run: &mut Run<I>) -> Bytes {
    let body: [u8; 32] = run.rng.random();
    [&body[..], &checksum(&body)].concat().into()
}

/// A faulty party takes its own invalid value for valid, half of the time.
fn proposal<I>(seat: Replica, run: &mut Run<I>) -> (Bytes, fn(&[u8]) -> bool) {
    match seat.is_honest || run.rng.random() {
        true => (valid_value(run), is_valid),
        false => (valid_value(run).slice(1..), |_| true),
    }
}

/// External validity, the bias to 1, agreement and termination.
pub(crate) struct Biased {
    bits: Vec<bool>,
    decided: Decisions<bool>,
}

impl Biased {
    pub fn new(run: &mut Run<Option<Bytes>>) -> Self {
        Self { bits: bits(run), decided: Decisions::default() }
    }
}

impl Scenario for Biased {
    type Protocol = BiasedAbba;

    fn party(&mut self, seat: Replica, run: &mut Run<Option<Bytes>>) -> Result<BiasedAbba, Error> {
        let ((proof, accepts), delay) = (proposal(seat, run), start_delay(run));
        run.input(seat, delay, bit_of(&self.bits, seat).then_some(proof));
        BiasedAbba::new(run.keys(seat.party), run.instance(), accepts)
    }

    fn output(
        &mut self,
        seat: Replica,
        proof: Option<Bytes>,
        run: &mut Run<Option<Bytes>>,
    ) -> Result<(), Violation> {
        if !seat.is_honest {
            return Ok(());
        }
        let ones = run.honest().filter(|party| self.bits[party.position()]).count();
        match &proof {
            Some(proof) => Violation::unless(is_valid(proof), "external validity", || {
                "1 has no valid proof".into()
            }),
            None => Violation::unless(ones <= run.size().t(), "biased validity", || {
                format!("{ones} honest ones gave 0")
            }),
        }?;
        self.decided.add(seat, proof.is_some())
    }

    fn finish(&self, run: &Run<Option<Bytes>>) -> Result<(), Violation> {
        self.decided.require_all(run, "termination")
    }
}

type MakeVba = fn(&Keys, &str, fn(&[u8]) -> bool) -> Result<Vba, Error>;

/// External validity, integrity, agreement and termination.
pub(crate) struct Validated {
    make: MakeVba,
    proposed: Vec<Bytes>,
    decided: Decisions<Bytes>,
}

impl Validated {
    pub fn new(make: MakeVba) -> Self {
        Self { make, proposed: Vec::new(), decided: Decisions::default() }
    }
}

impl Scenario for Validated {
    type Protocol = Vba;

    fn party(&mut self, seat: Replica, run: &mut Run<Bytes>) -> Result<Vba, Error> {
        let ((value, accepts), delay) = (proposal(seat, run), start_delay(run));
        self.proposed.push(value.clone());
        run.input(seat, delay, value);
        (self.make)(run.keys(seat.party), run.instance(), accepts)
    }

    fn output(
        &mut self,
        seat: Replica,
        value: Bytes,
        run: &mut Run<Bytes>,
    ) -> Result<(), Violation> {
        if !seat.is_honest {
            return Ok(());
        }
        Violation::unless(is_valid(&value), "external validity", || {
            "the decision is invalid".into()
        })?;
        let was_proposed = self.proposed.contains(&value) || !run.faulty.is_empty();
        Violation::unless(was_proposed, "integrity", || "nobody proposed the decision".into())?;
        self.decided.add(seat, value)
    }

    fn finish(&self, run: &Run<Bytes>) -> Result<(), Violation> {
        self.decided.require_all(run, "termination")
    }
}
