//! The two output formats.

use serde_json::json;

use crate::{
    harness::{Comparison, Timing},
    ops::Group,
};

/// One line per peer.
pub fn print_json(op: &str, Comparison { case, ours, peers }: &Comparison) {
    let to_nanosecond = |timing: &Timing| (timing.micros * 1e3).round() / 1e3;
    for peer in peers {
        let line = json!({
            "op": op,
            "group": case.group.name(),
            "k": case.k,
            "n": case.n,
            "ours_us": to_nanosecond(ours),
            "peer": peer.library,
            "peer_us": to_nanosecond(peer),
        });
        println!("{line}");
    }
}

/// A Markdown table against the fastest peer at each size, then every peer's fastest route.
pub fn print_table(op: &str, group: Group, comparisons: impl Iterator<Item = Comparison>) {
    println!("### `{op}`, {}\n", group.name());
    println!("| k, n | fastest peer | peer (µs) | ours (µs) | ratio | target |");
    println!("|---|---|--:|--:|--:|---|");
    let comparisons: Vec<_> = comparisons.inspect(print_row).collect();
    println!();
    print_routes(&comparisons);
}

fn print_row(Comparison { case, ours, peers }: &Comparison) {
    let fastest = peers.iter().min_by(|a, b| a.micros.total_cmp(&b.micros));
    let fastest = fastest.expect("every op has a peer");
    // Rounded down, so that a near miss does not print as its target.
    let ratio = (fastest.micros / ours.micros * 100.0).floor() / 100.0;
    let target = match case.target {
        Some(target) if ratio < target => format!("{target} **missed**"),
        Some(target) => target.to_string(),
        None => "none".to_owned(),
    };
    println!(
        "| {}, {} | {} | {:.1} | {:.1} | {ratio:.2} | {target} |",
        case.k, case.n, fastest.library, fastest.micros, ours.micros
    );
}

/// Prints nothing for an op that all peers do alike.
fn print_routes(comparisons: &[Comparison]) {
    let mut timings = comparisons.iter().flat_map(|comparison| &comparison.peers);
    if timings.all(|timing| timing.route == comparisons[0].peers[0].route) {
        return;
    }
    for (place, peer) in comparisons[0].peers.iter().enumerate() {
        let route = |comparison: &Comparison| comparison.peers[place].route.clone();
        let runs = comparisons.chunk_by(|a, b| route(a) == route(b)).map(|run| {
            let sizes: Vec<_> = run.iter().map(|each| each.case.k.to_string()).collect();
            format!("{} (k = {})", route(&run[0]), sizes.join(", "))
        });
        println!("- {}: {}", peer.library, runs.collect::<Vec<_>>().join("; "));
    }
    println!();
}
