//! What a seed makes of a campaign: the settings, and the episodes.
//!
//! Each run has only a few kinds of episode, so that those few meet often.

use core::time::Duration;

use quorate_agree::{Index, Size, order::Config, rogue::Forgery};
use rand::{Rng, RngExt};

use super::episode::{Act, Episode, Junk, Kinds, Who};

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub config: Config,
    /// A timeout that suits the network. The parties' own may be far too short.
    pub timeout: Duration,
    /// In place of the orderers' own. Only stand-in builds can set it.
    pub early_quota: Option<usize>,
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

        let theme = dealer.rng.random_range(0..16);
        let (are_dead, has_straggler) = (theme == 0, (2..6).contains(&theme));
        let mut config = dealer.config(has_straggler);
        if theme == 1 {
            config.timeout = latency;
        }
        let storms: &[u32] = match (is_long, has_straggler) {
            _ if are_dead => &[0],
            (true, _) => &[30, 100, 200],
            (false, true) => &[2, 2, 3, 3, 3, 3, 3, 3, 5, 5, 5, 5, 8, 8, 8, 80],
            (false, false) => &[0, 3, 5, 5, 8],
        };
        let calm = timeout * dealer.one_of(storms);
        let end = calm
            + timeout
                * if is_long {
                    80
                } else if are_dead {
                    48
                } else {
                    3
                };

        let mut episodes = dealer.load(end, if are_dead { 20 } else { 6 });
        if is_long {
            let requests = dealer.rng.random_range(200..300);
            episodes.push(dealer.steady_load(end, requests));
        }
        if dealer.rng.random() {
            episodes.push(for_ever(
                Duration::ZERO,
                None,
                Act::Jitter(if are_dead { 2 } else { 32 }),
            ));
        }
        if are_dead {
            episodes.push(dealer.death(Duration::ZERO));
        } else if has_straggler {
            episodes.extend(dealer.straggler(&config, calm));
        } else {
            episodes.extend(dealer.storm(calm));
            episodes.extend(dealer.treachery(&config, calm, end));
            episodes.extend(dealer.lasting_treachery(&config, calm, end));
        }
        let early_quota = dealer.one_of(&[None, None, Some(2 << 10), Some(16 << 10)]);
        Self { config, timeout, early_quota, calm, end: end + timeout * CODA, episodes, are_dead }
    }
}

fn for_ever(start: Duration, period: Option<Duration>, act: Act) -> Episode {
    Episode { start, end: Duration::MAX, period, act }
}

