//! Plays a plan's episodes.

use core::time::Duration;
use std::collections::{BTreeMap, BTreeSet};

use chacha20::ChaCha8Rng;
use quorate_agree::{
    Index,
    order::{Block, Event, Input, Orderer, Request},
};
use rand::RngExt;

use super::{
    clients::Clients,
    episode::{Act, Episode, Junk, Who},
    plan::Plan,
    progress::{Observed, Owed, Progress},
};
use crate::{
    Flight, Replica, Run, Violation,
    cheat::Cheat,
    scenario::{Command, FOR_EVER, Inspected, seeded},
    scenarios::CheckedLog,
};

/// How often an episode forges in answer to what it hears.
const MOST_ANSWERS: usize = 400;

/// The id of the wake-up at which the properties are checked. The others are episodes' numbers.
const CHECK: usize = usize::MAX;

/// An orderer of any type.
pub(super) trait Party {
    fn height(&self) -> u64;
    fn leader(&self) -> Option<Index>;
    /// Zero unless the build can measure it.
    fn footprint(&self) -> usize;
}

impl<O: Orderer + Clone> Party for O {
    fn height(&self) -> u64 {
        Orderer::height(self)
    }

    fn leader(&self) -> Option<Index> {
        quorate_agree::Protocol::leader(self)
    }

    fn footprint(&self) -> usize {
        #[cfg(quorate_stand_in)]
        return crate::stand_in::footprint(self);
        #[cfg(not(quorate_stand_in))]
        0
    }
}

type Parties<'a> = [Inspected<'a, dyn Party + 'a>];

pub(super) struct Director {
    pub plan: Plan,
    pub log: CheckedLog,
    clients: Clients,
    progress: Progress,
    /// The episodes that have begun, each with a generator of its own, so that leaving one out
    /// changes the others little.
    begun: BTreeMap<usize, Begun>,
    /// Those that may still hold messages back, each with whom it is about and when it lets go.
    holding: Vec<(usize, Index, Duration)>,
    /// Those that may still forge in answer to what they hear, and how often.
    answering: Vec<(usize, usize)>,
    /// The last junk that each party was given.
    given: BTreeMap<Index, Vec<Request>>,
    /// The last checkpoint or block that an honest party has output.
    height: u64,
    checks: u64,
}

struct Begun {
    rng: ChaCha8Rng,
    /// Whom it is about.
    party: Index,
    /// What `Press` has waiting.
    junk: Vec<Request>,
}

impl Director {
    pub fn new(
        plan: Plan,
        omitted: &BTreeSet<usize>,
        (log, clients, progress): (CheckedLog, Clients, Progress),
        run: &mut Run<Input>,
    ) -> Self {
        let episodes = plan.episodes.iter().enumerate().filter(|(id, _)| !omitted.contains(id));
        run.commands.extend(episodes.map(|(id, episode)| Command::Wake { at: episode.start, id }));
        run.commands.push(Command::Wake { at: Duration::ZERO, id: CHECK });
        Self {
            plan,
            log,
            clients,
            progress,
            begun: BTreeMap::new(),
            holding: Vec::new(),
            answering: Vec::new(),
            given: BTreeMap::new(),
            height: 0,
            checks: 0,
        }
    }

    /// After a crash, the clients send again.
    pub fn start(&mut self, seat: Replica, run: &mut Run<Input>) {
        self.log.restart(seat);
        self.progress.calm = self.progress.calm.max(run.now);
        self.progress.owed.values().for_each(|owed| give(owed, seat, run));
    }

    pub fn output(
        &mut self,
        seat: Replica,
        event: Event,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        if let (Event::Checkpoint { height } | Event::Block(Block { height, .. }), true) =
            (&event, seat.is_honest)
        {
            self.height = self.height.max(*height);
        }
        match self.log.output(seat, event, run)?.filter(|_| seat.is_honest) {
            Some((id, reason)) => self.progress.refused(id, reason),
            None => Ok(()),
        }
    }

    pub fn finish(&self) -> Result<(), Violation> {
        self.log.all_reach(self.log.len())
    }

    fn is_censoring(&self) -> bool {
        self.holding.iter().any(|&(id, ..)| self.plan.episodes[id].act == Act::Censor)
    }

