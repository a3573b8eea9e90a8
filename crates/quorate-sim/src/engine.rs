//! The event loop. It sees only bytes, so it is compiled once for all protocols.

use core::time::Duration;
use std::{collections::BTreeMap, mem};

use quorate_agree::{Equivocation, IdentityKey, Index, Record, Target, Timer};

use crate::{
    Adversary, Flight, Replica, Report, Settings, Violation,
    agenda::Agenda,
    behaviour::{Behaviour, Heard, Sent},
    host::{Call, Effects, Host},
    report::Arrow,
    restarts::Restarts,
    scenario::{Command, FOR_EVER},
    scheduler::Scheduler,
};

pub(crate) struct Engine<'a> {
    host: &'a mut dyn Host,
    settings: Settings,
    members: Vec<IdentityKey>,
    seats: Vec<Replica>,
    now: Duration,
    scheduler: Scheduler,
    behaviour: Behaviour,
    restarts: Restarts,
    /// By [`Replica::slot`].
    parties: Vec<Party>,
    events: Agenda<Event>,
    /// How often each link has been reset.
    resets: BTreeMap<[Index; 2], u32>,
    /// How many of the events are not timers.
    pending: usize,
    parked: Vec<Event>,
    report: Report,
}

#[derive(Default)]
struct Party {
    is_up: bool,
    /// Counts its starts and its crashes.
    life: u32,
    disk: Vec<Record>,
    depth: u64,
    is_loop_back_due: bool,
    cpu_free_at: Duration,
    link_free_at: Duration,
}

enum Event {
    Arrival(Box<Flight>),
    Input(Replica, u32, usize),
    Timer(Replica, u32, Timer),
    Start(Replica),
    /// The party takes the messages that it has sent to itself.
    LoopBack(Replica, u32),
    Wake(usize),
}

impl<'a> Engine<'a> {
    pub fn new(
        host: &'a mut dyn Host,
        settings: Settings,
        (scheduler, behaviour): (Scheduler, Behaviour),
        report: Report,
        members: Vec<IdentityKey>,
    ) -> Self {
        let seats = behaviour.seats(&report.faulty);
        Self {
            host,
            parties: (0..2 * settings.size.n()).map(|_| Party::default()).collect(),
            members,
            seats,
            now: Duration::ZERO,
            scheduler,
            behaviour,
            restarts: Restarts::new(&settings),
            settings,
            events: Agenda::new(),
            resets: BTreeMap::new(),
            pending: 0,
            parked: Vec::new(),
            report,
        }
    }

    /// The report, and the messages that replaying parties have heard.
    pub fn run(mut self) -> (Report, Vec<Heard>) {
        self.report.violation = self.play().err();
        self.report.coins = self.scheduler.coins_tossed();
        (self.report, self.behaviour.heard)
    }

    fn play(&mut self) -> Result<(), Violation> {
        for seat in self.seats.clone() {
            self.host.start(seat, self.now)?;
            self.party(seat).is_up = true;
        }
        let latest = self.settings.calm_after().max(Duration::from_secs(1)).saturating_mul(1000);
        for _ in 0..self.settings.max_events {
            self.obey()?;
            self.take_inputs();
            if self.pending == 0 {
                self.host.quiet(self.now);
                self.take_inputs();
                for arrival in mem::take(&mut self.parked) {
                    self.schedule(self.now, arrival);
                }
            }
            if self.pending == 0 {
                let verdict = self.host.finish(self.now);
                if verdict.is_ok() || self.events.is_empty() {
                    return verdict;
                }
            }
            let Some((time, event)) = self.events.pop() else { continue };
            self.pending -= usize::from(!matches!(event, Event::Timer(..)));
            self.now = time;
            self.handle(event)?;
            if time > latest {
                break;
            }
        }
        self.host.finish(self.now)?;
        Err(Violation::new("termination", "the parties never stop sending"))
    }

    fn party(&mut self, seat: Replica) -> &mut Party {
        &mut self.parties[seat.slot()]
    }

    fn schedule(&mut self, time: Duration, event: Event) {
        self.pending += usize::from(!matches!(event, Event::Timer(..)));
        self.events.push(time, event);
    }

    fn take_inputs(&mut self) {
        for (time, seat, input) in self.host.take_inputs() {
            if let Some(life) = self.seats.contains(&seat).then(|| self.parties[seat.slot()].life) {
                self.schedule(time, Event::Input(seat, life, input));
            }
        }
    }

