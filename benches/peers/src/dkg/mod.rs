//! Key generation with no dealer: one party's CPU time, and the bytes of the whole ceremony.

mod commonware;
mod quorate;

use std::time::Duration;

use ::quorate::prelude::{BlsG1, BlsG2, DhCoin, Scheme};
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

/// Microseconds and bytes.
type Figures = Option<(f64, usize)>;

/// The others would take hours past this size.
const MOST_COMPARED: usize = 64;

pub fn print(spec: &Spec, is_json: bool) {
    if !is_json {
        println!("### `{}`\n", spec.name);
        println!(
            "| key in | k, n | ours (ms) | KB | cheated (ms) | version 1 (ms) | KB | commonware (ms) | KB |"
        );
        println!("|---|---|--:|--:|--:|--:|--:|--:|--:|");
    }
    for case in spec.groups.iter().flat_map(|&group| spec.cases(group)) {
        let [ours, cheated, first, peer] = measure(&case);
        let (group, k, n) = (case.group.name(), case.k, case.n);
        let (micros, bytes) =
            (|it: Figures| it.map(|it| it.0.round()), |it: Figures| it.map(|it| it.1));
        if is_json {
            let line = json!({
                "op": spec.name,
                "group": group,
                "k": k,
                "n": n,
                "ours_us": micros(ours),
                "ours_bytes": bytes(ours),
                "cheated_us": micros(cheated),
                "version_1_us": micros(first),
                "version_1_bytes": bytes(first),
                "peer": peer.map(|_| "commonware"),
                "peer_us": micros(peer),
                "peer_bytes": bytes(peer),
            });
            println!("{line}");
        } else {
            let cell =
                |value: Option<f64>| value.map_or("–".into(), |it| format!("{:.0}", it / 1e3));
            let cells =
                |it| format!("{} | {}", cell(micros(it)), cell(bytes(it).map(|it| it as f64)));
            let cheated = cell(micros(cheated));
            println!(
                "| {group} | {k}, {n} | {} | {cheated} | {} | {} |",
                cells(ours),
                cells(first),
                cells(peer)
            );
        }
    }
    assert_one_thread();
}

/// Ours, ours with a cheating dealer, version 1, and the peer's. They take turns.
fn measure(case: &Case) -> [Figures; 4] {
    fn with<S: Scheme>(peer: Option<Run>) -> [Option<Run>; 4] {
        [
            Some(quorate::run::<S>),
            Some(quorate::run_cheated::<S>),
            Some(quorate::run_version_1::<S>),
            peer,
        ]
    }
    // Our schemes are named for their signatures' group, and the key is in the other.
    let mut runs = match case.group {
        Group::G1 => with::<BlsG2>(Some(commonware::run::<MinPk>)),
        Group::G2 => with::<BlsG1>(Some(commonware::run::<MinSig>)),
        _ => with::<DhCoin>(None),
    };
    if case.n > MOST_COMPARED {
        runs[1..].fill(None);
    }
    let is_quick = case.n <= 16 || case.n == MOST_COMPARED && case.group == Group::Ristretto255;
    let (rng, turns) = (&mut seeded_rng(), if is_quick { 3 } else { 1 });
    let costs: Vec<_> = (0..turns).map(|_| runs.map(|run| Some(run?(case, rng)))).collect();
    std::array::from_fn(|column| {
        let bytes = costs[0][column].as_ref()?.bytes;
        let times = costs.iter().flat_map(|turn| &turn[column]).flat_map(|cost| &cost.times);
        Some((median(times.map(|time| time.as_secs_f64() * 1e6)), bytes))
    })
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = thread_time();
    let result = work();
    *total += thread_time() - start;
    result
}