    pub fn intercept(&mut self, flight: &Flight, run: &mut Run<Input>) -> Option<Duration> {
        let (Flight { from, to, summary, .. }, now) = (flight, run.now);
        if from.is_honest && !to.is_honest && flight.holds == 0 {
            self.answer(*to, run);
        }
        self.holding.retain(|&(id, ..)| now < self.plan.episodes[id].end);
        let hold = |(episode, party, release): (&Episode, Index, Duration)| match &episode.act {
            Act::Delay { others, kinds, inward, outward, .. } => {
                let is_cut = *inward && to.party == party && others.contains(&from.party)
                    || *outward && from.party == party && others.contains(&to.party);
                // One that has waited for this release is not caught by the next.
                let is_new = flight.holds == 0 || episode.period.is_none();
                (is_cut && is_new && !flight.is_forged && kinds.include(summary.kind))
                    // What has piled up comes in any order.
                    .then(|| {
                        release.saturating_sub(now)
                            + run.settings.latency * run.rng.random_range(0..16) / 8
                    })
            }
            Act::Jitter(most) if flight.holds == 0 => {
                let delay = run.settings.latency * run.rng.random_range(0..*most) / 16;
                Some(delay.min(episode.end - now))
            }
            Act::Lag(slow, latencies) if flight.holds == 0 && from.party == *slow => {
                Some(run.settings.latency * *latencies)
            }
            Act::DieAt(height) => (!from.is_honest && self.height >= *height).then_some(FOR_EVER),
            Act::Withhold { kinds, from: victims, hoards } => {
                let is_hidden =
                    !from.is_honest && victims.contains(&to.party) && kinds.include(summary.kind);
                // What it forges on purpose goes out, unless it has fallen silent for good.
                let is_hidden = is_hidden && (!flight.is_forged || episode.end == FOR_EVER);
                is_hidden.then(|| if *hoards { episode.end - now } else { FOR_EVER })
            }
            Act::Censor => {
                (!to.is_honest && from.is_honest && summary.kind == "requests").then_some(FOR_EVER)
            }
            _ => None,
        };
        let holding = self
            .holding
            .iter()
            .map(|&(id, party, release)| (&self.plan.episodes[id], party, release));
        holding.filter_map(hold).max().filter(|delay| !delay.is_zero())
    }

    /// Has a faulty party that is about to hear something go on with the forgeries that have no period.
    fn answer(&mut self, seat: Replica, run: &mut Run<Input>) {
        self.answering.retain(|&(id, left)| left > 0 && run.now < self.plan.episodes[id].end);
        for (id, left) in &mut self.answering {
            if let Act::Forge { forgery, strays, junk, to, .. } = &self.plan.episodes[*id].act
                && let Some(Begun { rng, .. }) = self.begun.get_mut(id)
                && rng.random()
            {
                *left -= 1;
                let junk = self.clients.faulty(*junk, 1, &mut self.log, rng);
                let cheat = Cheat {
                    forgery: *forgery,
                    strays: *strays,
                    to: to.clone(),
                    junk,
                    seed: rng.random(),
                };
                run.commands.push(Command::Forge(seat, cheat));
            }
        }
    }

