//! Plays many runs, and shrinks those that fail. `evidence/soak.sh` says how to call it.

#[cfg(quorate_stand_in)]
mod blind_spots;
mod runs;

use std::{
    collections::BTreeMap,
    env,
    process::ExitCode,
    time::{Duration, Instant},
};

use quorate_sim::Builtin::{self, *};

use self::runs::{Kind, Run, scatter, weighted};

/// The layers' ciphertexts are real, which makes their runs slow.
const ORDERERS: &[(Builtin, usize)] =
    &[(Pbft, 150), (Hybrid, 100), (Abc, 100), (RandomCt, 12), (RandomBa, 1)];

const OTHERS: &[(Builtin, usize)] = &[
    (Echo, 1),
    (Vcbc, 1),
    (Bracha, 2),
    (Coded, 1),
    (Toueg, 4),
    (Abba, 10),
    (AbbaBiased, 10),
    (Vba, 4),
    (VbaConst, 8),
    (SignedTrb, 2),
    (EchoTrb, 2),
    (SignedAgreement, 1),
    (ParallelAgreement, 1),
];

/// Small committees are quicker, and show more.
const SIZES: &[(usize, usize)] = &[(4, 160), (5, 20), (6, 4), (7, 10), (8, 2), (9, 2), (10, 2)];

/// The value of the last argument `name=value`.
fn option(name: &str) -> Option<String> {
    env::args().rev().find_map(|word| Some(word.strip_prefix(name)?.strip_prefix('=')?.into()))
}

fn number(name: &str) -> Option<u64> {
    option(name).map(|text| text.parse().expect("a number"))
}

/// The runs of the seeds that the arguments name, but for what the arguments fix.
fn runs() -> impl Iterator<Item = Run> {
    let protocol = option("protocol").map(|name| Builtin::from_name(&name).expect("a protocol"));
    let [kind, only] = ["kind", "only"].map(option).map(|name| {
        let mut kinds = [Kind::Blind, Kind::Rogue, Kind::Long].into_iter();
        let name = name?;
        let kind = kinds.find(|kind| format!("{kind:?}").eq_ignore_ascii_case(&name));
        Some(kind.expect("a kind of run"))
    });
    let (n, first) = (number("n"), number("seed").unwrap_or(0));
    let runs = (first..first + number("runs").unwrap_or(1000)).map(move |seed| {
        let (usual_kind, protocols) = match seed % 100 {
            0 => (Kind::Long, ORDERERS),
            1..50 => (Kind::Rogue, ORDERERS),
            50..52 => (Kind::Blind, ORDERERS),
            52..88 => (Kind::Rogue, OTHERS),
            _ => (Kind::Blind, OTHERS),
        };
        let protocols = if kind == Some(Kind::Long) { ORDERERS } else { protocols };
        Run {
            protocol: protocol.unwrap_or_else(|| weighted(protocols, scatter(seed, 1))),
            kind: kind.unwrap_or(usual_kind),
            n: n.map_or_else(|| weighted(SIZES, scatter(seed, 2)), |n| n as usize),
            seed,
        }
    });
    runs.filter(move |run| only.is_none_or(|only| run.kind == only))
}

fn show(run: Run, property: &str) {
    let Run { protocol, kind, n, seed } = run;
    println!("protocol={protocol} kind={kind:?} n={n} seed={seed} runs=1");
    let shrunk = run.campaign().map(|campaign| campaign.shrink(property));
    let violation = shrunk.as_ref().map_or_else(|| run.violation(), |it| it.run().violation);
    violation.iter().for_each(|violation| println!("    {violation}"));
    shrunk.iter().flat_map(|it| it.script()).for_each(|line| println!("    {line}"));
}

fn soak() -> ExitCode {
    let (began, seconds) = (Instant::now(), number("seconds").unwrap_or(u64::MAX));
    let mut played = BTreeMap::<_, (BTreeMap<usize, u64>, Duration)>::new();
    let mut failures = BTreeMap::<_, Vec<u64>>::new();
    for run in runs().take_while(|_| began.elapsed().as_secs() < seconds) {
        let (start, violation) = (Instant::now(), run.violation());
        let (by_size, time) = played.entry((run.kind, run.protocol.name())).or_default();
        *by_size.entry(run.n).or_default() += 1;
        *time += start.elapsed();

        let Some(violation) = violation else { continue };
        let seeds = failures.entry((run.protocol.name(), violation.property)).or_default();
        seeds.push(run.seed);
        if seeds.len() == 1 {
            show(run, violation.property);
        }
    }

    for ((kind, protocol), (by_size, time)) in &played {
        println!("{kind:?} {protocol}: runs by size {by_size:?} in {time:.1?}");
    }
    for ((protocol, property), seeds) in &failures {
        let first = &seeds[..seeds.len().min(8)];
        println!("{protocol} broke {property} {} times, first with seeds {first:?}", seeds.len());
    }
    let all: u64 = played.values().flat_map(|(by_size, _)| by_size.values()).sum();
    let failed = failures.values().flatten().count() as u64;
    println!("{} passed, {failed} failed", all - failed);
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn main() -> ExitCode {
    #[cfg(quorate_stand_in)]
    if let Some(repair) = option("without") {
        return quorate_sim::agree::repairs::without(repair.leak(), soak).0;
    } else if let Some(repair) = option("seek") {
        return blind_spots::seek(repair.leak(), number("seconds").unwrap_or(50));
    }
    let has_switch = option("without").or(option("seek")).is_some();
    assert!(!has_switch, "repairs come out only under `--cfg quorate_stand_in`");
    soak()
}
