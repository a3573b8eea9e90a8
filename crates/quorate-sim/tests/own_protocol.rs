//! A protocol and a scenario of a user's own. The simulator finds the flaw in it.
#![allow(missing_docs)]

use std::time::Duration;

use quorate_agree::{Error, Index, Message, Protocol, Step, StepOf, Summary};
use quorate_sim::{Adversary, Replica, Run, Scenario, Settings, Violation, simulate};
use serde::{Deserialize, Serialize};

/// Party 1 sends a number to all, who believe it.
struct Gullible {
    has_output: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Number(u8);

impl Message for Number {
    fn summary(&self) -> Summary {
        Summary::new("<script>number")
    }
}

impl Protocol for Gullible {
    type Input = u8;
    type Output = u8;
    type Message = Number;

    fn input(&mut self, number: u8) -> Result<StepOf<Self>, Error> {
        let mut step = Step::default();
        step.broadcast(Number(number));
        Ok(step)
    }

    fn message(&mut self, from: Index, Number(number): Number) -> StepOf<Self> {
        let mut step = Step::default();
        if from.get() == 1 && !std::mem::replace(&mut self.has_output, true) {
            step.outputs.push(number);
        }
        step
    }
}

#[derive(Default)]
struct Consistency(Vec<u8>);

impl Scenario for Consistency {
    type Protocol = Gullible;

    fn party(&mut self, seat: Replica, run: &mut Run<u8>) -> Result<Gullible, Error> {
        if seat.party.get() == 1 {
            run.input(seat, Duration::ZERO, seat.copy);
        }
        Ok(Gullible { has_output: false })
    }

    fn output(&mut self, seat: Replica, number: u8, _: &mut Run<u8>) -> Result<(), Violation> {
        self.0.extend(seat.is_honest.then_some(number));
        Violation::unless(self.0.iter().all(|other| *other == self.0[0]), "consistency", || {
            format!("{:?}", self.0)
        })
    }

    fn finish(&self, _: &Run<u8>) -> Result<(), Violation> {
        Ok(())
    }
}

fn broken_runs(adversary: Adversary) -> usize {
    let is_broken = |&seed: &u64| {
        let mut settings = Settings::new(4).unwrap();
        (settings.adversary, settings.seed) = (adversary, seed);
        simulate(&settings, |_| Ok(Consistency::default())).0.violation.is_some()
    };
    (0..40).filter(is_broken).count()
}

#[test]
fn the_flaw_shows_only_against_a_liar() {
    assert_eq!([Adversary::None, Adversary::Crashed].map(broken_runs), [0, 0]);
    for liar in [Adversary::Twins, Adversary::Equivocating] {
        assert!(broken_runs(liar) > 0, "{liar}");
    }
}

#[test]
fn messages_bytes_rounds_and_time_are_counted() {
    let mut settings = Settings::new(5).unwrap();
    (settings.bandwidth, settings.is_traced) = (Some(1000), true);
    let (report, scenario) = simulate(&settings, |_| Ok(Consistency::default()));
    assert_eq!(scenario.unwrap().0, [0; 5]);
    assert_eq!((report.messages, report.bytes, report.rounds), (4, 8, 1));
    // Eight bytes at a millisecond each, and then the latency.
    assert_eq!(report.time, Duration::from_millis(18));

    let page = report.to_html("<b>").unwrap();
    assert_eq!(page.matches(r#"class="m k0""#).count(), 4);
    assert!(!page.contains("<script>") && !page.contains("<b>"));
}