impl<R: Rng> Dealer<'_, R> {
    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())].clone()
    }

    fn time_within(&mut self, span: Duration) -> Duration {
        span * self.rng.random_range(0..1024) / 1024
    }

    /// The node's own settings, or tiny ones.
    fn config(&mut self, is_tiny: bool) -> Config {
        let mut config = Config::new("campaign");
        (config.is_durable, config.timeout) = (true, self.timeout);
        if !is_tiny && self.rng.random_ratio(1, 4) {
            (config.lifetime, config.pipeline) = (u64::MAX, 2);
            config.checkpoint_interval = self.one_of(&[16, 32]);
        } else {
            config.checkpoint_interval = self.one_of(&[2, 2, 3, 4, 8]);
            config.batch_requests = self.one_of(&[1, 2, 4, 64, 4096]);
            config.batch_bytes = self.one_of(&[1 << 10, 16 << 10, 1 << 20]);
            config.queue_bytes = config.batch_bytes * self.one_of(&[1, 4, 16]);
            config.lifetime = self.one_of(&[8, 64, 128, 1 << 18, u64::MAX]);
            config.pipeline = self.rng.random_range(1..4);
        }
        config
    }

    fn kinds(&mut self) -> Kinds {
        match self.rng.random_range(0..9) {
            0..3 => Kinds::All,
            3 => Kinds::Except(self.one_of(KINDS)),
            _ => Kinds::Only(self.one_of(KINDS)),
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

    /// So many requests, far enough apart for a block each.
    fn steady_load(&mut self, end: Duration, requests: u32) -> Episode {
        let backups = self.all_but_the_victim();
        let entry =
            Who::Party(backups.get(self.rng.random_range(0..3)).copied().unwrap_or(self.victim));
        let act = Act::Request { entry, backups };
        Episode { start: Duration::ZERO, end, period: Some(end / requests), act }
    }

    fn death(&self, start: Duration) -> Episode {
        let from = self.parties.clone();
        for_ever(start, None, Act::Withhold { kinds: Kinds::All, from, hoards: false })
    }

    /// The faulty parties help the others to leave the victim behind. Then they die, and it is needed.
    fn straggler(&mut self, config: &Config, calm: Duration) -> Vec<Episode> {
        let rumours = [Kinds::All, Kinds::Except(&["checkpoint", "stable"]), self.kinds()];
        let (party, others, kinds) =
            (Who::Party(self.victim), self.parties.clone(), self.one_of(&rumours));
        let act = Act::Delay { party, others, kinds, inward: true, outward: self.rng.random() };
        let mut episodes = vec![Episode { start: Duration::ZERO, end: calm, period: None, act }];
        episodes.push(self.death(calm));

        let timeouts = (calm.as_nanos() / self.timeout.as_nanos()) as u32;
        episodes.push(self.steady_load(calm, (2 * timeouts).min(80)));
        if timeouts <= 8 && self.rng.random_ratio(1, 3) {
            episodes.extend(self.hoard(calm));
        } else if timeouts <= 8 {
            let checkpoint = config.checkpoint_interval * self.one_of(&[1, 1, 1, 1, 2, 3]);
            let height = checkpoint + self.one_of(&[1, 1, 1, 1, 0, 2]) - 1;
            episodes.push(for_ever(Duration::ZERO, None, Act::DieAt(height)));
            let junk = if self.rng.random() { Junk::Erratic } else { self.junk() };
            let to = self.all_but_the_victim();
            episodes
                .push(self.during(self.timeout / 2, Act::Junk { junk, count: 1, to: to.clone() }));
            let period = Some(self.timeout / 8);
            episodes.push(Episode {
                start: Duration::ZERO,
                end: calm,
                period,
                act: Act::Retry(to),
            });
        }
        episodes
    }

    fn junk(&mut self) -> Junk {
        use Junk::*;
        self.one_of(&[Fresh, Fresh, Repeated, Erratic, Erratic, Counterfeit, Nothing, Nothing])
    }

    /// What the network and the machines do to honest parties.
    fn storm(&mut self, calm: Duration) -> Vec<Episode> {
        let mut episodes = Vec::new();
        let sorts = [(); 2].map(|()| self.rng.random_range(0..6));
        for _ in 0..if calm.is_zero() { 0 } else { self.one_of(&[1, 2, 3, 5, 12]) } {
            let (party, other) =
                (self.one_of(&self.honest.clone()), self.one_of(&self.parties.clone()));
            let act = match self.one_of(&sorts) {
                0 => Act::Jitter(self.one_of(&[32, 160, 960])),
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
        let kinds = Kinds::Only(self.one_of(VOTES));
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
        let (junk, heap) = (self.junk(), heap(config));
        for _ in 0..self.one_of(&[1, 1, 2, 3, 4, 6]) {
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
            let span = self.one_of(&[calm, calm, end, end, longest]);
            let mut episode = self.during(span, act);
            let has_period = match episode.act {
                Act::Forge { forgery: Forgery::Proposal | Forgery::Flood, .. } => false,
                Act::Forge { .. } => self.rng.random_ratio(3, 4),
                Act::Junk { .. } => count < heap,
                _ => false,
            };
            let period = self.timeout * self.one_of(&[2, 4, 16, 64]) / 16;
            // Each piece of junk that gets in takes a round, and rounds are what a run costs.
            let shortest = match episode.act {
                Act::Junk { .. } => (episode.end - episode.start) / 8,
                _ => (episode.end - episode.start) / 100,
            };
            episode.period = has_period.then_some(period.max(shortest));
            episodes.push(episode);
        }

        if self.rng.random_ratio(1, 3) {
            episodes.extend(self.hoard(calm));
        }
        // One forgery, for as long as it is answered and after all else is over.
        if self.rng.random_ratio(1, 4) {
            let (forgery, junk) = (self.one_of(&Forgery::ALL), self.junk());
            let (strays, to) = (self.rng.random_ratio(1, 4), self.parties.clone());
            let (start, end) = (self.one_of(&[Duration::ZERO, end]), end + self.timeout * CODA);
            episodes.push(Episode {
                start,
                end,
                period: None,
                act: Act::Forge { forgery, strays, junk, count: 1, to },
            });
        }
        episodes
    }

    /// What goes on for as long as a request waits.
    fn lasting_treachery(
        &mut self,
        config: &Config,
        calm: Duration,
        end: Duration,
    ) -> Vec<Episode> {
        let censor = for_ever(Duration::ZERO, None, Act::Censor);
        match self.rng.random_range(0..8) {
            0..3 => {
                let start = if self.rng.random() { calm } else { self.time_within(end) };
                vec![self.death(start)]
            }
            3 | 4 => {
                let period = self.timeout * self.one_of(&[1, 3, 6]) / 4;
                let heap =
                    Act::Junk { junk: Junk::Fresh, count: heap(config), to: self.honest.clone() };
                vec![
                    self.during(end, heap),
                    censor,
                    for_ever(Duration::ZERO, Some(period), Act::Drip),
                ]
            }
            5 => {
                let to = self.one_of(&[
                    self.faulty.into(),
                    self.all_but_the_victim(),
                    self.parties.clone(),
                ]);
                let press = Act::Press { count: heap(config).min(16), to };
                let lag = Act::Lag(self.victim, self.one_of(&[0, 3, 6]));
                let press = for_ever(calm, Some(self.timeout / 20), press);
                vec![press, censor, for_ever(Duration::ZERO, None, lag)]
            }
            _ => Vec::new(),
        }
    }
}

/// Enough junk for some batches.
fn heap(config: &Config) -> usize {
    (4 * config.batch_requests).min(100)
}
