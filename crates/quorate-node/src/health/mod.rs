//! Whether the node is doing its job, and if not, why and what to do about it.

pub(crate) mod clock;
mod survey;

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use quorate_agree::Index;
use quorate_client::Schedule;
use tokio::sync::watch;

use crate::{
    membership::{Membership, hello::Sighting, list, lock},
    metrics::Metrics,
    now,
    storage::{EntryStore, RoundStore},
};

/// The labels of `quorate_problem`.
pub(crate) const KINDS: [&str; 9] =
    ["shares", "alarm", "storage", "clock", "beacon", "log", "voting", "change", "group_file"];

/// In timeouts of the orderer: for how long the log, and a change, may stand still.
const LOG_PATIENCE: u32 = 5;
const CHANGE_PATIENCE: u32 = 10;

/// It is public, so it names no address and no path.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Problem {
    pub kind: &'static str,
    pub cause: String,
    pub remedy: &'static str,
}

fn problem(kind: &'static str, cause: impl Into<String>, remedy: &'static str) -> Option<Problem> {
    Some(Problem { kind, cause: cause.into(), remedy })
}

/// What a member with shares serves.
pub(crate) struct Service {
    pub schedule: Schedule,
    pub rounds: RoundStore,
    pub entries: EntryStore,
    pub position: watch::Receiver<u64>,
}

pub(crate) struct Health {
    membership: Arc<Membership>,
    metrics: Arc<Metrics>,
    service: Option<Service>,
    watched: Mutex<Watched>,
    is_clock_wrong: AtomicBool,
}

/// What is a problem only if it lasts.
#[derive(Default)]
struct Watched {
    /// Since when fewer than `n - t` members have been linked.
    few_links: Option<Instant>,
    /// Since when `t + 1` members have been ahead of this position.
    behind: Option<(Instant, u64)>,
}

/// A node may be one round behind, because a round takes a moment after it is due.
pub(crate) fn is_on_time((current, expected): (u64, u64)) -> bool {
    expected <= current + 1
}

impl Health {
    pub fn new(
        membership: Arc<Membership>,
        metrics: Arc<Metrics>,
        service: Option<Service>,
    ) -> Self {
        Self {
            membership,
            metrics,
            service,
            watched: Mutex::default(),
            is_clock_wrong: false.into(),
        }
    }

    pub fn position(&self) -> u64 {
        self.service.as_ref().map_or(0, |service| *service.position.borrow())
    }

    /// As of the last survey, so that it costs a reader nothing.
    pub fn is_clock_wrong(&self) -> bool {
        self.is_clock_wrong.load(Relaxed)
    }

    /// The latest word of the members that still answer.
    pub fn sightings(&self) -> BTreeMap<Index, Sighting> {
        let fresh =
            survey::period(self.membership.config.epoch.size()) * 2 + Duration::from_secs(3);
        let all = lock(&self.membership.sightings);
        all.iter()
            .filter(|(_, it)| it.at.elapsed() < fresh)
            .map(|(member, it)| (*member, it.clone()))
            .collect()
    }

    /// Causes come before what they cause. It also sets the metrics.
    pub fn problems(&self) -> Vec<Problem> {
        let (sightings, service) = (self.sightings(), self.service.as_ref());
        let found = [
            self.shares(),
            self.alarm(),
            service.and_then(|service| self.storage(service)),
            self.clock(&sightings),
            service.and_then(|service| self.beacon(service)),
            service.and_then(|_| self.log(&sightings)),
            service.and_then(|_| self.voting()),
            self.change(),
            self.group_file(),
        ];
        KINDS
            .iter()
            .zip(&found)
            .for_each(|(kind, found)| self.metrics.set_problem(kind, found.is_some()));
        found.into_iter().flatten().collect()
    }

    /// Whether the log that clients write to has stopped, as far as this node can tell.
    pub fn is_log_stopped(&self) -> bool {
        !self.membership.is_ordering() || self.log(&self.sightings()).is_some()
    }

    fn shares(&self) -> Option<Problem> {
        let config = &self.membership.config;
        let remedy = match (config.epoch.committee(), config.seat()) {
            _ if self.service.is_some() => return None,
            (None, _) => "run enough founders, all with the same charter",
            (_, Some(_)) => "run `quorate node restore`, and have the others approve the new card",
            (_, None) => {
                "have the members approve a proposal that lists it, or stop it if it has left"
            }
        };
        problem("shares", "the node has no shares, and serves nothing", remedy)
    }

    fn alarm(&self) -> Option<Problem> {
        let alarm = self.membership.alarms().into_iter().next()?;
        problem(
            "alarm",
            format!("the node has raised an alarm: {alarm}"),
            "once it is dealt with, delete alarms.txt in its directory",
        )
    }

    fn storage(&self, Service { rounds, entries, .. }: &Service) -> Option<Problem> {
        let stores =
            [("store.redb", rounds.database.damage()), ("log.redb", entries.database.damage())];
        self.metrics.damage.set(stores.iter().map(|(_, (count, _))| *count as i64).sum());
        match list(stores.iter().filter(|(_, (_, is_damaged))| *is_damaged).map(|(name, _)| name)) {
            damaged if !damaged.is_empty() => problem(
                "storage",
                format!("{damaged} is damaged, and the node is fetching what it has lost"),
                "keep it linked to the other members, and check its disk",
            ),
            _ if entries.dropped_path().exists() => problem(
                "storage",
                "the log was restarted without some entries that this node had executed",
                "they are in dropped-entries.jsonl in its directory; move that away once their clients know",
            ),
            _ => None,
        }
    }

