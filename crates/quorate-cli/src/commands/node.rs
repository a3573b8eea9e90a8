use std::{io, num::NonZeroU64, path::PathBuf, time::Duration};

use anyhow::{Result, ensure};
use quorate::{group::hex, prelude::system_rng};
use quorate_files::disk::{self, AtPath};
use quorate_node::{BeaconClient, Committee, MemberKeys, Node, NodeDir, Settings};
use serde_json::Value;
use tokio::sync::oneshot;

use super::inspect;
use crate::{
    output::{Report, note},
    signals,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a node's identity key, and the card that introduces it
    Init {
        #[command(flatten)]
        dir: Dir,
        /// Where the other members reach this node (UDP)
        #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7400")]
        address: String,
        /// Where to listen for them, if not on that address
        #[arg(long, value_name = "HOST:PORT")]
        listen: Option<String>,
        /// Where to serve HTTP
        #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7400")]
        http: String,
        /// Where clients reach that [default: the host of --address, and the port of --http]
        #[arg(long)]
        url: Option<String>,
        /// Keep only about so many of the log's latest entries [default: all]
        #[arg(long, value_name = "ENTRIES")]
        retain: Option<NonZeroU64>,
    },
    /// Install the group file and this node's key shares
    Join {
        #[command(flatten)]
        dir: Dir,
        /// group.json, from `group create`
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// This member's shares, from `group create`
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
    },
    /// Make rounds and order requests until SIGINT or SIGTERM
    Run {
        #[command(flatten)]
        dir: Dir,
        /// The least severe messages to log: error, warn, info or debug
        #[arg(long, value_name = "LEVEL", default_value = "info")]
        log: tracing::Level,
        /// Also stop when standard input closes, so that the node cannot outlive its parent
        #[arg(long, hide = true)]
        supervised: bool,
    },
    /// Ask a running node how it is; exit 1 if it is down or behind
    Status {
        /// The node's directory
        #[arg(long, required_unless_present = "url")]
        dir: Option<PathBuf>,
        /// The node's HTTP address, in place of its directory
        #[arg(long, conflicts_with = "dir")]
        url: Option<String>,
    },
}

#[derive(clap::Args)]
pub struct Dir {
    /// The node's directory
    #[arg(long)]
    dir: PathBuf,
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Init { dir: Dir { dir }, address, listen, http, url, retain } => {
            let settings =
                Settings::new(listen.as_ref().unwrap_or(&address), &http)?.with_retention(retain);
            let url = url.unwrap_or_else(|| default_url(&address, &http));
            let member = NodeDir::new(&dir).init(&address, &url, &settings, &mut system_rng())?;
            note(format_args!(
                "Send {} to whoever runs `quorate group create`.",
                dir.join("member.json").display()
            ));
            report.facts(inspect::member(&member))
        }
        Command::Join { dir: Dir { dir }, group, key } => {
            let committee = disk::load(&group, Committee::from_document)?;
            let keys =
                disk::load(&key, |document| MemberKeys::from_document(document, committee.keys()))?;
            NodeDir::new(dir).join(&committee, &keys)?;
            report.facts(inspect::committee(&committee))
        }
        Command::Run { dir: Dir { dir }, log, supervised } => {
            tracing_subscriber::fmt()
                .with_writer(io::stderr)
                .with_max_level(log)
                .with_target(false)
                .init();
            tokio::runtime::Runtime::new()?.block_on(serve(&NodeDir::new(dir), supervised))
        }
        Command::Status { dir, url } => {
            let url = url.map_or_else(|| local_url(&NodeDir::new(dir.unwrap_or_default())), Ok)?;
            status(&url, report)
        }
    }
}

async fn serve(directory: &NodeDir, supervised: bool) -> Result<()> {
    let termination = signals::termination()?;
    let (orphan, orphaned) = oneshot::channel();
    if supervised {
        std::thread::spawn(move || orphan.send(io::copy(&mut io::stdin(), &mut io::sink())));
    }
    let shutdown = async {
        tokio::select! {
            () = termination => {}
            _ = orphaned, if supervised => {}
        }
    };
    Ok(Node::open(directory, ())?.run(shutdown).await?)
}

fn default_url(address: &str, http: &str) -> String {
    let [(host, _), (_, port)] =
        [address, http].map(|both| both.trim().rsplit_once(':').unwrap_or_default());
    format!("http://{host}:{port}")
}

fn local_url(directory: &NodeDir) -> Result<String> {
    let url = format!("http://{}", directory.settings()?.http());
    Ok(url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:"))
}

fn status(url: &str, report: Report) -> Result<()> {
    let status = BeaconClient::new(url)?.with_timeout(Duration::from_secs(5)).status()?;
    let number = |field| status.value::<u64>(field).at(url);
    let (current, expected, healthy) =
        (number("current")?, number("expected")?, status.value::<bool>("healthy").at(url)?);
    let members = status.list("members").at(url)?.iter().map(|member| {
        let line = format!(
            "{} {}, {} faults",
            member["index"],
            member["link"].as_str().unwrap_or("?"),
            member["faults"]
        );
        if report.json { member.clone() } else { Value::from(line) }
    });
    report.facts(vec![
        ("index", number("index")?.into()),
        ("chain_hash", hex::encode(&status.hex("chain_hash").at(url)?).into()),
        ("current", current.into()),
        ("expected", expected.into()),
        ("healthy", healthy.into()),
        ("order", status.value("order").at(url)?),
        ("position", number("position")?.into()),
        ("voting", status.value("voting").at(url)?),
        ("fetching", status.value("fetching").at(url)?),
        ("members", members.collect()),
    ])?;
    ensure!(healthy, "the node is {} rounds behind", expected.saturating_sub(current));
    Ok(())
}
