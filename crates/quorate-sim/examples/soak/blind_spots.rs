//! Whether the simulator notices, with no script, that a repair is out.

use std::{
    process::ExitCode,
    time::{Duration, Instant},
};

use quorate_sim::{
    Adversary, Builtin, Settings, Violation,
    agree::{Size, repairs::without},
    campaign::Campaign,
};

/// After so many runs that never asked for the repair, a kind of run is given up.
const PROBES: u64 = 12;

#[derive(Clone, Copy, Debug)]
enum Kind {
    Adversaries(Builtin),
    ShortCampaign(Builtin),
    LongCampaign(Builtin),
}

impl Kind {
    fn run(self, seed: u64) -> Option<Violation> {
        let n = [4, 4, 4, 5, 4, 4, 7][seed as usize % 7];
        let campaign = |protocol, is_long| {
            Campaign::new(protocol, Size::of(n).expect("a size"), seed, is_long).run()
        };
        let report = match self {
            Self::ShortCampaign(protocol) => campaign(protocol, false),
            Self::LongCampaign(protocol) => campaign(protocol, true),
            Self::Adversaries(protocol) => {
                let faced: Vec<_> =
                    Adversary::ALL.iter().filter(|&&it| protocol.faces(it)).collect();
                let mut settings = Settings::new(n).expect("a size");
                (settings.adversary, settings.seed) =
                    (*faced[seed as usize / 7 % faced.len()], seed);
                protocol.run(&settings)
            }
        };
        report.violation
    }
}

struct Search {
    kind: Kind,
    seed: u64,
    spent: Duration,
    is_relevant: bool,
}

/// Each kind of run that reaches the repair gets the same time.
pub fn seek(repair: &'static str, seconds: u64) -> ExitCode {
    let campaigns = Campaign::PROTOCOLS
        .into_iter()
        .flat_map(|it| [Kind::ShortCampaign(it), Kind::LongCampaign(it)]);
    let kinds = Builtin::ALL.iter().copied().map(Kind::Adversaries).chain(campaigns);
    let mut searches: Vec<_> = kinds
        .map(|kind| Search { kind, seed: 0, spent: Duration::ZERO, is_relevant: false })
        .collect();
    let began = Instant::now();
    while began.elapsed().as_secs() < seconds
        && let Some(search) = searches
            .iter_mut()
            .filter(|it| it.is_relevant || it.seed < PROBES)
            .min_by_key(|it| it.spent)
    {
        let (kind, seed, start) = (search.kind, search.seed, Instant::now());
        let (violation, is_reached) = without(repair, || kind.run(seed));
        // A run that fails with the repair too shows nothing about it.
        if let Some(Violation { property, .. }) = violation.filter(|_| kind.run(seed).is_none()) {
            println!("{repair}: found, as {property} breaks in {kind:?} with seed {seed}");
            return ExitCode::SUCCESS;
        }
        search.is_relevant |= is_reached;
        (search.seed, search.spent) = (seed + 1, search.spent + start.elapsed());
    }
    println!("{repair}: not found");
    ExitCode::FAILURE
}
