//! Clients that each send a batch, wait for its replies, and send the next.

use std::{
    sync::Barrier,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow};
use quorate_node::{LogClient, NodeError, Sealing};

/// Requests are made before the clock starts, so their memory has a limit.
const MAX_PREPARED_BYTES: usize = 1 << 30;
const WARM_UP_CALLS: usize = 2;

#[derive(Clone, Copy)]
pub struct Load<'a> {
    pub clients: &'a [LogClient],
    pub size: usize,
    pub is_sealed: bool,
    pub batch: usize,
}

pub struct Measured {
    pub requests: usize,
    elapsed: Duration,
    /// Of each call, in ascending order.
    latencies: Vec<Duration>,
}

impl Measured {
    pub fn per_second(&self) -> f64 {
        self.requests as f64 / self.elapsed.as_secs_f64()
    }

    pub fn millis(&self, percentile: usize) -> f64 {
        let latency = self.latencies[(self.latencies.len() * percentile).div_ceil(100) - 1];
        (latency.as_secs_f64() * 1e4).round() / 10.0
    }
}

impl Load<'_> {
    /// Warms up, which also tells how many calls fill `duration`.
    pub fn run(&self, duration: Duration) -> Result<Measured> {
        self.send(1)?;
        let per_call = self.send(WARM_UP_CALLS)?.elapsed / WARM_UP_CALLS as u32;
        let most = MAX_PREPARED_BYTES / (self.clients.len() * self.batch * (self.size + 512));
        self.send((duration.div_duration_f64(per_call) as usize).min(most).max(WARM_UP_CALLS))
    }

    fn send(&self, calls: usize) -> Result<Measured> {
        let (payload, start) = (vec![0x51; self.size], Barrier::new(self.clients.len()));
        let run = |client: &LogClient| {
            let prepared: Result<Vec<_>, _> = (0..calls * self.batch)
                .map(|_| {
                    client.prepare(
                        &payload,
                        if self.is_sealed { Sealing::Sealed } else { Sealing::Plain },
                    )
                })
                .collect();
            start.wait();
            let (prepared, mut times) = (prepared?, vec![Instant::now()]);
            for batch in prepared.chunks(self.batch) {
                client.send(batch).into_iter().try_for_each(|reply| reply.map(drop))?;
                times.push(Instant::now());
            }
            Ok::<_, NodeError>(times)
        };
        let timelines = thread::scope(|scope| {
            let threads: Vec<_> =
                self.clients.iter().map(|client| scope.spawn(|| run(client))).collect();
            let join = |thread: thread::ScopedJoinHandle<_>| {
                thread.join().map_err(|_| anyhow!("a client stopped"))
            };
            threads
                .into_iter()
                .map(|thread| Ok(join(thread)??))
                .collect::<Result<Vec<Vec<Instant>>>>()
        })?;
        let mut latencies: Vec<_> = timelines
            .iter()
            .flat_map(|times| times.windows(2).map(|pair| pair[1] - pair[0]))
            .collect();
        latencies.sort_unstable();
        let all = || timelines.iter().flatten();
        let elapsed =
            all().max().zip(all().min()).map(|(last, first)| *last - *first).unwrap_or_default();
        Ok(Measured { requests: latencies.len() * self.batch, elapsed, latencies })
    }
}