    fn obey(&mut self) -> Result<(), Violation> {
        for command in self.host.take_commands() {
            match command {
                Command::Wake { at, id } => self.schedule(at.max(self.now), Event::Wake(id)),
                Command::Forge(seat, cheat) => self.act(seat, Call::Forge(&cheat))?,
                Command::Crash { seat, downtime } => self.crash(seat, Some(downtime)),
                Command::TearWrite(party) => self.restarts.tear_next_write(party),
                Command::ResetLink(a, b) => {
                    *self.resets.entry([a.min(b), a.max(b)]).or_default() += 1;
                    for seat in
                        self.seats.clone().into_iter().filter(|it| [a, b].contains(&it.party))
                    {
                        self.act(seat, Call::Reconnected(if seat.party == a { b } else { a }))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn resets(&self, Replica { party: a, .. }: Replica, Replica { party: b, .. }: Replica) -> u32 {
        self.resets.get(&[a.min(b), a.max(b)]).copied().unwrap_or(0)
    }

    fn handle(&mut self, event: Event) -> Result<(), Violation> {
        let (seat, life) = match &event {
            Event::Start(seat) => return self.restart(*seat),
            Event::Wake(id) => {
                let records: Vec<_> = self.parties.iter().map(|party| party.disk.len()).collect();
                return self.host.wake(*id, &records, self.now);
            }
            Event::LoopBack(seat, life) => (*seat, *life),
            Event::Arrival(flight) => (flight.to, flight.link.1),
            Event::Input(seat, life, _) | Event::Timer(seat, life, _) => (*seat, *life),
        };
        let (now, party) = (self.now, &self.parties[seat.slot()]);
        if party.life != life || !party.is_up {
            return Ok(());
        } else if party.cpu_free_at > now {
            self.schedule(party.cpu_free_at, event);
            return Ok(());
        }
        match event {
            Event::Arrival(flight) => self.arrive(flight),
            Event::Input(_, _, input) => self.act(seat, Call::Input(input)),
            // A faulty party that is stuck would keep the run going for ever.
            Event::Timer(..) if !seat.is_honest && now > self.settings.calm_after() => Ok(()),
            Event::Timer(_, _, timer) => self.act(seat, Call::Timer(timer)),
            Event::LoopBack(..) => {
                self.party(seat).is_loop_back_due = false;
                self.act(seat, Call::OwnMessage)
            }
            Event::Start(_) | Event::Wake(_) => Ok(()),
        }
    }

    fn arrive(&mut self, mut flight: Box<Flight>) -> Result<(), Violation> {
        let (from, to, now) = (flight.from, flight.to, self.now);
        let sender = &self.parties[from.slot()];
        if sender.life != flight.link.0 || self.resets(from, to) != flight.link.2 {
            return Ok(());
        }
        let sender_leads = self.report.scheduler == Adversary::LeaderStarving
            && self.host.leader(from) == Some(from.party);
        let hold = self.host.intercept(&flight, now);
        if hold == Some(FOR_EVER) {
            return Ok(());
        } else if let Some(delay) = hold.or_else(|| self.scheduler.hold(&flight, sender_leads, now))
        {
            flight.holds += 1;
            self.schedule(now + delay, Event::Arrival(flight));
            return Ok(());
        }
        let Flight { bytes, summary, sent, depth, .. } = *flight;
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
        self.act(to, Call::Message(from.party, &bytes))
    }

    /// Makes one call on a party, and then gives it the messages that it sends to itself.
    fn act(&mut self, seat: Replica, call: Call<'_>) -> Result<(), Violation> {
        let must_wait = self.settings.is_like_a_node && !matches!(call, Call::OwnMessage);
        let mut is_forged = matches!(call, Call::Forge(_));
        let may_cheat = !seat.is_honest && !is_forged;
        let (began, mut call) = (self.now, Some(call));
        while self.parties[seat.slot()].is_up
            && let Some(effects) = self.host.call(seat, call.take().unwrap_or(Call::OwnMessage))?
        {
            self.now += effects.cpu_time;
            self.carry_out(seat, effects, mem::take(&mut is_forged))?;
            if must_wait {
                self.loop_back_later(seat);
                break;
            }
        }
        self.party(seat).cpu_free_at = mem::replace(&mut self.now, began);
        match may_cheat.then(|| self.behaviour.cheat(seat)).flatten() {
            Some(cheat) => self.act(seat, Call::Forge(&cheat)),
            None => Ok(()),
        }
    }

    /// A node first hears what its peers have sent meanwhile.
    fn loop_back_later(&mut self, seat: Replica) {
        if self.host.has_own_messages(seat)
            && !mem::replace(&mut self.party(seat).is_loop_back_due, true)
        {
            let life = self.party(seat).life;
            self.schedule(self.now + self.settings.latency / 4, Event::LoopBack(seat, life));
        }
    }

    fn carry_out(
        &mut self,
        seat: Replica,
        Effects { mut step, .. }: Effects,
        is_forged: bool,
    ) -> Result<(), Violation> {
        let (now, life) = (self.now, self.parties[seat.slot()].life);
        if seat.is_honest && !step.records.is_empty() {
            let crash = self.restarts.crash(seat.party, step.records.len());
            step.records.truncate(crash.as_ref().map_or(usize::MAX, |crash| crash.written));
            self.party(seat).disk.append(&mut step.records);
            if let Some(crash) = crash {
                let victims = self
                    .seats
                    .iter()
                    .filter(|&&other| other == seat || crash.is_total && other.is_honest);
                victims
                    .copied()
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|victim| self.crash(victim, None));
                return Ok(());
            }
            let pruned = self.host.pruned(seat);
            let party = self.party(seat);
            if party.disk.first().is_some_and(|record| record.height <= pruned) {
                party.disk.retain(|record| record.height > pruned);
            }
        }
        for fault in step.faults.into_iter().filter(|_| seat.is_honest) {
            self.note(seat, true, || fault.to_string());
            let detail = || format!("party {} blames honest {fault}", seat.party);
            Violation::unless(self.report.faulty.contains(&fault.party), "accountability", detail)?;
            self.report.faults += 1;
        }
        for proof in step.equivocations {
            let read = Equivocation::from_bytes(&proof.to_bytes())?;
            let is_true =
                read.verify(&self.members).is_ok() && self.report.faulty.contains(&read.party());
            let detail = || format!("party {} shows a false {proof:?}", seat.party);
            Violation::unless(is_true, "accountability", detail)?;
            self.report.equivocations += u64::from(seat.is_honest);
        }
        for name in step.coins.into_iter().filter(|_| seat.is_honest) {
            self.scheduler.released(name, now);
        }
        for timer in step.timers {
            self.schedule(now.saturating_add(timer.after), Event::Timer(seat, life, timer));
        }
        for (target, message) in step.messages {
            self.send(seat, target, message, is_forged);
        }
        for text in step.outputs {
            if seat.is_honest {
                self.report.rounds = self.report.rounds.max(self.parties[seat.slot()].depth);
                self.report.time = now;
                self.note(seat, false, || text);
            }
            self.host.output(seat, now)?;
        }
        Ok(())
    }

    fn send(&mut self, from: Replica, target: Target, message: Heard, is_forged: bool) {
        if from.is_honest {
            let others = target.parties(self.settings.size).filter(|&party| party != from.party);
            let (count, size) = (others.count() as u64, message.0.len() as u64);
            let of_kind = self.report.by_kind.entry(message.1.kind).or_default();
            of_kind.messages += count;
            of_kind.bytes += count * size;
            self.report.messages += count;
            self.report.bytes += count * size;
        }
        for place in 0..self.seats.len() {
            let to = self.seats[place];
            if to.party == from.party
                || !target.includes(to.party)
                || !self.behaviour.is_linked(from, to)
            {
                continue;
            }
            if from.is_honest || is_forged {
                let sent =
                    Sent { message: message.clone(), delay: Duration::ZERO, is_parked: false };
                self.launch(from, to, sent, is_forged);
            } else {
                for sent in self.behaviour.distort(from, to, message.clone()) {
                    self.launch(from, to, sent, false);
                }
            }
        }
    }

    fn launch(&mut self, from: Replica, to: Replica, sent: Sent, is_forged: bool) {
        let (Sent { message: (bytes, summary), delay, is_parked }, now) = (sent, self.now);
        let Settings { latency, bandwidth, .. } = self.settings;
        // A forgery overtakes what the party's own code has just sent.
        let latency = if is_forged { latency / 2 } else { latency };
        let nanos = bandwidth.map_or(0, |rate| bytes.len() as u64 * 1_000_000_000 / rate.max(1));
        let link =
            (self.parties[from.slot()].life, self.parties[to.slot()].life, self.resets(from, to));

        let sender = self.party(from);
        sender.link_free_at = sender.link_free_at.max(now) + Duration::from_nanos(nanos);
        let (arrival, depth) = (sender.link_free_at + latency + delay, sender.depth + 1);
        let flight =
            Flight { from, to, bytes, summary, sent: now, holds: 0, depth, link, is_forged };
        match is_parked {
            true => self.parked.push(Event::Arrival(flight.into())),
            false => self.schedule(arrival, Event::Arrival(flight.into())),
        }
    }

    fn crash(&mut self, seat: Replica, downtime: Option<Duration>) {
        if mem::take(&mut self.party(seat).is_up) {
            self.host.stop(seat);
            self.take_inputs();
            self.party(seat).life += 1;
            self.party(seat).is_loop_back_due = false;
            self.note(seat, true, || "crashes".into());
            let time = self.now + downtime.unwrap_or_else(|| self.restarts.downtime());
            self.schedule(time, Event::Start(seat));
        }
    }

    fn restart(&mut self, seat: Replica) -> Result<(), Violation> {
        self.report.restarts += 1;
        self.host.start(seat, self.now)?;
        let party = self.party(seat);
        (party.is_up, party.life) = (true, party.life + 1);
        let disk = party.disk.clone();
        self.act(seat, Call::Recover(&disk))?;
        for peer in self.seats.clone().into_iter().filter(|peer| peer.party != seat.party) {
            self.act(seat, Call::Reconnected(peer.party))?;
            self.act(peer, Call::Reconnected(seat.party))?;
        }
        Ok(())
    }

    fn note(&mut self, seat: Replica, is_trouble: bool, text: impl FnOnce() -> String) {
        if let Some(trace) = &mut self.report.trace {
            trace.note((seat.party, self.now), is_trouble, text());
        }
    }
}
