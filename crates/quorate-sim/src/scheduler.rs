//! The adversary's hold on the network. Every message arrives in the end.

use core::time::Duration;
use std::collections::BTreeMap;

use chacha20::ChaCha8Rng;
use quorate_agree::Index;
use quorate_coin::{Coin, DhCoin};
use quorate_sharing::Dealing;
use rand::{RngExt, seq::IndexedRandom};

use crate::{Adversary, Flight, Report, Settings, scenario::seeded};

pub(crate) struct Scheduler {
    kind: Adversary,
    rng: ChaCha8Rng,
    unit: Duration,
    calm_after: Duration,
    /// How long a starvation or a partition lasts.
    period: Duration,
    victims: Vec<Index>,
    is_outbound_starved: bool,
    /// The period for which `sides` was drawn.
    split: (u128, Vec<bool>),
    coins: Coins,
}

/// What the faulty parties can know of the coins.
struct Coins {
    key: Dealing<DhCoin>,
    faulty: usize,
    releases: BTreeMap<[u8; 32], usize>,
    /// When the latest became known, its bit, and the candidate that it puts first.
    latest: Option<(Duration, bool, Index)>,
}

#[cfg(not(quorate_stand_in))]
fn toss((public, keys): &Dealing<DhCoin>, name: [u8; 32]) -> Option<Coin> {
    use quorate_coin::CoinScheme;
    let keys = &keys[..public.threshold().k()];
    let shares: Vec<_> = keys.iter().map(|key| DhCoin::share(key, name)).collect();
    DhCoin::combine(public, name, &shares).ok().map(|coin| coin.value)
}

#[cfg(quorate_stand_in)]
fn toss((public, _): &Dealing<DhCoin>, name: [u8; 32]) -> Option<Coin> {
    Some(quorate_agree::stand_in::coin(public, name))
}

impl Scheduler {
    pub fn new(
        settings: &Settings,
        Report { scheduler, faulty, .. }: &Report,
        key: Dealing<DhCoin>,
    ) -> Self {
        let (mut rng, unit) = (seeded(settings.seed, "scheduler"), settings.latency);
        let honest: Vec<_> =
            settings.size.parties().filter(|party| !faulty.contains(party)).collect();
        let kind = *scheduler;
        let periods: &[u32] =
            if kind == Adversary::Starving { &[40, 400, 3000] } else { &[4, 20, 150] };
        Self {
            kind,
            unit,
            calm_after: settings.calm_after(),
            period: unit * periods[rng.random_range(0..periods.len())],
            victims: honest.sample(&mut rng, settings.size.t().max(1)).copied().collect(),
            is_outbound_starved: rng.random(),
            split: (u128::MAX, vec![false; settings.size.n()]),
            coins: Coins { key, faulty: faulty.len(), releases: BTreeMap::new(), latest: None },
            rng,
        }
    }

    /// Notes that an honest party has released its share of a coin.
    pub fn released(&mut self, name: [u8; 32], now: Duration) {
        let Coins { key, faulty, releases, latest } = &mut self.coins;
        let (count, threshold) = (releases.entry(name).or_default(), key.0.threshold());
        *count += 1;
        if self.kind == Adversary::CoinAware
            && *count == threshold.k().saturating_sub(*faulty).max(1)
            && let Some(coin) = toss(key, name)
        {
            let mut candidates: Vec<_> = threshold.indices().collect();
            coin.draws("candidates").shuffle(&mut candidates);
            *latest = Some((now, coin.bit(), candidates[0]));
        }
    }

    pub fn coins_tossed(&self) -> u64 {
        self.coins.releases.len() as u64
    }

    /// For how long to hold a message that is about to arrive. `sender_leads` is as of now.
    pub fn hold(&mut self, flight: &Flight, sender_leads: bool, now: Duration) -> Option<Duration> {
        if now >= self.calm_after || self.unit.is_zero() {
            return None;
        }
        let (from, to, is_new) = (flight.from.party, flight.to.party, flight.holds == 0);
        let period = now.as_nanos() / self.period.as_nanos();
        let rest_of_period = self.period * (period as u32 + 1) - now;
        match self.kind {
            Adversary::Random if is_new => {
                let longest = if self.rng.random_ratio(1, 50) {
                    200
                } else {
                    1 << self.rng.random_range(0..5)
                };
                Some(self.jitter(longest))
            }
            Adversary::Starving if is_new => {
                let is_starved = self.victims.contains(&to)
                    || self.is_outbound_starved && self.victims.contains(&from);
                Some(if is_starved { rest_of_period + self.jitter(4) } else { self.jitter(1) })
            }
            Adversary::Partitioning if flight.holds < 4 => {
                if self.split.0 != period {
                    self.split.0 = period;
                    self.split.1.fill_with(|| self.rng.random_ratio(1, 3));
                }
                let is_cut = self.split.1[from.position()] != self.split.1[to.position()];
                is_cut.then(|| rest_of_period + self.jitter(2))
            }
            Adversary::CoinAware if flight.holds < 24 => self.steer(flight).then(|| self.jitter(2)),
            Adversary::LeaderStarving if sender_leads => Some(self.unit * 50),
            _ => None,
        }
    }

    /// Keeps the votes split, and the victims from voting until a coin is known. Then lets only
    /// the votes against that coin through to them.
    fn steer(&self, flight: &Flight) -> bool {
        let known = self.coins.latest.filter(|(since, ..)| *since >= flight.sent);
        let is_victim = self.victims.contains(&flight.to.party);
        match (flight.summary.vote, known) {
            (Some(vote), Some((_, coin, _))) => vote == coin,
            (Some(_), None) if is_victim => true,
            (Some(vote), None) => {
                vote == flight.to.party.get().is_multiple_of(2) && flight.holds < 3
            }
            (None, Some((.., first))) if flight.from.party == first => true,
            (None, _) if flight.summary.kind == "coin" => flight.holds < 6,
            // The victims' proposals are late, so that some candidates fail.
            (None, _) => self.victims.contains(&flight.from.party) && flight.holds < 6,
        }
    }

    fn jitter(&mut self, units: u32) -> Duration {
        self.unit * self.rng.random_range(1..=1024 * units) / 1024
    }
}
