//! What a seed makes of a campaign: the settings, and the episodes.
//!
//! Each run has only a few kinds of episode, so that those few meet often.

use core::time::Duration;

use quorate_agree::{
    Index, Size,
    order::{Config, rogue::Forgery},
};
use rand::{Rng, RngExt};

/// A party, as it is when an episode begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Who {
    Party(Index),
    /// Whom most honest parties wait for, or else the first of them.
    Leader,
}

/// The kinds of message that an episode is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kinds {
    All,
    Only(Vec<&'static str>),
}

impl Kinds {
    pub fn include(&self, kind: &str) -> bool {
        match self {
            Self::All => true,
            Self::Only(kinds) => kinds.contains(&kind),
        }
    }
}

/// What a faulty client sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Junk {
    Fresh,
    /// The same each time.
    Repeated,
    /// Numbers far apart and short expiries, so that the log skips and forgets them.
    Erratic,
    Nothing,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Act {
    /// An honest client gives a request to `entry`, and to `backups`.
    Request {
        entry: Who,
        backups: Vec<Index>,
    },
    /// A faulty client gives so many requests to these parties.
    Junk {
        junk: Junk,
        count: usize,
        to: Vec<Index>,
    },
    /// The faulty parties take up one piece of the junk that the others hold.
    Drip,
    /// Messages between `party` and `others` wait until the episode ends.
    Delay {
        party: Who,
        others: Vec<Index>,
        kinds: Kinds,
        inward: bool,
        outward: bool,
    },
    /// Each message takes up to so many latencies longer.
    Jitter(u32),
    ResetLink(Index, Index),
    Crash {
        party: Index,
        is_torn: bool,
    },
    /// The faulty parties never send these, or with `hoards` only when the episode ends.
    Withhold {
        kinds: Kinds,
        from: Vec<Index>,
        hoards: bool,
    },
    /// The faulty parties take no notice of honest clients' requests.
    Censor,
    Forge {
        forgery: Forgery,
        strays: bool,
        junk: Junk,
        count: usize,
        to: Vec<Index>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Episode {
    pub start: Duration,
    pub end: Duration,
    /// How often the act is done again.
    pub period: Option<Duration>,
    pub act: Act,
}

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub config: Config,
    /// From then on, messages between honest parties are timely.
    pub calm: Duration,
    pub end: Duration,
    pub episodes: Vec<Episode>,
    /// Whether the faulty parties are dead, and do nothing else.
    pub are_dead: bool,
}

/// For how many timeouts after the last request the faulty parties may go on.
const CODA: u32 = 16;

/// Each phase's votes, with the messages that would give its certificate away.
const VOTES: &[&[&str]] = &[
    &["prepare", "lane-vote", "acknowledge"],
    &["commit", "committed", "certified", "available", "decide"],
    &["checkpoint", "stable", "main-vote", "decide"],
];

/// Kinds that belong together. Those that an orderer does not have do no harm.
const KINDS: &[&[&str]] = &[
    &["pre-prepare", "propose", "batch"],
    &["prepare", "lane-vote", "acknowledge"],
    &["commit", "certified", "available"],
    &["commit", "committed", "missed", "decide"],
    &["view-change", "new-view", "complain", "pace", "announce"],
    &["requests", "batch"],
    &["want"],
    &["shard"],
    &["want", "shard", "again"],
    &["checkpoint", "stable"],
    &["pre-vote", "main-vote", "coin", "shares"],
];

struct Dealer<'a, R> {
    rng: &'a mut R,
    parties: Vec<Index>,
    honest: Vec<Index>,
    faulty: &'a [Index],
    timeout: Duration,
    /// The honest party that most troubles befall.
    victim: Index,
}

impl Plan {
    pub fn draw(
        size: Size,
        faulty: &[Index],
        latency: Duration,
        is_long: bool,
        rng: &mut impl Rng,
    ) -> Self {
        let (parties, timeout) = (Vec::from_iter(size.parties()), latency * 40);
        let honest: Vec<_> = size.parties().filter(|party| !faulty.contains(party)).collect();
        // Half of the time, the first honest party to lead.
        let victim = honest[if rng.random() { 0 } else { rng.random_range(0..honest.len()) }];
        let mut dealer = Dealer { rng, parties, honest, faulty, timeout, victim };

        let (config, are_dead) = (dealer.config(), dealer.rng.random_ratio(1, 12));
        let storm = dealer.one_of(if is_long { &[0, 30, 100, 200] } else { &[0, 3, 5, 5, 8] });
        let calm = timeout * if are_dead { 0 } else { storm };
        let end = calm + timeout * if is_long || are_dead { 48 } else { 3 };

        let mut episodes = dealer.load(
            end,
            if is_long {
                400
            } else if are_dead {
                40
            } else {
                10
            },
        );
        if are_dead {
            let act =
                Act::Withhold { kinds: Kinds::All, from: dealer.parties.clone(), hoards: false };
            episodes.push(Episode { start: Duration::ZERO, end: Duration::MAX, period: None, act });
        } else {
            episodes.extend(dealer.storm(calm));
            episodes.extend(dealer.treachery(&config, calm, end));
        }
        Self { config, calm, end: end + timeout * CODA, episodes, are_dead }
    }
}

