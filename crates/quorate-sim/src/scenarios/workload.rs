//! The requests that an orderer is given.

use core::time::Duration;

use quorate_agree::{
    Bytes, Error, Identity, Index,
    order::{Client, Config, Input, Request},
};
use quorate_encrypt::Tdh2;
use quorate_sharing::PublicKey;
use rand::{RngExt, seq::IndexedRandom};

use crate::{Adversary, Run};

/// The load in an [`OrderScenario`](crate::OrderScenario).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Workload {
    /// The orderer's settings.
    pub config: Config,
    /// How many requests honest clients make.
    pub requests: usize,
    /// The size of each payload.
    pub payload_bytes: usize,
    /// The time over which they arrive.
    pub duration: Duration,
    /// The key to seal requests with. Under an adversary, only some are sealed.
    pub seal: Option<PublicKey<Tdh2>>,
    /// Whether every entry must come with randomness.
    pub has_randomness: bool,
}

/// A request, and who is given it when.
#[derive(Debug)]
pub(super) struct Planned {
    pub request: Request,
    /// What it must be delivered as.
    pub payload: Option<Bytes>,
    pub at: Duration,
    /// A party, and which of its copies if not all.
    pub entry: (Index, Option<u8>),
    pub has_backups: bool,
    /// Whether it must be delivered.
    pub is_owed: bool,
}

impl Workload {
    /// With no adversary, one request of 250 bytes per party, all at once. Otherwise a few
    /// dozen, with batches and checkpoints so small that every part of an orderer is used.
    pub fn seeded(run: &mut Run<Input>) -> Self {
        let (mut config, latency) = (Config::new(run.instance()), run.settings.latency);
        config.is_durable =
            run.settings.adversary == Adversary::Restarting || run.settings.crash.is_some();
        config.timeout = (latency * 40).max(Duration::from_millis(1));
        let (requests, duration) = if run.settings.crash.is_some() {
            // Just enough to pass a checkpoint, as it is run once for every write.
            (config.batch_requests, config.checkpoint_interval) = (2, 2);
            (7, Duration::ZERO)
        } else if run.settings.adversary == Adversary::None {
            (run.size().n(), Duration::ZERO)
        } else {
            config.batch_requests = run.rng.random_range(1..5);
            config.checkpoint_interval = run.rng.random_range(2..5);
            config.pipeline = run.rng.random_range(1..4);
            (run.rng.random_range(4..20), latency * [0, 40, 300][run.rng.random_range(0..3)])
        };
        Self { config, requests, payload_bytes: 250, duration, seal: None, has_randomness: false }
    }

    pub(super) fn plan(&self, run: &mut Run<Input>) -> Result<Vec<Planned>, Error> {
        let is_hostile = run.settings.adversary != Adversary::None;
        let (parties, honest): (Vec<_>, Vec<_>) =
            (run.size().parties().collect(), run.honest().collect());
        let (rng, expiry) = (&mut run.rng, self.config.lifetime);
        let clients = [(); 4].map(|()| Client::new(Identity::generate(rng), &self.config.log));
        let mut plan = Vec::new();
        for number in 0..self.requests {
            let payload: Bytes = (0..self.payload_bytes).map(|_| rng.random::<u8>()).collect();
            let client = &clients[number % 3];
            let request = match &self.seal {
                Some(key) if !is_hostile || rng.random_ratio(2, 3) => {
                    client.sealed_request(number as u64, expiry, &payload, key, rng)?
                }
                _ => client.request(number as u64, expiry, &payload)?,
            };
            let lone = honest.choose(rng).filter(|_| is_hostile && rng.random_ratio(1, 4));
            let entry = lone.copied().unwrap_or(parties[number % parties.len()]);
            let at = self.duration * number as u32 / self.requests as u32;
            let (payload, has_backups) = (Some(payload), lone.is_none());
            plan.push(Planned {
                request,
                payload,
                at,
                entry: (entry, None),
                has_backups,
                is_owed: true,
            });
        }
        if !is_hostile || plan.is_empty() {
            return Ok(plan);
        }

        // A client retries elsewhere, long after.
        let (first, anyone) = (&plan[0], parties[rng.random_range(0..parties.len())]);
        let (request, payload, copied) =
            (first.request.clone(), first.payload.clone(), first.request.clone());
        let mut extra = |request, payload, at, entry, is_owed| {
            plan.push(Planned { request, payload, at, entry, has_backups: false, is_owed });
        };
        extra(request, payload, self.duration, (anyone, None), false);
        // A dishonest client gives one number to different requests, and seals what it cannot open.
        let cheat = &clients[3];
        for seat in &run.seats {
            if !seat.is_honest || rng.random_ratio(1, 4) {
                let payload = Bytes::from(format!("{seat:?}"));
                let (request, entry) =
                    (cheat.request(0, expiry, &payload)?, (seat.party, Some(seat.copy)));
                extra(request, Some(payload), Duration::ZERO, entry, false);
            }
        }
        if let Some(&entry) = honest.first().filter(|_| self.seal.is_some()) {
            extra(
                cheat.sign(true, 1, expiry, copied.body()),
                None,
                Duration::ZERO,
                (entry, None),
                true,
            );
        }
        Ok(plan)
    }
}
