//! Plays a plan's episodes.

use core::time::Duration;
use std::collections::{BTreeMap, BTreeSet};

use chacha20::ChaCha8Rng;
use quorate_agree::{
    Index, Message,
    order::{
        Event, Input, Request,
        rogue::{Forging, Rogue},
    },
};
use rand::RngExt;

use super::{
    clients::Clients,
    plan::{Act, Episode, Junk, Plan, Who},
    progress::{Owed, Progress},
};
use crate::{
    Flight, Replica, Run, Violation,
    behaviour::Heard,
    scenario::{Command, FOR_EVER, Inspected, seeded},
    scenarios::CheckedLog,
};

/// The id of the wake-up at which the properties are checked. The others are episodes' numbers.
const CHECK: usize = usize::MAX;

/// An orderer of any type.
pub(super) trait Party {
    fn height(&self) -> u64;
    fn leader(&self) -> Option<Index>;
    fn forge(&self, forging: &mut Forging<'_>) -> Option<Heard>;
}

impl<O: Rogue> Party for O {
    fn height(&self) -> u64 {
        quorate_agree::order::Orderer::height(self)
    }

    fn leader(&self) -> Option<Index> {
        quorate_agree::Protocol::leader(self)
    }

    fn forge(&self, forging: &mut Forging<'_>) -> Option<Heard> {
        Rogue::forge(self, forging).map(|message| (message.to_bytes(), message.summary()))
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
    /// How much of the junk the faulty parties have dripped.
    dripped: usize,
}

struct Begun {
    rng: ChaCha8Rng,
    /// Whom it is about.
    party: Index,
    /// When what it holds back is let go.
    release: Duration,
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
        Self { plan, log, clients, progress, begun: BTreeMap::new(), dripped: 0 }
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
        if let Some((id, _)) = self.log.output(seat, event, run)?.filter(|_| seat.is_honest) {
            self.progress.owed.remove(&id);
        }
        Ok(())
    }

    pub fn finish(&self) -> Result<(), Violation> {
        self.log.all_reach(self.log.len())
    }

    fn under_way(&self, now: Duration) -> impl Iterator<Item = (&Episode, &Begun)> {
        let begun = self.begun.iter().map(|(&id, begun)| (&self.plan.episodes[id], begun));
        begun.filter(move |(episode, _)| now < episode.end)
    }

    fn is_censoring(&self, now: Duration) -> bool {
        self.under_way(now).any(|(episode, _)| episode.act == Act::Censor)
    }

    pub fn intercept(&mut self, flight: &Flight, run: &mut Run<Input>) -> Option<Duration> {
        let (Flight { from, to, summary, .. }, now) = (flight, run.now);
        let hold = |(episode, begun): (&Episode, &Begun)| match &episode.act {
            Act::Delay { others, kinds, inward, outward, .. } => {
                let is_cut = *inward && to.party == begun.party && others.contains(&from.party)
                    || *outward && from.party == begun.party && others.contains(&to.party);
                // One that has waited for this release is not caught by the next.
                let is_new = flight.holds == 0 || episode.period.is_none();
                (is_cut && is_new && kinds.include(summary.kind))
                    .then(|| begun.release.saturating_sub(now))
            }
            Act::Jitter(most) if flight.holds == 0 => {
                let delay = run.settings.latency * run.rng.random_range(0..16 * most) / 16;
                Some(delay.min(episode.end - now))
            }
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
        self.under_way(now).filter_map(hold).max().filter(|delay| !delay.is_zero())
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
            Begun { rng, party: resolve(who, parties, run), release: end }
        });
        begun.release = next.unwrap_or(end);
        self.play(act, &mut begun, parties, run);
        self.begun.insert(id, begun);
        Ok(())
    }

    fn play(
        &mut self,
        act: Act,
        Begun { rng, party, release }: &mut Begun,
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
                }
            }
            Act::Drip => {
                let waiting = self.clients.junk.iter().skip(self.dripped);
                self.dripped += waiting.take_while(|junk| self.log.has(&junk.id())).count();
                for (seat, ..) in faulty {
                    let next = self.clients.junk.get(self.dripped).cloned();
                    run.input(*seat, Duration::ZERO, Input::Submit(next.into_iter().collect()));
                }
            }
            Act::Forge { forgery, strays, junk, count, to } => {
                let junk: Vec<Request> = self.clients.faulty(junk, count, &mut self.log, rng);
                let junk = &junk[..junk.len().min(self.plan.config.batch_requests)];
                for (from, party, _) in faulty {
                    for &to in to.iter().filter(|&&to| to != from.party) {
                        let forged = party.forge(&mut Forging { forgery, strays, to, junk, rng });
                        run.commands.extend(forged.map(|message| Command::Send {
                            from: *from,
                            to,
                            message,
                        }));
                    }
                }
            }
            Act::ResetLink(a, b) => run.commands.push(Command::ResetLink(a, b)),
            Act::Crash { party, is_torn: true } => run.commands.push(Command::TearWrite(party)),
            Act::Crash { party, .. } => {
                let seat = Replica { party, copy: 0, is_honest: true };
                run.commands
                    .push(Command::Crash { seat, downtime: release.saturating_sub(run.now) });
            }
            Act::Delay { .. } | Act::Jitter(_) | Act::Withhold { .. } | Act::Censor => {}
        }
    }

    fn submit(&mut self, owed: Owed, run: &mut Run<Input>) {
        let is_censoring = self.is_censoring(run.now);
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
        let junk = self.clients.junk.iter().filter(|junk| !self.log.has(&junk.id())).count();
        let waiting = (junk + self.progress.owed.len()) as u64;
        self.progress.most_waiting = self.progress.most_waiting.max(waiting);

        let height = honest().map(|(_, party, _)| party.height()).max().unwrap_or(0);
        let records = honest().map(|(.., records)| *records).max().unwrap_or(0);
        self.progress.check(run.now, &self.log, height, records)?;
        if !self.is_over(run.now) {
            run.commands
                .push(Command::Wake { at: run.now + self.plan.config.timeout / 4, id: CHECK });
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
