//! The ordering ops. At each `n` they all take turns with one another and with the peers, whose
//! epochs are too slow to be run anew for each op.

use std::collections::BTreeMap;

use hbbft::honey_badger::EncryptionSchedule;

use super::{
    abc::{self, Certificates, Requests},
    honey_badger,
    network::{Cost, Network},
    workload::LARGEST_EPOCH,
};
use crate::{
    harness::{Comparison, Timing, assert_one_thread, median},
    ops::{Case, Op},
};

const PASSES: usize = 7;
/// A route stops after one turn if another of its side was so many times faster.
const HOPELESS: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Ours(Requests),
    Peer(EncryptionSchedule),
}

const PEERS: [Side; 2] =
    [Side::Peer(EncryptionSchedule::Always), Side::Peer(EncryptionSchedule::Never)];

impl Side {
    fn ours(op: Op) -> Option<Self> {
        match op {
            Op::Abc => Some(Self::Ours(Requests::Unsigned)),
            Op::AbcSigned => Some(Self::Ours(Requests::Signed)),
            Op::AbcSealed => Some(Self::Ours(Requests::Sealed)),
            _ => None,
        }
    }

    fn library(self) -> &'static str {
        match self {
            Self::Ours(_) => "quorate",
            Self::Peer(EncryptionSchedule::Never) => "hbbft (unencrypted)",
            Self::Peer(_) => "hbbft (encrypted)",
        }
    }

    /// How many requests an epoch holds, in each route.
    fn epoch_sizes(self, n: usize) -> Vec<usize> {
        match self {
            // A full epoch would take minutes, nearly all of it spent per request.
            Self::Ours(Requests::Sealed) => vec![LARGEST_EPOCH / n],
            Self::Ours(Requests::Signed) | Self::Peer(EncryptionSchedule::Always) => {
                vec![LARGEST_EPOCH / 4, LARGEST_EPOCH]
            }
            _ => vec![LARGEST_EPOCH / 16, LARGEST_EPOCH / 4, LARGEST_EPOCH],
        }
    }

    /// The slow sides sit out two passes in three.
    fn plays_in(self, pass: usize) -> bool {
        let is_quick =
            matches!(self, Self::Ours(Requests::Unsigned) | Self::Peer(EncryptionSchedule::Never));
        is_quick || pass.is_multiple_of(3)
    }

    fn epochs_per_turn(self) -> usize {
        match self {
            // So that each turn pays for a checkpoint.
            Self::Ours(Requests::Unsigned) => abc::CHECKPOINT_INTERVAL,
            Self::Peer(EncryptionSchedule::Never) => 2,
            _ => 1,
        }
    }
}

/// One side at one batch size. Its committee lives on from turn to turn.
struct Route {
    side: Side,
    batch: usize,
    network: Network,
    turns: Vec<Cost>,
}

impl Route {
    fn new(side: Side, n: usize, batch: usize) -> Self {
        let network = match side {
            Side::Ours(requests) => abc::network(n, batch, requests, Certificates::List),
            Side::Peer(schedule) => honey_badger::network(n, batch, schedule),
        };
        Self { side, batch, network, turns: Vec::new() }
    }

    fn take_turn(&mut self) {
        self.turns.push(self.network.order(self.batch * self.side.epochs_per_turn()));
    }

    fn timing(&self) -> Timing {
        Timing {
            library: self.side.library(),
            route: format!("batches of {}", self.batch),
            micros: median(self.turns.iter().map(Cost::micros_per_request)),
        }
    }
}

/// Runs the contest at each `n` once, when its first result is asked for.
pub struct Contests {
    sides: Vec<Side>,
    results: BTreeMap<usize, Vec<(Side, Timing)>>,
}

impl Contests {
    /// For those of `ops` that are ordering ops.
    pub fn new(ops: impl Iterator<Item = Op>) -> Self {
        Self { sides: ops.filter_map(Side::ours).chain(PEERS).collect(), results: BTreeMap::new() }
    }

    /// `None` for an op of another kind.
    pub fn compare(&mut self, case: Case) -> Option<Comparison> {
        let ours = Side::ours(case.op)?;
        let results = self.results.entry(case.n).or_insert_with(|| run(&self.sides, case.n));
        let best = |side| fastest(results, side).clone();
        Some(Comparison { case, ours: best(ours), peers: PEERS.map(best).into() })
    }
}

fn run(sides: &[Side], n: usize) -> Vec<(Side, Timing)> {
    let routes_of = |&side: &Side| {
        side.epoch_sizes(n).into_iter().map(move |size| Route::new(side, n, size / n))
    };
    let timings = |routes: &[Route]| -> Vec<_> {
        routes.iter().map(|route| (route.side, route.timing())).collect()
    };
    let mut routes: Vec<_> = sides.iter().flat_map(routes_of).collect();
    routes.iter_mut().for_each(Route::take_turn);
    let first = timings(&routes);
    routes.retain(|route| route.timing().micros < HOPELESS * fastest(&first, route.side).micros);
    for pass in 1..PASSES {
        routes.iter_mut().filter(|route| route.side.plays_in(pass)).for_each(Route::take_turn);
    }
    assert_one_thread();
    timings(&routes)
}

fn fastest(timings: &[(Side, Timing)], side: Side) -> &Timing {
    let own = timings.iter().filter(|(of, _)| *of == side).map(|(_, timing)| timing);
    own.min_by(|a, b| a.micros.total_cmp(&b.micros)).expect("every side has a route")
}
