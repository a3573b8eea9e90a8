//! The event loop.

use core::time::Duration;
use std::{
    collections::{BTreeMap, VecDeque},
    mem,
};

use quorate_agree::{Error, Message, Protocol, Record, StepOf, Target, Timer};
use rand::seq::IndexedRandom;

use crate::{
    Adversary, Flight, Replica, Report, Run, Scenario, Settings, Trace, Violation,
    behaviour::{Behaviour, Heard, Sent},
    report::Arrow,
    restarts::Restarts,
    scenario::{RunOf, deal_keys, seeded},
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
    let rng = &mut seeded(settings.seed, "adversary");
    let (scheduler, behaviour) = settings.adversary.halves(rng);
    let count = settings.faulty.unwrap_or(settings.size.t());
    let count = if behaviour == Adversary::None { 0 } else { count };
    let parties: Vec<_> = settings.size.parties().collect();
    let mut faulty: Vec<_> = parties.sample(rng, count).copied().collect();
    faulty.sort();
    let blank = Report {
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
        restarts: 0,
        time: Duration::ZERO,
        trace: settings.is_traced.then(|| Trace { n: parties.len(), ..Trace::default() }),
    };

    let mut heard = Vec::new();
    if behaviour == Adversary::Replaying && count > 0 {
        let earlier = Report { scheduler: Adversary::None, trace: None, ..blank.clone() };
        if let Ok(mut engine) = Engine::new(settings, earlier, "earlier", Vec::new(), &mut make) {
            engine.run.settings.max_events = 4096;
            // Only its messages matter.
            drop(engine.play());
            heard = engine.behaviour.heard;
        }
    }
    match Engine::new(settings, blank.clone(), "simulation", heard, &mut make) {
        Ok(mut engine) => {
            engine.report.violation = engine.play().err();
            engine.report.coins = engine.scheduler.coins_tossed();
            (engine.report, Some(engine.scenario))
        }
        Err(error) => (Report { violation: Some(error.into()), ..blank }, None),
    }
}

struct Engine<S: Scenario> {
    scenario: S,
    run: RunOf<S>,
    scheduler: Scheduler,
    behaviour: Behaviour,
    restarts: Restarts,
    parties: BTreeMap<Replica, Party<S::Protocol>>,
    /// By time, and then in the order that they were made.
    events: BTreeMap<(Duration, u64), Event<<S::Protocol as Protocol>::Input>>,
    made: u64,
    /// How many of the events are not timers.
    pending: usize,
    parked: Vec<Flight>,
    report: Report,
}

struct Party<P> {
    /// `None` while it is down.
    protocol: Option<P>,
    /// Counts its starts and its crashes.
    life: u32,
    disk: Vec<Record>,
    depth: u64,
    cpu_free_at: Duration,
    link_free_at: Duration,
}

enum Event<I> {
    Arrival(Flight),
    Input(Replica, u32, I),
    Timer(Replica, u32, Timer),
    Start(Replica),
}

impl<S: Scenario> Engine<S> {
    fn new(
        settings: &Settings,
        report: Report,
        instance: &'static str,
        heard: Vec<Heard>,
        make: &mut impl FnMut(&mut RunOf<S>) -> Result<S, Error>,
    ) -> Result<Self, Error> {
        let mut behaviour = Behaviour::new(report.behaviour, settings);
        behaviour.heard = heard;
        let copies = |party| {
            let is_honest = !report.faulty.contains(&party);
            (0..if is_honest { 1 } else { behaviour.copies() }).map(move |copy| Replica {
                party,
                copy,
                is_honest,
            })
        };
        let (keys, coin_key) = deal_keys(settings)?;
        let mut run = Run {
            settings: settings.clone(),
            keys,
            faulty: report.faulty.clone(),
            seats: settings.size.parties().flat_map(copies).collect(),
            instance,
            now: Duration::ZERO,
            rng: seeded(settings.seed, instance),
            inputs: Vec::new(),
        };
        let zero = Duration::ZERO;
        let party = || Party {
            protocol: None,
            life: 0,
            disk: vec![],
            depth: 0,
            cpu_free_at: zero,
            link_free_at: zero,
        };
        Ok(Self {
            scenario: make(&mut run)?,
            scheduler: Scheduler::new(report.scheduler, &run, coin_key),
            restarts: Restarts::new(settings),
            parties: run.seats.iter().map(|&seat| (seat, party())).collect(),
            events: BTreeMap::new(),
            made: 0,
            pending: 0,
            parked: Vec::new(),
            behaviour,
            run,
            report,
        })
    }

    fn play(&mut self) -> Result<(), Violation> {
        for seat in self.run.seats.clone() {
            self.party(seat).protocol = Some(self.scenario.party(seat, &mut self.run)?);
        }
        for _ in 0..self.run.settings.max_events {
            self.take_inputs();
            if self.pending == 0 {
                self.scenario.quiet(&mut self.run);
                self.take_inputs();
                for flight in mem::take(&mut self.parked) {
                    self.schedule(self.run.now, Event::Arrival(flight));
                }
            }
            if self.pending == 0 {
                let verdict = self.scenario.finish(&self.run);
                if verdict.is_ok() || self.events.is_empty() {
                    return verdict;
                }
            }
            let Some(((time, _), event)) = self.events.pop_first() else { continue };
            self.pending -= usize::from(!matches!(event, Event::Timer(..)));
            self.run.now = time;
            self.handle(event)?;
            if time
                > self.run.settings.calm_after().max(Duration::from_secs(1)).saturating_mul(1000)
            {
                break;
            }
        }
        self.scenario.finish(&self.run)?;
        Err(Violation::new("termination", "the parties never stop sending"))
    }

