//! A scenario and its parties, with their types hidden from the engine.

use core::{fmt::Debug, time::Duration};
use std::{collections::VecDeque, mem};

use quorate_agree::{Error, Index, Message, Offence, Protocol, Record, Step, Target, Timer};

use crate::{
    Flight, Replica, RunOf, Scenario, Settings, Violation, behaviour::Heard, cheat::Cheat,
    scenario::Command,
};

pub(crate) enum Call<'a> {
    /// By the number that [`Host::take_inputs`] gave it.
    Input(usize),
    Message(Index, &'a [u8]),
    /// The oldest that the party has sent to itself.
    OwnMessage,
    Timer(Timer),
    Reconnected(Index),
    Recover(&'a [Record]),
    Forge(&'a Cheat),
}

pub(crate) struct Effects {
    /// Its messages are for other parties. Its outputs are their texts, if the run is traced, and
    /// each waits for a call of [`Host::output`].
    pub step: Step<Heard, String>,
    /// Zero unless the run charges for it.
    pub cpu_time: Duration,
}

pub(crate) trait Host {
    fn start(&mut self, seat: Replica, now: Duration) -> Result<(), Error>;

    /// Forgets all that the party holds.
    fn stop(&mut self, seat: Replica);

    /// `None` if there is nothing to call it with.
    fn call(&mut self, seat: Replica, call: Call<'_>) -> Result<Option<Effects>, Error>;

    /// Gives the scenario the party's next output.
    fn output(&mut self, seat: Replica, now: Duration) -> Result<(), Violation>;

    /// The inputs that the scenario has scheduled since the last call.
    fn take_inputs(&mut self) -> Vec<(Duration, Replica, usize)>;

    fn take_commands(&mut self) -> Vec<Command>;

    /// `records` is how many each party has on disk, by [`Replica::slot`].
    fn wake(&mut self, id: usize, records: &[usize], now: Duration) -> Result<(), Violation>;

    fn has_own_messages(&self, seat: Replica) -> bool;

    fn intercept(&mut self, flight: &Flight, now: Duration) -> Option<Duration>;

    fn quiet(&mut self, now: Duration);

    fn finish(&mut self, now: Duration) -> Result<(), Violation>;

    fn leader(&self, seat: Replica) -> Option<Index>;

    fn pruned(&self, seat: Replica) -> u64;
}

pub(crate) struct ScenarioHost<S: Scenario> {
    pub scenario: S,
    pub run: RunOf<S>,
    /// By [`Replica::slot`]. `None` while it is down.
    parties: Vec<Option<Party<S::Protocol>>>,
    inputs: Vec<Option<<S::Protocol as Protocol>::Input>>,
}

struct Party<P: Protocol> {
    protocol: P,
    own_messages: VecDeque<P::Message>,
    outputs: VecDeque<P::Output>,
}

impl<P: Protocol<Output: Debug>> Party<P> {
    fn call(
        &mut self,
        me: Index,
        call: Call<'_>,
        inputs: &mut [Option<P::Input>],
        settings: &Settings,
    ) -> Result<Option<Effects>, Error> {
        let Self { protocol, own_messages, outputs } = self;
        let start = settings.charges_cpu.then(cpu_time::ThreadTime::now);
        let mut step = match call {
            Call::Input(number) => match inputs[number].take() {
                Some(input) => protocol.input(input)?,
                None => return Ok(None),
            },
            Call::Message(from, bytes) => match Message::from_bytes(bytes) {
                Ok(message) => protocol.message(from, message),
                Err(_) => {
                    let mut step = Step::default();
                    step.blame(from, Offence::Malformed);
                    step
                }
            },
            Call::OwnMessage => match own_messages.pop_front() {
                Some(message) => protocol.message(me, message),
                None => return Ok(None),
            },
            Call::Timer(timer) => protocol.timer(timer),
            Call::Reconnected(peer) => protocol.reconnected(peer),
            Call::Recover(records) => protocol.recover(records)?,
            Call::Forge(cheat) => {
                let mut step = Step::default();
                step.messages = cheat.forge(me, |forging| protocol.forge(forging));
                step
            }
        };
        let cpu_time = start.map_or(Duration::ZERO, |start| start.elapsed());

        let mut erased = Step::default();
        for (target, message) in mem::take(&mut step.messages) {
            if target != Target::One(me) {
                erased.messages.push((target, (message.to_bytes(), message.summary())));
            }
            if target.includes(me) {
                own_messages.push_back(message);
            }
        }
        let is_traced = settings.is_traced;
        for output in mem::take(&mut step.outputs) {
            erased.outputs.push(if is_traced { format!("{output:?}") } else { String::new() });
            outputs.push_back(output);
        }
        (erased.records, erased.timers) = (step.records, step.timers);
        (erased.faults, erased.coins) = (step.faults, step.coins);
        erased.equivocations = step.equivocations;
        Ok(Some(Effects { step: erased, cpu_time }))
    }
}

impl<S: Scenario> ScenarioHost<S> {
    pub fn new(scenario: S, run: RunOf<S>) -> Self {
        let parties = (0..2 * run.size().n()).map(|_| None).collect();
        Self { scenario, run, parties, inputs: Vec::new() }
    }
}

impl<S: Scenario> Host for ScenarioHost<S> {
    fn start(&mut self, seat: Replica, now: Duration) -> Result<(), Error> {
        self.run.now = now;
        let protocol = self.scenario.party(seat, &mut self.run)?;
        let (own_messages, outputs) = Default::default();
        self.parties[seat.slot()] = Some(Party { protocol, own_messages, outputs });
        Ok(())
    }

    fn stop(&mut self, seat: Replica) {
        self.parties[seat.slot()] = None;
    }

    fn call(&mut self, seat: Replica, call: Call<'_>) -> Result<Option<Effects>, Error> {
        let Some(party) = &mut self.parties[seat.slot()] else { return Ok(None) };
        party.call(seat.party, call, &mut self.inputs, &self.run.settings)
    }

    fn output(&mut self, seat: Replica, now: Duration) -> Result<(), Violation> {
        self.run.now = now;
        let output = self.parties[seat.slot()].as_mut().and_then(|it| it.outputs.pop_front());
        output.map_or(Ok(()), |output| self.scenario.output(seat, output, &mut self.run))
    }

    fn take_inputs(&mut self) -> Vec<(Duration, Replica, usize)> {
        let mut scheduled = Vec::new();
        for (time, seat, input) in mem::take(&mut self.run.inputs) {
            scheduled.push((time, seat, self.inputs.len()));
            self.inputs.push(Some(input));
        }
        scheduled
    }

    fn take_commands(&mut self) -> Vec<Command> {
        mem::take(&mut self.run.commands)
    }

    fn wake(&mut self, id: usize, records: &[usize], now: Duration) -> Result<(), Violation> {
        self.run.now = now;
        let inspect = |&seat: &Replica| {
            Some((seat, &self.parties[seat.slot()].as_ref()?.protocol, records[seat.slot()]))
        };
        let parties: Vec<_> = self.run.seats.iter().filter_map(inspect).collect();
        self.scenario.wake(id, &parties, &mut self.run)
    }

    fn has_own_messages(&self, seat: Replica) -> bool {
        self.parties[seat.slot()].as_ref().is_some_and(|party| !party.own_messages.is_empty())
    }

    fn intercept(&mut self, flight: &Flight, now: Duration) -> Option<Duration> {
        self.run.now = now;
        self.scenario.intercept(flight, &mut self.run)
    }

    fn quiet(&mut self, now: Duration) {
        self.run.now = now;
        self.scenario.quiet(&mut self.run);
    }

    fn finish(&mut self, now: Duration) -> Result<(), Violation> {
        self.run.now = now;
        self.scenario.finish(&self.run)
    }

    fn leader(&self, seat: Replica) -> Option<Index> {
        self.parties[seat.slot()].as_ref()?.protocol.leader()
    }

    fn pruned(&self, seat: Replica) -> u64 {
        self.parties[seat.slot()].as_ref().map_or(0, |party| S::pruned(&party.protocol))
    }
}