    pub fn wake(
        &mut self,
        id: usize,
        parties: &Parties<'_>,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        if id == CHECK {
            return self.check(parties, run);
        }
        let (Episode { end, period, act, .. }, now) = (self.plan.episodes[id].clone(), run.now);
        let next = period.map(|period| now + period).filter(|next| *next < end);
        if let Some(at) = next.filter(|_| !self.is_over(now)) {
            run.commands.push(Command::Wake { at, id });
        }
        let mut begun = self.begun.remove(&id).unwrap_or_else(|| {
            let who = match act {
                Act::Request { entry: who, .. } | Act::Delay { party: who, .. } => who,
                _ => Who::Leader,
            };
            let rng = seeded(run.settings.seed, &format!("episode {id}"));
            Begun { rng, party: resolve(who, parties, run), junk: Vec::new() }
        });
        let release = next.unwrap_or(end);
        if act.holds_messages() {
            self.holding.retain(|&(other, ..)| other != id);
            self.holding.push((id, begun.party, release));
        } else if matches!(act, Act::Forge { .. }) && period.is_none() {
            self.answering.push((id, MOST_ANSWERS));
        }
        self.play(act, release, &mut begun, parties, run);
        self.begun.insert(id, begun);
        Ok(())
    }

    fn play(
        &mut self,
        act: Act,
        release: Duration,
        Begun { rng, party, junk: pressed }: &mut Begun,
        parties: &Parties<'_>,
        run: &mut Run<Input>,
    ) {
        let faulty = parties.iter().filter(|(seat, ..)| !seat.is_honest);
        match act {
            Act::Request { backups, .. } => {
                let request = self.clients.honest(&mut self.log, rng);
                self.submit(Owed { request, entry: *party, backups, since: run.now }, run);
            }
            Act::Junk { junk, count, to } => {
                let mut requests = Vec::new();
                for (seat, ..) in parties.iter().filter(|(seat, ..)| to.contains(&seat.party)) {
                    if requests.is_empty() || junk == Junk::Erratic {
                        requests = self.clients.faulty(junk, count, &mut self.log, rng);
                    }
                    run.input(*seat, Duration::ZERO, Input::Submit(requests.clone()));
                    self.given.insert(seat.party, requests.clone());
                }
            }
            Act::Retry(to) => {
                for (seat, ..) in parties.iter().filter(|(seat, ..)| to.contains(&seat.party)) {
                    let Some(given) = self.given.get_mut(&seat.party) else { continue };
                    given.retain(|junk| self.log.is_open(junk));
                    run.input(*seat, Duration::ZERO, Input::Submit(given.clone()));
                }
            }
            Act::Press { .. } | Act::Drip if self.progress.owed.is_empty() => {}
            Act::Press { count, to } => {
                pressed.retain(|junk| self.log.is_open(junk));
                let fresh =
                    self.clients.faulty(Junk::Fresh, count - pressed.len(), &mut self.log, rng);
                for (seat, ..) in parties
                    .iter()
                    .filter(|(seat, ..)| !fresh.is_empty() && to.contains(&seat.party))
                {
                    run.input(*seat, Duration::ZERO, Input::Submit(fresh.clone()));
                }
                pressed.extend(fresh);
            }
            Act::Drip => {
                let next = self.clients.junk.iter().find(|junk| self.log.is_open(junk));
                for ((seat, ..), next) in faulty.zip(next.into_iter().cycle()) {
                    run.input(*seat, Duration::ZERO, next.clone().into());
                }
            }
            Act::Forge { forgery, strays, junk, count, to } => {
                let count = count.min(self.plan.config.batch_requests);
                let junk = self.clients.faulty(junk, count, &mut self.log, rng);
                let cheat = Cheat { forgery, strays, to, junk, seed: rng.random() };
                run.commands.extend(faulty.map(|(seat, ..)| Command::Forge(*seat, cheat.clone())));
            }
            Act::ResetLink(a, b) => run.commands.push(Command::ResetLink(a, b)),
            Act::Crash { party, is_torn: true } => run.commands.push(Command::TearWrite(party)),
            Act::Crash { party, .. } => {
                let seat = Replica { party, copy: 0, is_honest: true };
                run.commands
                    .push(Command::Crash { seat, downtime: release.saturating_sub(run.now) });
            }
            _ => assert!(act.holds_messages()),
        }
    }

    fn submit(&mut self, owed: Owed, run: &mut Run<Input>) {
        let is_censoring = self.is_censoring();
        for seat in run.seats.clone().into_iter().filter(|seat| seat.is_honest || !is_censoring) {
            give(&owed, seat, run);
        }
        let honest_backups = owed.backups.iter().filter(|&&party| run.is_honest(party)).count();
        if run.is_honest(owed.entry) || honest_backups >= run.size().one_honest() {
            self.progress.owed.insert(owed.request.id(), owed);
        }
    }

    fn is_over(&self, now: Duration) -> bool {
        now > self.plan.end && self.progress.owed.is_empty() && self.finish().is_ok()
    }

    fn check(&mut self, parties: &Parties<'_>, run: &mut Run<Input>) -> Result<(), Violation> {
        let honest = || parties.iter().filter(|(seat, ..)| seat.is_honest);
        if honest().count() < run.honest().count() {
            self.progress.calm = self.progress.calm.max(run.now);
        }
        self.clients.junk.retain(|junk| self.log.is_open(junk));
        // Measuring takes long, so the parties take turns, and not at every check.
        self.checks += 1;
        let measured = self
            .checks
            .is_multiple_of(16)
            .then(|| honest().nth(self.checks as usize / 16 % run.size().n()));
        let observed = Observed {
            height: honest().map(|(_, party, _)| party.height()).max().unwrap_or(0),
            leader: resolve(Who::Leader, parties, run),
            records: honest().map(|(.., records)| *records).max().unwrap_or(0),
            memory: measured.flatten().map_or(0, |(_, party, _)| party.footprint()),
            junk: self.clients.junk.len(),
            clients: self.clients.keys,
        };
        self.progress.check(run.now, &self.log, observed)?;
        if !self.is_over(run.now) {
            run.commands.push(Command::Wake { at: run.now + self.plan.timeout / 4, id: CHECK });
        }
        Ok(())
    }
}

fn give(Owed { request, entry, backups, .. }: &Owed, seat: Replica, run: &mut Run<Input>) {
    if seat.party == *entry {
        run.input(seat, Duration::ZERO, request.clone().into());
    } else if backups.contains(&seat.party) {
        run.input(seat, Duration::ZERO, Input::Backup(vec![request.clone()]));
    }
}

fn resolve(who: Who, parties: &Parties<'_>, run: &Run<Input>) -> Index {
    let honest = parties.iter().filter(|(seat, ..)| seat.is_honest);
    let mut leaders: Vec<_> = honest.filter_map(|(_, party, _)| party.leader()).collect();
    leaders.sort();
    match (who, leaders.get(leaders.len() / 2)) {
        (Who::Party(party), _) | (_, Some(&party)) => party,
        _ => run.honest().next().unwrap_or(run.seats[0].party),
    }
}