    fn party(&mut self, seat: Replica) -> &mut Party<S::Protocol> {
        self.parties.get_mut(&seat).expect("seats come from the run")
    }

    fn schedule(&mut self, time: Duration, event: Event<<S::Protocol as Protocol>::Input>) {
        self.pending += usize::from(!matches!(event, Event::Timer(..)));
        self.made += 1;
        self.events.insert((time, self.made), event);
    }

    fn take_inputs(&mut self) {
        for (time, seat, input) in mem::take(&mut self.run.inputs) {
            if let Some(life) = self.parties.get(&seat).map(|party| party.life) {
                self.schedule(time, Event::Input(seat, life, input));
            }
        }
    }

    fn handle(&mut self, event: Event<<S::Protocol as Protocol>::Input>) -> Result<(), Violation> {
        let (seat, life) = match &event {
            Event::Start(seat) => return self.restart(*seat),
            Event::Arrival(flight) => (flight.to, flight.link.1),
            Event::Input(seat, life, _) | Event::Timer(seat, life, _) => (*seat, *life),
        };
        let (now, party) = (self.run.now, &self.parties[&seat]);
        if party.life != life || party.protocol.is_none() {
            return Ok(());
        } else if party.cpu_free_at > now {
            self.schedule(party.cpu_free_at, event);
            return Ok(());
        }
        match event {
            Event::Arrival(flight) => self.arrive(flight),
            Event::Input(_, _, input) => self.act(seat, |protocol| protocol.input(input)),
            // A faulty party that is stuck would keep the run going for ever.
            Event::Timer(..) if !seat.is_honest && now > self.run.settings.calm_after() => Ok(()),
            Event::Timer(_, _, timer) => self.act(seat, |protocol| Ok(protocol.timer(timer))),
            Event::Start(_) => Ok(()),
        }
    }

    fn arrive(&mut self, mut flight: Flight) -> Result<(), Violation> {
        let (Flight { from, to, .. }, now) = (flight.clone(), self.run.now);
        let sender = &self.parties[&from];
        if sender.life != flight.link.0 {
            return Ok(());
        }
        let sender_leads = sender.protocol.as_ref().and_then(Protocol::leader) == Some(from.party);
        let hold = self.scenario.intercept(&flight, &mut self.run);
        if let Some(delay) = hold.or_else(|| self.scheduler.hold(&flight, sender_leads, now)) {
            flight.holds += 1;
            self.schedule(now + delay, Event::Arrival(flight));
            return Ok(());
        }
        let Flight { bytes, summary, sent, depth, .. } = flight;
        if let Some(trace) = &mut self.report.trace {
            trace.arrow(Arrow {
                from: (from.party, sent),
                to: (to.party, now),
                summary,
                bytes: bytes.len(),
            });
        }
        if !to.is_honest {
            self.behaviour.overhear((bytes.clone(), summary));
        }
        let party = self.party(to);
        party.depth = party.depth.max(depth);
        self.act(to, |protocol| {
            Ok(match Message::from_bytes(&bytes) {
                Ok(message) => protocol.message(from.party, message),
                Err(_) => {
                    let mut step = StepOf::<S::Protocol>::default();
                    step.blame(from.party, quorate_agree::Offence::Malformed);
                    step
                }
            })
        })
    }

    /// Makes one call on a party, and then gives it the messages that it sends to itself.
    fn act(
        &mut self,
        seat: Replica,
        call: impl FnOnce(&mut S::Protocol) -> Result<StepOf<S::Protocol>, Error>,
    ) -> Result<(), Violation> {
        let (began, mut own) = (self.run.now, VecDeque::new());
        let mut step = self.timed(seat, call).transpose()?;
        while let Some(taken) = step {
            self.carry_out(seat, taken, &mut own)?;
            let message = own.pop_front();
            step = message.and_then(|message| {
                self.timed(seat, |protocol| protocol.message(seat.party, message))
            });
        }
        self.party(seat).cpu_free_at = mem::replace(&mut self.run.now, began);
        Ok(())
    }

    fn timed<T>(&mut self, seat: Replica, call: impl FnOnce(&mut S::Protocol) -> T) -> Option<T> {
        let start = self.run.settings.charges_cpu.then(cpu_time::ThreadTime::now);
        let result = self.party(seat).protocol.as_mut().map(call);
        self.run.now += start.map_or(Duration::ZERO, |start| start.elapsed());
        result
    }

