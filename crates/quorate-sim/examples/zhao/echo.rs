//! A replicated echo service, and clients that send each request as soon as the last is answered.

use std::{cell::Cell, collections::BTreeMap, rc::Rc, time::Duration};

use quorate_agree::{
    Bytes, Error, Identity, Index,
    order::{Client, Config, Entry, Event, Input, Orderer, Pbft},
};
use quorate_sim::{Replica, Run, Scenario, Settings, Violation, simulate};

use crate::metered::Metered;

const PAYLOAD: [u8; 1024] = [7; 1024];

/// How many of each client's first requests are not timed.
const WARM_UP: usize = 4;

/// The least that is timed in a run: in all, and of each client's.
const TIMED: (usize, usize) = (96, 16);

/// Puts one party's layer for randomness on its PBFT.
type Wrap<O> = fn(Pbft, Index, &mut Run<Input>) -> Result<O, Error>;

/// What a run measured.
#[derive(Clone, Copy)]
pub struct Figures {
    pub latency_ms: f64,
    pub per_second: f64,
    /// The mean over the replicas.
    pub cpu_ms_per_batch: f64,
}

impl Figures {
    pub fn median(runs: &[Self]) -> Self {
        let median = |figure: fn(&Self) -> f64| {
            let mut values: Vec<_> = runs.iter().map(figure).collect();
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        Self {
            latency_ms: median(|run| run.latency_ms),
            per_second: median(|run| run.per_second),
            cpu_ms_per_batch: median(|run| run.cpu_ms_per_batch),
        }
    }
}

pub fn millis(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

pub fn measure<O: Orderer>(
    settings: &Settings,
    clients: usize,
    wrap: Wrap<O>,
) -> Result<Figures, Violation> {
    let (report, echo) = simulate(settings, |run| Echo::new(run, clients, wrap));
    report.violation.map_or_else(|| Ok(echo.expect("the run started").figures()), Err)
}

struct Echo<O> {
    wrap: Wrap<O>,
    config: Config,
    callers: BTreeMap<[u8; 32], Caller>,
    /// How many requests each client needs answered. All go on until the last has so many.
    quota: usize,
    /// When each replica will have sent its replies so far.
    replying_until: BTreeMap<Replica, Duration>,
    /// Both are summed over the replicas.
    cpu: Rc<Cell<Duration>>,
    batches: u32,
}

struct Caller {
    client: Client,
    sent_at: Duration,
    /// When each reply to the open request arrives, and what it says.
    replies: Vec<(Duration, Entry)>,
    /// Of the answered requests. Their count is the open one's number.
    latencies: Vec<Duration>,
}

fn time_to_send(bytes: usize, settings: &Settings) -> Duration {
    let seconds = |rate| Duration::from_secs_f64(bytes as f64 / rate as f64);
    settings.bandwidth.map_or(Duration::ZERO, seconds)
}

impl Caller {
    /// Sends the next request to the primary, at a time that is not in the past.
    fn send(&mut self, at: Duration, config: &Config, run: &mut Run<Input>) -> Result<(), Error> {
        let request = self.client.request(self.latencies.len() as u64, config.lifetime, PAYLOAD)?;
        let crossing =
            time_to_send(request.as_bytes().len(), run.settings()) + run.settings().latency;
        self.sent_at = at;
        self.replies.clear();
        run.input(run.replicas()[0], (at + crossing).saturating_sub(run.now()), request.into());
        Ok(())
    }
}

impl<O> Echo<O> {
    fn new(run: &mut Run<Input>, clients: usize, wrap: Wrap<O>) -> Result<Self, Error> {
        let (config, mut callers) = (Config::new(run.instance()), BTreeMap::new());
        for _ in 0..clients {
            let identity = Identity::generate(run.rng());
            let key = *identity.public_key().as_bytes();
            let (sent_at, replies, latencies) = Default::default();
            let client = Client::new(identity, &config.log);
            let mut caller = Caller { client, sent_at, replies, latencies };
            caller.send(Duration::ZERO, &config, run)?;
            callers.insert(key, caller);
        }
        let quota = WARM_UP + (TIMED.0 / clients).max(TIMED.1);
        let (replying_until, cpu, batches) = Default::default();
        Ok(Self { wrap, config, callers, quota, replying_until, cpu, batches })
    }

    fn is_done(&self) -> bool {
        self.callers.values().all(|caller| caller.latencies.len() >= self.quota)
    }

    fn reply(
        &mut self,
        from: Replica,
        entry: Entry,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        let (id, is_done) = (entry.request.id(), self.is_done());
        let until = self.replying_until.entry(from).or_default();
        *until = run.now().max(*until) + time_to_send(PAYLOAD.len(), run.settings());
        let caller = self.callers.get_mut(&id.client).expect("only callers make requests");
        if is_done || id.number != caller.latencies.len() as u64 {
            return Ok(());
        }
        let is_alike = caller.replies.iter().all(|(_, earlier)| *earlier == entry);
        Violation::unless(is_alike, "agreement", || format!("the replies to {id:?} differ"))?;
        caller.replies.push((*until + run.settings().latency, entry));
        if caller.replies.len() == run.size().one_honest() {
            let accepted_at = caller.replies.iter().map(|(at, _)| *at).max().unwrap_or_default();
            caller.latencies.push(accepted_at - caller.sent_at);
            caller.send(accepted_at, &self.config, run)?;
        }
        Ok(())
    }

    fn figures(&self) -> Figures {
        let mean_ms = |caller: &Caller| {
            let timed = &caller.latencies[WARM_UP..];
            millis(timed.iter().sum()) / timed.len() as f64
        };
        let means = || self.callers.values().map(mean_ms);
        Figures {
            latency_ms: means().sum::<f64>() / self.callers.len() as f64,
            // A client never pauses, so its rate is the inverse of its latency.
            per_second: means().map(|mean| 1000.0 / mean).sum(),
            cpu_ms_per_batch: millis(self.cpu.get() / self.batches),
        }
    }
}

impl<O: Orderer> Scenario for Echo<O> {
    type Protocol = Metered<O>;

    fn party(&mut self, seat: Replica, run: &mut Run<Input>) -> Result<Metered<O>, Error> {
        let pbft = Pbft::new(run.keys(seat.party), self.config.clone())?;
        Ok(Metered { protocol: (self.wrap)(pbft, seat.party, run)?, total: self.cpu.clone() })
    }

    fn output(
        &mut self,
        seat: Replica,
        event: Event,
        run: &mut Run<Input>,
    ) -> Result<(), Violation> {
        match event {
            Event::Block(block) => {
                self.batches += 1;
                block.entries.into_iter().try_for_each(|entry| self.reply(seat, entry, run))
            }
            Event::Checkpoint { height } => {
                run.input(seat, Duration::ZERO, Input::Snapshot { height, state: Bytes::new() });
                Ok(())
            }
            other => Err(Violation::new("validity", format!("a replica outputs {other:?}"))),
        }
    }

    fn finish(&self, _: &Run<Input>) -> Result<(), Violation> {
        Violation::unless(self.is_done(), "termination", || "a client is still waiting".into())
    }
}
