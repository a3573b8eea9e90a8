//! A whole committee on loopback, one process per node.

pub mod layout;
pub mod processes;

use std::{path::PathBuf, thread, time::Duration};

use anyhow::{Result, ensure};
use quorate::{coin::beacon::Chain, group::hex};
use quorate_node::{BeaconClient, Order};
use tokio::{sync::oneshot, time::sleep};

use self::{layout::Layout, processes::Processes};
use super::beacon;
use crate::{
    arguments,
    output::{Report, note},
    signals,
};

const POLL: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct Args {
    /// How many nodes [default: 4]
    #[arg(long, value_name = "N")]
    nodes: Option<usize>,
    /// Where the committee lives; run again on it to resume [default: a temporary directory]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// The time between rounds, in whole seconds [default: 3s]
    #[arg(long, value_parser = arguments::period)]
    period: Option<u32>,
    /// Node i takes port P+i-1: TCP for HTTP, and UDP for its links [default: 7400]
    #[arg(long, value_name = "P", value_parser = clap::value_parser!(u16).range(1..))]
    http_port: Option<u16>,
    /// How requests are ordered: async, pbft or hybrid [default: async]
    #[arg(long)]
    order: Option<Order>,
    /// Have the nodes generate the keys together, with no dealer
    #[arg(long)]
    dkg: bool,
    /// Stop after this many coins
    #[arg(long, value_name = "N")]
    rounds: Option<u64>,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let termination = signals::termination()?;
        let layout = Layout::prepare(args)?;
        let mut processes = Processes::start(&layout.nodes)?;
        tokio::select! {
            () = termination => Ok(()),
            outcome = supervise(&layout, &mut processes, args.rounds, report) => outcome,
        }
    })
}

async fn supervise(
    layout: &Layout,
    processes: &mut Processes,
    rounds: Option<u64>,
    report: Report,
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
    let first_round =
        if layout.resumed { chain.schedule().round_at(arguments::now()) + 1 } else { 1 };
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
    thread::spawn(move || finish.send(print_coins(&urls, &chain, first_round, rounds, report)));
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
    report: Report,
) -> Result<()> {
    // A paused node takes the connection and says nothing, so do not wait long for one.
    let connect = |url: &String| Ok(BeaconClient::new(url)?.with_timeout(Duration::from_secs(2)));
    let mut clients: Vec<_> = urls.iter().map(connect).collect::<Result<_>>()?;
    for round in first_round..first_round.saturating_add(rounds.unwrap_or(u64::MAX)) {
        let mut warned = false;
        let (beacon, coin) = loop {
            let due = chain.schedule().time_of(round).unwrap_or(u64::MAX);
            if arguments::now() >= due {
                match clients[0].round(chain, Some(round)) {
                    Ok(verified) => break verified,
                    Err(_) => clients.rotate_left(1),
                }
            }
            if !warned && arguments::now().saturating_sub(due) >= 5 {
                warned = true;
                note(format_args!("round {round} is late: too few nodes are up"));
            }
            thread::sleep(POLL);
        };
        report.print(format_args!("round {round}  {coin}"), &beacon::to_value(&beacon)?)?;
    }
    Ok(())
}