    fn carry_out(
        &mut self,
        seat: Replica,
        mut step: StepOf<S::Protocol>,
        own: &mut VecDeque<<S::Protocol as Protocol>::Message>,
    ) -> Result<(), Violation> {
        let (now, life) = (self.run.now, self.parties[&seat].life);
        if seat.is_honest && !step.records.is_empty() {
            let crash = self.restarts.crash(seat.party, step.records.len());
            step.records.truncate(crash.as_ref().map_or(usize::MAX, |crash| crash.written));
            let party = self.party(seat);
            party.disk.append(&mut step.records);
            if let Some(crash) = crash {
                let victims = self
                    .run
                    .seats
                    .iter()
                    .filter(|&&other| other == seat || crash.is_total && other.is_honest);
                victims
                    .copied()
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|victim| self.crash(victim));
                return Ok(());
            }
            let pruned = party.protocol.as_ref().map_or(0, S::pruned);
            if party.disk.first().is_some_and(|record| record.height <= pruned) {
                party.disk.retain(|record| record.height > pruned);
            }
        }
        for fault in step.faults.into_iter().filter(|_| seat.is_honest) {
            self.note(seat, true, || fault.to_string());
            let detail = || format!("party {} blames honest {fault}", seat.party);
            Violation::unless(!self.run.is_honest(fault.party), "accountability", detail)?;
            self.report.faults += 1;
        }
        for name in step.coins.into_iter().filter(|_| seat.is_honest) {
            self.scheduler.released(name, &self.run);
        }
        for timer in step.timers {
            self.schedule(now.saturating_add(timer.after), Event::Timer(seat, life, timer));
        }
        for (target, message) in step.messages {
            self.send(seat, target, &message);
            own.extend(target.includes(seat.party).then_some(message));
        }
        for output in step.outputs {
            if seat.is_honest {
                self.report.rounds = self.report.rounds.max(self.parties[&seat].depth);
                self.report.time = now;
                self.note(seat, false, || format!("{output:?}"));
            }
            self.scenario.output(seat, output, &mut self.run)?;
        }
        Ok(())
    }

    fn send(&mut self, from: Replica, target: Target, message: &impl Message) {
        if target == Target::One(from.party) {
            return;
        }
        let (message, now, settings) =
            ((message.to_bytes(), message.summary()), self.run.now, &self.run.settings);
        let (latency, bandwidth, size) =
            (settings.latency, settings.bandwidth, message.0.len() as u64);
        if from.is_honest {
            let count =
                target.parties(settings.size).filter(|&party| party != from.party).count() as u64;
            let of_kind = self.report.by_kind.entry(message.1.kind).or_default();
            of_kind.messages += count;
            of_kind.bytes += count * size;
            self.report.messages += count;
            self.report.bytes += count * size;
        }
        let receivers =
            self.run.seats.iter().filter(|to| to.party != from.party && target.includes(to.party));
        for to in
            receivers.copied().filter(|&to| self.behaviour.is_linked(from, to)).collect::<Vec<_>>()
        {
            let all = match from.is_honest {
                true => {
                    vec![Sent { message: message.clone(), delay: Duration::ZERO, is_parked: false }]
                }
                false => self.behaviour.distort(from, to, message.clone()),
            };
            for Sent { message: (bytes, summary), delay, is_parked } in all {
                let (receiver_life, sender) = (self.parties[&to].life, self.party(from));
                let nanos =
                    bandwidth.map_or(0, |rate| bytes.len() as u64 * 1_000_000_000 / rate.max(1));
                sender.link_free_at = sender.link_free_at.max(now) + Duration::from_nanos(nanos);
                let (arrival, link) =
                    (sender.link_free_at + latency + delay, (sender.life, receiver_life));
                let flight = Flight {
                    from,
                    to,
                    bytes,
                    summary,
                    sent: now,
                    holds: 0,
                    depth: sender.depth + 1,
                    link,
                };
                if is_parked {
                    self.parked.push(flight);
                } else {
                    self.schedule(arrival, Event::Arrival(flight));
                }
            }
        }
    }

    fn crash(&mut self, seat: Replica) {
        if self.party(seat).protocol.take().is_some() {
            self.take_inputs();
            self.party(seat).life += 1;
            self.note(seat, true, || "crashes".into());
            let time = self.run.now + self.restarts.downtime();
            self.schedule(time, Event::Start(seat));
        }
    }

    fn restart(&mut self, seat: Replica) -> Result<(), Violation> {
        self.report.restarts += 1;
        let protocol = self.scenario.party(seat, &mut self.run)?;
        let party = self.party(seat);
        (party.protocol, party.life) = (Some(protocol), party.life + 1);
        let disk = party.disk.clone();
        self.act(seat, |protocol| protocol.recover(&disk))?;
        for peer in self.run.seats.clone().into_iter().filter(|peer| peer.party != seat.party) {
            self.act(seat, |protocol| Ok(protocol.reconnected(peer.party)))?;
            self.act(peer, |protocol| Ok(protocol.reconnected(seat.party)))?;
        }
        Ok(())
    }

    fn note(&mut self, seat: Replica, is_trouble: bool, text: impl FnOnce() -> String) {
        if let Some(trace) = &mut self.report.trace {
            trace.note((seat.party, self.run.now), is_trouble, text());
        }
    }
}
