//! When honest parties crash, and what reaches their disks.

use core::time::Duration;

use chacha20::ChaCha8Rng;
use quorate_agree::Index;
use rand::RngExt;

use crate::{Adversary, Settings, scenario::seeded};

pub(crate) struct Restarts {
    rng: ChaCha8Rng,
    unit: Duration,
    planned: Option<(Index, usize)>,
    /// How many more crashes come at random, and at one in how many writes.
    left: usize,
    rarity: u32,
}

pub(crate) struct Crash {
    /// How many of the step's records were written.
    pub written: usize,
    /// Whether all honest parties lose power together.
    pub is_total: bool,
}

impl Restarts {
    pub fn new(settings: &Settings) -> Self {
        let mut rng = seeded(settings.seed, "restarts");
        Self {
            unit: settings.latency,
            planned: settings.crash,
            left: if settings.adversary == Adversary::Restarting {
                2 * settings.size.n()
            } else {
                0
            },
            rarity: 1 << rng.random_range(3..8),
            rng,
        }
    }

    /// Whether an honest party crashes in a step that writes so many records.
    pub fn crash(&mut self, party: Index, records: usize) -> Option<Crash> {
        let is_planned = match &mut self.planned {
            Some((planned, 0)) if *planned == party => self.planned.take().is_some(),
            Some((planned, before)) if *planned == party => {
                *before -= 1;
                false
            }
            _ => false,
        };
        let is_random = self.left > 0 && self.rng.random_ratio(1, self.rarity);
        self.left -= usize::from(is_random);
        (is_planned || is_random).then(|| Crash {
            written: self.rng.random_range(0..=records),
            is_total: is_random && self.rng.random_ratio(1, 6),
        })
    }

    pub fn tear_next_write(&mut self, party: Index) {
        self.planned = Some((party, 0));
    }

    pub fn downtime(&mut self) -> Duration {
        self.unit * (1 << self.rng.random_range(0..10))
    }
}
