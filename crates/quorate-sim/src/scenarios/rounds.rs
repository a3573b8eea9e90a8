use core::{fmt::Debug, time::Duration};
use std::collections::BTreeMap;

use quorate_agree::{Bytes, Error, Index, Keys, Protocol, synchronous::Input};
use rand::RngExt;

use super::{
    Decisions,
    agreement::{bit_of, bits},
    broadcast::{pick_sender, two_values},
};
use crate::{Flight, Replica, Run, Scenario, Violation};

type Make<P> = Box<dyn Fn(&Keys, &str, Index) -> Result<P, Error>>;

/// Validity, agreement, termination and economy, for a synchronous protocol with inputs of type `V`.
///
/// A round ends when the honest parties' messages have arrived. The ticks come at slightly
/// different times, and a faulty party's message may fall on either side of one.
pub(crate) struct Rounds<P: Protocol, V> {
    make: Make<P>,
    sender: Index,
    inputs: BTreeMap<Replica, V>,
    /// The outputs that validity allows, if it rules any out.
    allowed: Option<Vec<P::Output>>,
    ticks_left: usize,
    decided: Decisions<P::Output>,
    traffic: Traffic,
}

/// How many messages honest parties have sent on each link, and how many they may.
struct Traffic(BTreeMap<(Replica, Replica), usize>, usize);

impl<P: Protocol<Output = Option<Bytes>>> Rounds<P, Bytes> {
    pub fn broadcast<I>(
        run: &mut Run<I>,
        (ticks, most_per_link): (usize, usize),
        make: impl Fn(&Keys, &str, Index) -> Result<P, Error> + 'static,
    ) -> Self {
        let (sender, values) = (pick_sender(run), two_values(run, 250));
        let seats = run.seats.iter().filter(|seat| seat.party == sender);
        let inputs = seats.map(|&seat| (seat, values[usize::from(seat.copy)].clone())).collect();
        let allowed = run.is_honest(sender).then(|| vec![Some(values[0].clone())]);
        Self {
            make: Box::new(make),
            sender,
            inputs,
            allowed,
            ticks_left: ticks,
            decided: Decisions::default(),
            traffic: Traffic(BTreeMap::new(), most_per_link),
        }
    }
}

impl<P: Protocol<Output = bool>> Rounds<P, bool> {
    pub fn everyone<I>(
        run: &mut Run<I>,
        (ticks, most_per_link): (usize, usize),
        make: impl Fn(&Keys, &str, Index) -> Result<P, Error> + 'static,
    ) -> Self {
        let (sender, bits) = (pick_sender(run), bits(run));
        let inputs = run.seats.iter().map(|&seat| (seat, bit_of(&bits, seat))).collect();
        let allowed = Some(run.honest().map(|party| bits[party.position()]).collect());
        Self {
            make: Box::new(make),
            sender,
            inputs,
            allowed,
            ticks_left: ticks,
            decided: Decisions::default(),
            traffic: Traffic(BTreeMap::new(), most_per_link),
        }
    }

    pub fn primary<I>(
        run: &mut Run<I>,
        (ticks, most_per_link): (usize, usize),
        make: impl Fn(&Keys, &str, Index) -> Result<P, Error> + 'static,
    ) -> Self {
        let mut rounds = Self::everyone(run, (ticks, most_per_link), make);
        rounds.inputs.retain(|seat, _| seat.party == rounds.sender);
        rounds.allowed =
            run.is_honest(rounds.sender).then(|| rounds.inputs.values().copied().collect());
        rounds
    }
}

impl<V: Clone, P: Protocol<Input = Input<V>, Output: Debug + PartialEq>> Scenario for Rounds<P, V> {
    type Protocol = P;

    fn party(&mut self, seat: Replica, run: &mut Run<Input<V>>) -> Result<P, Error> {
        if let Some(value) = self.inputs.get(&seat) {
            run.input(seat, Duration::ZERO, Input::Value(value.clone()));
        }
        (self.make)(run.keys(seat.party), run.instance(), self.sender)
    }

    fn quiet(&mut self, run: &mut Run<Input<V>>) {
        let Some(left) = self.ticks_left.checked_sub(1) else { return };
        self.ticks_left = left;
        let is_skewed = run.settings.adversary != crate::Adversary::None;
        for seat in run.seats.clone() {
            let skew =
                run.settings.latency * if is_skewed { run.rng.random_range(0..3) } else { 0 };
            run.input(seat, skew, Input::Tick);
        }
    }

    fn intercept(&mut self, flight: &Flight, _: &mut Run<Input<V>>) -> Option<Duration> {
        let is_counted = flight.from.is_honest && flight.holds == 0;
        *self.traffic.0.entry((flight.from, flight.to)).or_default() += usize::from(is_counted);
        None
    }

    fn output(
        &mut self,
        seat: Replica,
        output: P::Output,
        _: &mut Run<Input<V>>,
    ) -> Result<(), Violation> {
        if !seat.is_honest {
            return Ok(());
        }
        let is_allowed = self.allowed.as_ref().is_none_or(|allowed| allowed.contains(&output));
        Violation::unless(is_allowed, "validity", || {
            format!("party {} outputs what no honest party put in", seat.party)
        })?;
        self.decided.add(seat, output)
    }

    fn finish(&self, run: &Run<Input<V>>) -> Result<(), Violation> {
        let most = self.traffic.0.values().copied().max().unwrap_or(0);
        let detail = || format!("an honest party sends {most} messages to one other");
        Violation::unless(most <= self.traffic.1, "economy", detail)?;
        self.decided.require_all(run, "termination")
    }
}
