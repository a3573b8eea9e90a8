use core::fmt::Debug;

use quorate_agree::{Bytes, Error, Index, Keys, Protocol};
use rand::{RngExt, seq::IndexedRandom};

use super::{Decisions, start_delay};
use crate::{Replica, Run, Scenario, Violation};

type Make<P> = fn(&Keys, &str, Index) -> Result<P, Error>;

/// Validity, consistency and integrity; for a reliable broadcast, totality too.
pub(crate) struct Broadcast<P: Protocol> {
    make: Make<P>,
    value_of: fn(P::Output) -> Bytes,
    is_reliable: bool,
    sender: Index,
    values: [Bytes; 2],
    delivered: Decisions<Bytes>,
}

/// A faulty party half of the time, if there is one.
pub(super) fn pick_sender<I>(run: &mut Run<I>) -> Index {
    let parties: Vec<_> = run.size().parties().collect();
    let choices = if run.faulty.is_empty() || run.rng.random() { &parties } else { &run.faulty };
    *choices.choose(&mut run.rng).expect("a committee is not empty")
}

pub(super) fn two_values<I>(run: &mut Run<I>, length: usize) -> [Bytes; 2] {
    [(); 2].map(|()| (0..length).map(|_| run.rng.random::<u8>()).collect())
}

impl<P: Protocol> Broadcast<P> {
    pub fn consistent(
        run: &mut Run<Bytes>,
        make: Make<P>,
        value_of: fn(P::Output) -> Bytes,
    ) -> Self {
        let (sender, values) = (pick_sender(run), two_values(run, 250));
        Self { make, value_of, is_reliable: false, sender, values, delivered: Decisions::default() }
    }
}

impl<P: Protocol<Output = Bytes>> Broadcast<P> {
    pub fn reliable(run: &mut Run<Bytes>, length: usize, make: Make<P>) -> Self {
        Self {
            is_reliable: true,
            values: two_values(run, length),
            ..Self::consistent(run, make, |value| value)
        }
    }
}

impl<P: Protocol<Input = Bytes, Output: Debug>> Scenario for Broadcast<P> {
    type Protocol = P;

    fn party(&mut self, seat: Replica, run: &mut Run<Bytes>) -> Result<P, Error> {
        if seat.party == self.sender {
            let delay = start_delay(run);
            run.input(seat, delay, self.values[usize::from(seat.copy)].clone());
        }
        (self.make)(run.keys(seat.party), run.instance(), self.sender)
    }

    fn output(
        &mut self,
        seat: Replica,
        output: P::Output,
        run: &mut Run<Bytes>,
    ) -> Result<(), Violation> {
        if !seat.is_honest {
            return Ok(());
        }
        let value = (self.value_of)(output);
        let detail = || format!("party {} delivers what the honest sender never sent", seat.party);
        Violation::unless(
            !run.is_honest(self.sender) || value == self.values[0],
            "integrity",
            detail,
        )?;
        self.delivered.add(seat, value)
    }

    fn finish(&self, run: &Run<Bytes>) -> Result<(), Violation> {
        if run.is_honest(self.sender) {
            self.delivered.require_all(run, "validity")
        } else if self.is_reliable && !self.delivered.0.is_empty() {
            self.delivered.require_all(run, "totality")
        } else {
            Ok(())
        }
    }
}
