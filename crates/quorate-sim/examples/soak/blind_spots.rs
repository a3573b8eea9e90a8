//! Whether the simulator notices, with no script, that a repair is out.

use std::{
    process::ExitCode,
    time::{Duration, Instant},
};

use quorate_sim::{Builtin, Violation, agree::repairs::without};

use crate::{
    ORDERERS, OTHERS,
    runs::{Kind, Run, scatter, weighted},
};

const SIZES: &[(usize, usize)] = &[(4, 32), (5, 4), (7, 3), (10, 1)];

#[derive(Clone, Copy)]
struct Search {
    protocol: Builtin,
    kind: Kind,
    /// Its part of the time.
    weight: u32,
    seed: u64,
    spent: Duration,
    is_relevant: bool,
}

impl Search {
    /// Whoever has the least goes next. Runs that have never asked for the repair seldom will.
    fn turn(&self) -> Duration {
        // Even one long run is too much for a repair that short ones show.
        let wait = Duration::from_millis(if self.kind == Kind::Long { 200 } else { 0 });
        let is_promising = self.is_relevant || self.seed < 8;
        (self.spent + wait) / self.weight * if is_promising { 1 } else { 200 }
    }
}

/// Shares the time among the kinds of run in the same way, whichever repair it is.
pub fn seek(repair: &'static str, seconds: u64) -> ExitCode {
    let search = |protocol, kind, weight| Search {
        protocol,
        kind,
        weight,
        seed: 0,
        spent: Duration::ZERO,
        is_relevant: false,
    };
    let mut searches = Vec::new();
    for &(protocol, weight) in ORDERERS {
        let weight = (weight as u32).clamp(10, 100) / 10;
        searches.extend([
            search(protocol, Kind::Rogue, 16 * weight),
            search(protocol, Kind::Blind, 2 * weight),
        ]);
        searches.extend((weight == 10).then(|| search(protocol, Kind::Long, weight)));
    }
    for &(protocol, _) in OTHERS {
        searches.extend([Kind::Blind, Kind::Rogue].map(|kind| search(protocol, kind, 160)));
    }

    let began = Instant::now();
    while began.elapsed().as_secs() < seconds
        && let Some(search) = searches.iter_mut().min_by_key(|it| it.turn())
    {
        let (Search { protocol, kind, seed, .. }, start) = (*search, Instant::now());
        let n = if seed < 8 { 4 } else { weighted(SIZES, scatter(seed, 2)) };
        let run = Run { protocol, kind, n, seed };
        let (violation, is_reached) = without(repair, || run.violation());
        // A run that fails with the repair too shows nothing about it.
        if let Some(Violation { property, .. }) = violation.filter(|_| run.violation().is_none()) {
            let (time, run) =
                (began.elapsed(), format!("protocol={protocol} kind={kind:?} n={n} seed={seed}"));
            println!("{repair}: found in {time:.1?}, as {property} breaks with {run}");
            return ExitCode::SUCCESS;
        }
        search.is_relevant |= is_reached;
        (search.seed, search.spent) = (seed + 1, search.spent + start.elapsed());
    }
    println!("{repair}: not found");
    ExitCode::FAILURE
}
