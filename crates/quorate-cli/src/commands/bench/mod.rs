//! Loads a committee of real processes on this machine.

mod ceiling;
mod load;

use std::{
    net::{TcpListener, UdpSocket},
    path::PathBuf,
    thread::sleep,
    time::Duration,
};

use anyhow::{Context, Result};
use quorate::prelude::system_rng;
use quorate_dev::{layout, processes::Processes};
use quorate_files::disk::AtPath;
use quorate_node::{Call, Identity, LogClient, Order};
use serde_json::json;

use self::load::Load;
use crate::{
    arguments,
    output::{Report, note},
};

#[derive(clap::Args)]
pub struct Args {
    /// The committee sizes
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "4,7,16", value_parser = clap::value_parser!(u16).range(1..=256))]
    nodes: Vec<u16>,
    /// The orderers
    #[arg(long, value_delimiter = ',', default_value = "async,pbft,hybrid")]
    order: Vec<Order>,
    /// Only plain requests
    #[arg(long, conflicts_with = "sealed")]
    plain: bool,
    /// Only sealed requests
    #[arg(long)]
    sealed: bool,
    /// About how long each case is under load
    #[arg(long, default_value = "4s", value_parser = arguments::duration)]
    duration: Duration,
    /// The bytes in each request
    #[arg(long, default_value_t = 250, value_parser = clap::value_parser!(u32).range(..=Call::MAX_PAYLOAD as i64))]
    size: u32,
    /// How many clients send at once
    #[arg(long, default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..=64))]
    clients: u16,
    /// How many requests each has under way [default: 4096 / nodes, or 64 / nodes if sealed]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    batch: Option<u16>,
    /// Where the nodes keep their files while they run [default: the temporary directory]
    #[arg(long)]
    dir: Option<PathBuf>,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    if cfg!(debug_assertions) {
        note("warning: this is a debug build, whose figures mean little");
    }
    if !report.json {
        let heading = "order   nodes  requests  per second  of ceiling  p50 (ms)  p90 (ms)  p99 (ms)  idle p50 (ms)";
        report.print(heading, &json!(null))?;
    }
    for (&n, &order) in
        args.nodes.iter().flat_map(|n| args.order.iter().map(move |order| (n, order)))
    {
        measure(n.into(), order, args, report)
            .with_context(|| format!("{order} with {n} nodes"))?;
    }
    Ok(())
}

fn measure(n: usize, order: Order, args: &Args, report: Report) -> Result<()> {
    let parent = args.dir.clone().unwrap_or_else(std::env::temp_dir);
    let root = tempfile::TempDir::with_prefix_in("quorate-bench-", &parent).at(&parent)?;
    let identities: Vec<_> =
        (0..args.clients).map(|_| Identity::generate(&mut system_rng())).collect();
    let admitted: Vec<_> = identities.iter().map(Identity::public_key).collect();
    let committee =
        layout::create(root.path(), &layout::settings(free_ports(n)?, n)?, 3, order, &admitted)?;
    let mut processes = Processes::start(&layout::node_directories(root.path(), n))?;
    while !processes.all_started()? {
        sleep(Duration::from_millis(50));
    }
    let connect = |identity| {
        LogClient::new(committee.clone(), identity).with_timeout(Duration::from_secs(120))
    };
    let clients: Vec<_> = identities.into_iter().map(connect).collect();

    for is_sealed in [false, true]
        .into_iter()
        .filter(|&is_sealed| if is_sealed { !args.plain } else { !args.sealed })
    {
        let batch =
            args.batch.map_or((if is_sealed { 64 } else { 4096 } / n).clamp(1, 1024), usize::from);
        let load = Load { clients: &clients, size: args.size as usize, is_sealed, batch };
        let idle = Load { clients: &clients[..1], batch: 1, ..load }.run(args.duration / 8)?;
        // The better of two, each taken when the nodes have had time to fall idle.
        let checks = || {
            sleep(Duration::from_secs(1));
            ceiling::checks_per_second(load.size, 1024)
        };
        let (before, loaded) = (checks(), load.run(args.duration)?);
        let ceiling = before.max(checks()) / n as f64;

        let (kind, rate) = (if is_sealed { "sealed" } else { "plain" }, loaded.per_second());
        let [p50, p90, p99, idle] =
            [loaded.millis(50), loaded.millis(90), loaded.millis(99), idle.millis(50)];
        let percent = 100.0 * rate / ceiling;
        let json = json!({
            "order": order.name(),
            "nodes": n,
            "sealed": is_sealed,
            "requests": loaded.requests,
            "per_second": rate.round(),
            "ceiling_per_second": ceiling.round(),
            "p50_ms": p50,
            "p90_ms": p90,
            "p99_ms": p99,
            "idle_p50_ms": idle,
        });
        let line = format!(
            "{order:6} {n:6} {kind:>9} {rate:11.0} {percent:10.0}% {p50:9.1} {p90:9.1} {p99:9.1} {idle:14.1}"
        );
        report.print(line, &json)?;
    }
    Ok(())
}

/// The first of `n` ports that are free for TCP and UDP, below the range that systems hand out.
fn free_ports(n: usize) -> Result<u16> {
    let is_free = |port| {
        TcpListener::bind(("127.0.0.1", port)).is_ok()
            && UdpSocket::bind(("127.0.0.1", port)).is_ok()
    };
    let mut firsts = (10_000 + (std::process::id() % 16) as u16 * 256..20_000).step_by(n);
    firsts.find(|&first| (first..first + n as u16).all(is_free)).context("no ports are free")
}