    fn clock(&self, sightings: &BTreeMap<Index, Sighting>) -> Option<Problem> {
        let offsets: Vec<_> = sightings.values().map(|it| it.offset).collect();
        self.metrics.clock_offset.set(clock::median(&offsets));
        let by_rounds = self.service.as_ref().and_then(|Service { schedule, rounds, .. }| {
            let ahead = schedule.time_of(rounds.head())? as f64 - now().as_secs_f64();
            (ahead > clock::TOLERANCE).then(|| {
                format!("the clock is at least {ahead:.0} s behind this node's last round")
            })
        });
        let cause = clock::skew(&offsets, self.membership.config.epoch.size()).or(by_rounds);
        self.is_clock_wrong.store(cause.is_some(), Relaxed);
        problem("clock", cause?, "synchronize the clock, as with NTP")
    }

    fn beacon(&self, Service { schedule, rounds, .. }: &Service) -> Option<Problem> {
        let (current, expected) = (rounds.head(), schedule.round_at(now().as_secs()));
        let unlinked = match list(self.unlinked()) {
            _ if is_on_time((current, expected)) => return None,
            members if members.is_empty() => members,
            members => format!(", and has no link to members {members}"),
        };
        let remedy = "a round takes all but a third of the members, running, linked and on time; `quorate node doctor` shows which are not";
        problem(
            "beacon",
            format!("the node is {} rounds behind{unlinked}", expected - current),
            remedy,
        )
    }

    fn unlinked(&self) -> impl Iterator<Item = Index> {
        let config = &self.membership.config;
        config
            .epoch
            .size()
            .parties()
            .filter(|&it| Some(it) != config.seat() && !self.metrics.peer_state(it).0)
    }

    fn log(&self, sightings: &BTreeMap<Index, Sighting>) -> Option<Problem> {
        let config = &self.membership.config;
        let (size, patience) = (config.epoch.size(), config.timeout() * LOG_PATIENCE);
        let has_lasted = |since: Instant| since.elapsed() > patience;
        let abstains = |member: &Index| match sightings.get(member) {
            Some(Sighting { hello, .. }) => {
                hello.epoch.0 == config.epoch.digest() && !hello.is_voting
            }
            None => Some(*member) == config.seat() && !self.membership.is_ordering(),
        };
        let abstainers: Vec<_> = size.parties().filter(abstains).collect();
        let unlinked: Vec<_> = self.unlinked().filter(|it| !abstainers.contains(it)).collect();

        let mut watched = lock(&self.watched);
        let are_few = abstainers.len() + unlinked.len() > size.t();
        watched.few_links = are_few.then(|| watched.few_links.unwrap_or_else(Instant::now));
        let position = self.position();
        let ahead = sightings.values().filter(|it| it.hello.position > position).count();
        let since = watched
            .behind
            .filter(|(_, then)| *then == position)
            .unwrap_or((Instant::now(), position));
        watched.behind = (ahead >= size.one_honest()).then_some(since);

        if config.restart.is_some() {
            problem(
                "log",
                "the log has stopped, and is being restarted",
                "keep enough members running until the next epoch",
            )
        } else if abstainers.len() > size.t() {
            let cause = format!(
                "the log has stopped: members {} have lost their journals, or have no shares",
                list(abstainers)
            );
            problem(
                "log",
                cause,
                "restart it: `quorate group propose --restart`, and `quorate node approve`",
            )
        } else if watched.few_links.is_some_and(has_lasted) {
            let others = if abstainers.is_empty() {
                String::new()
            } else {
                format!(", and members {} do not vote", list(abstainers))
            };
            let cause = format!(
                "the log has stalled: there is no link to members {}{others}",
                list(unlinked)
            );
            problem(
                "log",
                cause,
                "start those members, or find with `quorate node doctor` why they cannot be reached",
            )
        } else if self.metrics.waiting() > patience {
            let cause = format!(
                "the log has stalled: requests have waited for {} s",
                self.metrics.waiting().as_secs()
            );
            problem(
                "log",
                cause,
                "read the members' logs; while any runs version 1, all need the same clients in their group files",
            )
        } else if watched.behind.is_some_and(|(since, _)| has_lasted(since)) {
            let cause = format!(
                "the log has stalled here at position {position}, and the others are further"
            );
            problem("log", cause, "check this node's links and its disk, and restart it")
        } else {
            None
        }
    }

    fn voting(&self) -> Option<Problem> {
        (!self.membership.is_voting()).then_some(())?;
        let cause =
            "the node has lost its journal, so it does not vote, and counts as a faulty member";
        problem(
            "voting",
            cause,
            "refresh the shares: `quorate group propose`, and `quorate node approve`",
        )
    }

    fn change(&self) -> Option<Problem> {
        let progress = self.membership.progress().clone();
        let waited = progress.stuck_since?.elapsed();
        (waited > self.membership.config.timeout() * CHANGE_PATIENCE).then_some(())?;
        let cause =
            format!("the change has stalled for {} s: {}", waited.as_secs(), progress.status?);
        problem("change", cause, "start the members that it waits for, or approve another proposal")
    }

    fn group_file(&self) -> Option<Problem> {
        let cause =
            format!("group.json is of no use: {}", self.membership.progress().file_error.as_ref()?);
        problem("group_file", cause, "mend it before the node stops, or copy another member's")
    }
}