impl<R: Rng> Dealer<'_, R> {
    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())].clone()
    }

    fn time_within(&mut self, span: Duration) -> Duration {
        span * self.rng.random_range(0..1024) / 1024
    }

    /// The node's own settings, or tiny ones.
    fn config(&mut self) -> Config {
        let mut config = Config::new("campaign");
        (config.is_durable, config.timeout) = (true, self.timeout);
        if self.rng.random_ratio(1, 4) {
            (config.lifetime, config.pipeline) = (u64::MAX, 2);
            config.checkpoint_interval = self.one_of(&[16, 32]);
        } else {
            config.checkpoint_interval = self.one_of(&[2, 2, 3, 4, 8]);
            config.batch_requests = self.one_of(&[1, 2, 4, 64, 4096]);
            config.batch_bytes = self.one_of(&[1 << 10, 16 << 10, 1 << 20]);
            config.queue_bytes = config.batch_bytes * self.one_of(&[1, 4, 16]);
            config.lifetime = self.one_of(&[8, 64, 1 << 18, u64::MAX]);
            config.pipeline = self.rng.random_range(1..4);
        }
        config
    }

    fn kinds(&mut self) -> Kinds {
        if self.rng.random_ratio(1, 3) {
            Kinds::All
        } else {
            Kinds::Only(self.one_of(KINDS).into())
        }
    }

    /// All, the honest, the victim, all but the victim, or any.
    fn some_parties(&mut self) -> Vec<Index> {
        match self.rng.random_range(0..5) {
            0 => self.parties.clone(),
            1 => self.honest.clone(),
            2 => vec![self.victim],
            3 => self.all_but_the_victim(),
            _ => self.parties.iter().copied().filter(|_| self.rng.random()).collect(),
        }
    }

    fn all_but_the_victim(&self) -> Vec<Index> {
        self.parties.iter().copied().filter(|&party| party != self.victim).collect()
    }

    /// Often from the start or to the end, since those are the cases that last.
    fn during(&mut self, span: Duration, act: Act) -> Episode {
        let start =
            if self.rng.random_ratio(1, 3) { Duration::ZERO } else { self.time_within(span) };
        let end =
            if self.rng.random_ratio(1, 3) { span } else { start + self.time_within(span - start) };
        Episode { start, end, period: None, act }
    }

    fn load(&mut self, end: Duration, most: u32) -> Vec<Episode> {
        let clients = self.rng.random_range(1..4);
        let reached =
            if self.rng.random() { self.parties.clone() } else { self.all_but_the_victim() };
        let mut client = |is_last| {
            let entry = Who::Party(self.one_of(&reached));
            let backups = match self.rng.random_range(0..4) {
                0 => Vec::new(),
                1 => self.some_parties(),
                _ => reached.clone(),
            };
            let act = Act::Request { entry, backups };
            let count = 1 + (self.rng.random_range(0..most) >> self.one_of(&[0, 0, 2, 4]));
            let Episode { start, end: until, act, .. } = self.during(end, act);
            let end = if is_last { end } else { until };
            Episode { start, end, period: Some((end - start) / count + self.timeout / 40), act }
        };
        let mut episodes: Vec<_> = (1..=clients).map(|number| client(number == clients)).collect();
        // Whatever has happened, one more request must get through.
        let act = Act::Request {
            entry: Who::Party(self.one_of(&self.honest.clone())),
            backups: self.parties.clone(),
        };
        episodes.push(Episode { start: end, end, period: None, act });
        episodes
    }

    /// What the network and the machines do to honest parties.
    fn storm(&mut self, calm: Duration) -> Vec<Episode> {
        let mut episodes = Vec::new();
        let sorts = [(); 2].map(|()| self.rng.random_range(0..6));
        for _ in 0..if calm.is_zero() { 0 } else { self.one_of(&[1, 2, 3, 5, 12]) } {
            let (party, other) =
                (self.one_of(&self.honest.clone()), self.one_of(&self.parties.clone()));
            let act = match self.one_of(&sorts) {
                0 => Act::Jitter(self.one_of(&[2, 10, 60])),
                1 if party != other => Act::ResetLink(party, other),
                2 => Act::Crash { party, is_torn: self.rng.random() },
                _ => {
                    let (inward, outward) =
                        self.one_of(&[(true, true), (true, false), (false, true)]);
                    let others =
                        if self.rng.random() { self.honest.clone() } else { self.some_parties() };
                    let party = self.one_of(&[
                        Who::Party(self.victim),
                        Who::Party(self.victim),
                        Who::Party(self.victim),
                        Who::Leader,
                        Who::Party(party),
                    ]);
                    Act::Delay { party, others, kinds: self.kinds(), inward, outward }
                }
            };
            let mut episode = self.during(calm, act);
            if matches!(episode.act, Act::Delay { .. } | Act::ResetLink(..)) && self.rng.random() {
                episode.period = Some(self.timeout * self.one_of(&[1, 3, 10]));
            }
            episodes.push(episode);
        }
        episodes
    }

    /// The faulty parties keep one kind of vote to themselves, so that only they have the
    /// certificates, and show those to the victim alone.
    fn hoard(&mut self, calm: Duration) -> [Episode; 2] {
        let kinds = Kinds::Only(self.one_of(VOTES).into());
        let withhold = Act::Withhold { kinds, from: self.honest.clone(), hoards: false };
        let to = vec![self.victim];
        let show = Act::Forge {
            forgery: Forgery::Hoarded,
            strays: self.rng.random(),
            junk: Junk::Nothing,
            count: 0,
            to,
        };
        let start = if self.rng.random() { Duration::ZERO } else { self.time_within(calm) };
        [(withhold, None), (show, Some(self.timeout / 8))].map(|(act, period)| Episode {
            start,
            end: calm,
            period,
            act,
        })
    }

    /// What faulty parties and clients do, in the calm too.
    fn treachery(&mut self, config: &Config, calm: Duration, end: Duration) -> Vec<Episode> {
        let mut episodes = Vec::new();
        let junk =
            self.one_of(&[Junk::Fresh, Junk::Fresh, Junk::Repeated, Junk::Erratic, Junk::Nothing]);
        let heap = (4 * config.batch_requests).min(100);
        for _ in 0..self.one_of(&[1, 2, 3, 4, 6]) {
            let (count, to) = (self.one_of(&[1, 1, 1, 2, heap]), self.some_parties());
            let act = match self.rng.random_range(0..8) {
                0 | 1 => Act::Withhold { kinds: self.kinds(), from: to, hoards: self.rng.random() },
                2 => Act::Junk { junk, count, to },
                3 => Act::Junk { junk, count, to: self.faulty.into() },
                4 => Act::Forge {
                    forgery: Forgery::Hoarded,
                    strays: self.rng.random(),
                    junk,
                    count,
                    to,
                },
                _ => Act::Forge {
                    forgery: self.one_of(&Forgery::ALL),
                    strays: self.rng.random(),
                    junk,
                    count,
                    to,
                },
            };
            let longest =
                if matches!(act, Act::Forge { .. }) { end + self.timeout * CODA } else { end };
            let span = self.one_of(&[calm, end, longest]);
            let mut episode = self.during(span, act);
            if !matches!(episode.act, Act::Withhold { .. }) && count < heap {
                episode.period = Some(self.timeout * self.one_of(&[2, 4, 16, 64]) / 16);
            }
            episodes.push(episode);
        }

        if self.rng.random_ratio(1, 3) {
            episodes.extend(self.hoard(calm));
        }

        let for_ever = |start, period, act| Episode { start, end: Duration::MAX, period, act };
        match self.rng.random_range(0..4) {
            0 | 1 => {
                let act =
                    Act::Withhold { kinds: Kinds::All, from: self.parties.clone(), hoards: false };
                let start = if self.rng.random() { calm } else { self.time_within(end) };
                episodes.push(for_ever(start, None, act));
            }
            2 => {
                let period = self.timeout * self.one_of(&[1, 3, 6]) / 4;
                let heap = Act::Junk { junk: Junk::Fresh, count: heap, to: self.honest.clone() };
                episodes.push(self.during(end, heap));
                episodes.push(for_ever(Duration::ZERO, None, Act::Censor));
                episodes.push(for_ever(Duration::ZERO, Some(period), Act::Drip));
            }
            _ => {}
        }
        episodes
    }
}
