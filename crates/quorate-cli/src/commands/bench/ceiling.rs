//! What a committee could do if checking the clients' signatures were its only work.

use std::{
    num::NonZero,
    thread,
    time::{Duration, Instant},
};

use quorate::prelude::system_rng;
use quorate_agree::{
    Identity,
    order::{Client, Request},
};

const DURATION: Duration = Duration::from_millis(500);

/// On all cores, with the nodes' own code, in batches as large as theirs.
pub fn checks_per_second(size: usize, batch: usize) -> f64 {
    let batch = batch.min((1 << 20) / (size + 1)).max(1);
    let (client, payload) =
        (Client::new(Identity::generate(&mut system_rng()), "bench"), vec![0; size]);
    let requests: Vec<_> =
        (0..batch as u64).filter_map(|number| client.request(number, 1, &payload).ok()).collect();
    let rate = || {
        let (start, mut checked) = (Instant::now(), 0);
        while start.elapsed() < DURATION && Request::are_signed(&requests, b"bench") {
            checked += requests.len();
        }
        checked as f64 / start.elapsed().as_secs_f64()
    };
    thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(rate)).collect();
        workers.into_iter().filter_map(|worker| worker.join().ok()).sum()
    })
}
