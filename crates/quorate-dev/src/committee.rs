//! A whole committee on loopback, one process per node.

use std::{
    io::{self, Write},
    path::PathBuf,
    thread,
    time::Duration,
};

use anyhow::{Result, ensure};
use quorate_files::{
    disk::AtPath,
    drand::{Api, beacon_to_json},
};
use quorate_node::{BeaconClient, Chain, Order, hex};
use tokio::{sync::oneshot, time::sleep};

use crate::{layout::Layout, processes::Processes, signals, terminal::note, time};

const POLL: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct Args {
    /// How many nodes [default: 4]
    #[arg(long, value_name = "N")]
    pub(crate) nodes: Option<usize>,
    /// Where the committee lives; run again on it to resume [default: a temporary directory]
    #[arg(long)]
    pub(crate) dir: Option<PathBuf>,
    /// The time between rounds, in whole seconds [default: 3s]
    #[arg(long, value_parser = time::period)]
    pub(crate) period: Option<u32>,
    /// Node i takes port P+i-1: TCP for HTTP, and UDP for its links [default: 7400]
    #[arg(long, value_name = "P", value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) http_port: Option<u16>,
    /// How requests are ordered: async, pbft or hybrid [default: async]
    #[arg(long)]
    pub(crate) order: Option<Order>,
    /// Have the nodes generate the keys together, with no dealer
    #[arg(long)]
    pub(crate) dkg: bool,
    /// Stop after this many coins
    #[arg(long, value_name = "N")]
    rounds: Option<u64>,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    args.dir.iter().try_for_each(|dir| crate::owner::become_owner(&dir.join("node-1")))?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let termination = signals::termination()?;
        let layout = Layout::prepare(args)?;
        let mut processes = Processes::start(&layout.nodes)?;
        tokio::select! {
            () = termination => Ok(()),
            outcome = supervise(&layout, &mut processes, args.rounds, json) => outcome,
        }
    })
}

async fn supervise(
    layout: &Layout,
    processes: &mut Processes,
    rounds: Option<u64>,
    json: bool,
) -> Result<()> {
    while !processes.all_started()? {
        sleep(POLL).await;
    }
    if layout.committee()?.is_none() {
        note("generating the keys");
    }
    let committee = loop {
        match layout.committee()? {
            Some(committee) => break committee,
            None => ensure!(processes.reap()? > 0, "every node has stopped"),
        }
        sleep(POLL).await;
    };
    let chain = committee.chain().clone();
    let first_round = if layout.resumed { chain.schedule().round_at(time::now()) + 1 } else { 1 };
    let urls = layout.nodes.iter().map(|node| Ok(format!("http://{}", node.settings()?.http())));
    let urls: Vec<String> = urls.collect::<Result<_>>()?;
    note(format_args!(
        "{} nodes in {}, any {} make a coin",
        committee.size().n(),
        layout.root.display(),
        committee.size().all_honest()
    ));
    note(format_args!("chain hash {}", hex::encode(&chain.hash())));
    note(format_args!("status page and drand API: {}", urls.join(" ")));
    let [group, client] = ["group.json", "client.json"].map(|name| layout.root.join(name));
    note(format_args!(
        "to write to the log: --group {} --client {}",
        group.display(),
        client.display()
    ));

    // Fetching blocks, and a thread of its own does not hold up the exit.
    let (finish, mut finished) = oneshot::channel();
    thread::spawn(move || finish.send(print_coins(&urls, &chain, first_round, rounds, json)));
    loop {
        tokio::select! {
            outcome = &mut finished => return outcome?,
            () = sleep(POLL) => ensure!(processes.reap()? > 0, "every node has stopped"),
        }
    }
}

fn print_coins(
    urls: &[String],
    chain: &Chain,
    first_round: u64,
    rounds: Option<u64>,
    json: bool,
) -> Result<()> {
    // A paused node takes the connection and says nothing, so do not wait long for one.
    let connect = |url: &String| Ok(BeaconClient::new(url)?.with_timeout(Duration::from_secs(2)));
    let mut clients: Vec<_> = urls.iter().map(connect).collect::<Result<_>>()?;
    for round in first_round..first_round.saturating_add(rounds.unwrap_or(u64::MAX)) {
        let mut warned = false;
        let (beacon, coin) = loop {
            let due = chain.schedule().time_of(round).unwrap_or(u64::MAX);
            if time::now() >= due {
                match clients[0].round(chain, Some(round)) {
                    Ok(verified) => break verified,
                    Err(_) => clients.rotate_left(1),
                }
            }
            if !warned && time::now().saturating_sub(due) >= 5 {
                warned = true;
                note(format_args!("round {round} is late: too few nodes are up"));
            }
            thread::sleep(POLL);
        };
        let line = match json {
            true => beacon_to_json(&beacon, Api::V1).parse::<serde_json::Value>()?.to_string(),
            false => format!("round {round}  {coin}"),
        };
        writeln!(io::stdout(), "{line}").at("standard output")?;
    }
    Ok(())
}
