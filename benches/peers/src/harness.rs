//! Timing. The libraries take short turns on the same trials, so that a change in the machine's
//! speed falls on all of them, and only this thread's CPU time counts.

use std::{hint::black_box, time::Duration};

use rand::seq::SliceRandom;
use rustix::time::{ClockId, clock_gettime};

use crate::{
    ops::Case,
    trial::{Trial, seeded_rng},
};

/// Long enough to hide the cost of reading the clock, and to average over small signer sets,
/// whose costs differ widely.
const SHORTEST_TURN: Duration = Duration::from_millis(2);
const FEWEST_ROUNDS: usize = 15;
const SHORTEST_CASE: Duration = Duration::from_secs(1);
const ROUNDS_BEFORE_PRUNING: usize = 4;

type Turn = Box<dyn FnMut(&[Trial]) -> Duration>;

/// One way to do an op with one library.
pub struct Route {
    name: String,
    turn: Turn,
    /// Microseconds per run, for each turn so far.
    samples: Vec<f64>,
}

impl Route {
    /// Only `run` is timed. The benchmark aborts unless `is_right` accepts every result.
    pub fn new<Input, Output>(
        name: &str,
        prepare: impl Fn(&Trial) -> Input + 'static,
        mut run: impl FnMut(&Input) -> Output + 'static,
        is_right: impl Fn(&Trial, Output) -> bool + 'static,
    ) -> Self {
        let label = name.to_owned();
        let turn = move |trials: &[Trial]| {
            let inputs: Vec<_> = trials.iter().map(&prepare).collect();
            let mut outputs = Vec::with_capacity(inputs.len());
            let start = thread_time();
            outputs.extend(inputs.iter().map(|input| black_box(run(black_box(input)))));
            let elapsed = thread_time() - start;
            for (trial, output) in trials.iter().zip(outputs) {
                assert!(is_right(trial, output), "the route {label:?} gave a wrong result");
            }
            elapsed
        };
        Self { name: name.to_owned(), turn: Box::new(turn), samples: Vec::new() }
    }

    fn take_turn(&mut self, trials: &[Trial]) {
        let elapsed = (self.turn)(trials);
        self.samples.push(elapsed.as_secs_f64() * 1e6 / trials.len() as f64);
    }

    fn median(&self) -> f64 {
        median(self.samples.iter().copied())
    }

    fn slowest(&self) -> f64 {
        self.samples.iter().copied().fold(0.0, f64::max)
    }
}

/// A library, and its routes for one case.
pub struct Entry {
    pub library: &'static str,
    pub routes: Vec<Route>,
}

impl Entry {
    /// Stops timing the routes that cannot win: some take a second per run.
    fn prune(&mut self) {
        let bound = 2.0 * self.routes.iter().map(Route::slowest).fold(f64::INFINITY, f64::min);
        self.routes.retain(|route| route.median() <= bound);
    }

    fn fastest(&self) -> Timing {
        let route = self.routes.iter().min_by(|a, b| a.median().total_cmp(&b.median()));
        let route = route.expect("an entry has a route");
        Timing { library: self.library, route: route.name.clone(), micros: route.median() }
    }
}

/// The median time of a library's fastest route.
#[derive(Clone)]
pub struct Timing {
    pub library: &'static str,
    pub route: String,
    pub micros: f64,
}

pub struct Comparison {
    pub case: Case,
    pub ours: Timing,
    pub peers: Vec<Timing>,
}

pub fn compare(case: Case, ours: Entry, peers: Vec<Entry>) -> Comparison {
    let mut entries: Vec<_> = [ours].into_iter().chain(peers).collect();
    let mut rng = seeded_rng();
    let mut draw =
        |count| -> Vec<_> { (0..count).map(|_| Trial::random(case.k, case.n, &mut rng)).collect() };

    let mut runs_per_turn = 1;
    while shortest_turn(&mut entries, &draw(runs_per_turn)) < SHORTEST_TURN {
        runs_per_turn *= 2;
    }

    let start = thread_time();
    let mut round = 0;
    let mut order = seeded_rng();
    while round < FEWEST_ROUNDS || thread_time() - start < SHORTEST_CASE {
        if round == ROUNDS_BEFORE_PRUNING {
            entries.iter_mut().for_each(Entry::prune);
        }
        let trials = draw(runs_per_turn);
        let mut routes: Vec<_> = entries.iter_mut().flat_map(|entry| &mut entry.routes).collect();
        // No route always inherits the processor's caches from the same neighbour.
        routes.shuffle(&mut order);
        routes.into_iter().for_each(|route| route.take_turn(&trials));
        round += 1;
    }
    assert_one_thread();

    let peers = entries[1..].iter().map(Entry::fastest).collect();
    Comparison { case, ours: entries[0].fastest(), peers }
}

/// Runs every route without recording it, which is also the warm-up.
fn shortest_turn(entries: &mut [Entry], trials: &[Trial]) -> Duration {
    let routes = entries.iter_mut().flat_map(|entry| &mut entry.routes);
    routes.map(|route| (route.turn)(trials)).min().expect("an entry has a route")
}

pub fn median(samples: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted = Vec::from_iter(samples);
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

/// Work handed to a thread pool would be missing from this thread's time.
pub fn assert_one_thread() {
    let elsewhere = read(ClockId::ProcessCPUTime).saturating_sub(thread_time());
    assert!(elsewhere < Duration::from_millis(1), "other threads ran for {elsewhere:?}");
}

pub fn thread_time() -> Duration {
    read(ClockId::ThreadCPUTime)
}

fn read(clock: ClockId) -> Duration {
    clock_gettime(clock).try_into().expect("CPU time is not negative")
}
