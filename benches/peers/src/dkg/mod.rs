//! Key generation with no dealer: one party's CPU time, and the bytes of the whole ceremony.

mod commonware;
mod quorate;

use std::time::Duration;

use ::quorate::prelude::{BlsG1, BlsG2, DhCoin};
use commonware_cryptography::bls12381::primitives::variant::{MinPk, MinSig};
use serde_json::json;

use crate::{
    harness::{assert_one_thread, median, thread_time},
    ops::{Case, Group, Spec},
    trial::seeded_rng,
};

/// One ceremony's costs.
struct Cost {
    /// Of each party that was timed.
    times: Vec<Duration>,
    /// Each message counts once, however many receive it.
    bytes: usize,
}

type Run = fn(&Case, &mut rand::rngs::StdRng) -> Cost;

pub fn print(spec: &Spec, is_json: bool) {
    if !is_json {
        println!("### `{}`\n", spec.name);
        println!("| key in | k, n | ours (ms) | ours (KB) | commonware (ms) | commonware (KB) |");
        println!("|---|---|--:|--:|--:|--:|");
    }
    for case in spec.groups.iter().flat_map(|&group| spec.cases(group)) {
        let (ours, peer) = measure(&case);
        let (group, k, n) = (case.group.name(), case.k, case.n);
        if is_json {
            let line = json!({
                "op": spec.name,
                "group": group,
                "k": k,
                "n": n,
                "ours_us": ours.0.round(),
                "ours_bytes": ours.1,
                "peer": peer.map(|_| "commonware"),
                "peer_us": peer.map(|peer| peer.0.round()),
                "peer_bytes": peer.map(|peer| peer.1),
            });
            println!("{line}");
        } else {
            let cells = |(micros, bytes): (f64, usize)| {
                format!("{:.1} | {:.1}", micros / 1e3, bytes as f64 / 1e3)
            };
            let peer = peer.map_or("– | –".to_owned(), cells);
            println!("| {group} | {k}, {n} | {} | {peer} |", cells(ours));
        }
    }
    assert_one_thread();
}

/// Microseconds and bytes, ours and the peer's. They take turns.
fn measure(case: &Case) -> ((f64, usize), Option<(f64, usize)>) {
    // Our schemes are named for their signatures' group, and the key is in the other.
    let (ours, peer): (Run, Option<Run>) = match case.group {
        Group::G1 => (quorate::run::<BlsG2>, Some(commonware::run::<MinPk>)),
        Group::G2 => (quorate::run::<BlsG1>, Some(commonware::run::<MinSig>)),
        _ => (quorate::run::<DhCoin>, None),
    };
    let (rng, turns) = (&mut seeded_rng(), if case.n > 16 { 1 } else { 3 });
    let (ours, peer): (Vec<_>, Vec<_>) =
        (0..turns).map(|_| (ours(case, rng), peer.map(|run| run(case, rng)))).unzip();
    let summary = |costs: Vec<Cost>| {
        let times = costs.iter().flat_map(|cost| &cost.times);
        (median(times.map(|time| time.as_secs_f64() * 1e6)), costs[0].bytes)
    };
    (summary(ours), peer.into_iter().collect::<Option<_>>().map(summary))
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = thread_time();
    let result = work();
    *total += thread_time() - start;
    result
}
