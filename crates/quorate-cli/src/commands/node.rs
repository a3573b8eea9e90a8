use std::{
    num::NonZeroU64,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, bail, ensure};
use quorate::prelude::system_rng;
use quorate_files::disk::{self, AtPath};
use quorate_node::{BeaconClient, Charter, Committee, MemberKeys, NodeDir, Proposal, Settings};
use serde_json::Value;

use crate::{
    facts::service,
    output::{Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a node's identity key, and the member.json that introduces it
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
    /// Install a charter, or a group file with or without this node's shares
    Join {
        #[command(flatten)]
        dir: Dir,
        /// charter.json or group.json
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// This member's shares, from a dealer [default: wait for a proposal that gives it some]
        #[arg(long, value_name = "SHARE")]
        key: Option<PathBuf>,
    },
    /// Approve a refresh or a change of members, as this node's operator
    Approve {
        #[command(flatten)]
        dir: Dir,
        /// A restored member's new card, as its operator has told you. May be repeated
        #[arg(long, value_name = "FINGERPRINT")]
        restore: Vec<String>,
        /// The file from `group propose`
        proposal: PathBuf,
    },
    /// Make a new card for a node whose directory is from a backup, or whose keys were copied
    Restore {
        #[command(flatten)]
        dir: Dir,
    },
    /// Until the next epoch, send shares to cards that their members have not signed, as version 1 did
    TrustUnsignedCards {
        #[command(flatten)]
        dir: Dir,
    },
    /// Make rounds and order requests until SIGINT or SIGTERM
    Run(quorate_dev::node::Args),
    /// Ask a running node how it is; exit 1 if it is down or behind, or has raised an alarm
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
                "Send {} to whoever runs `quorate group create` or `propose`.",
                dir.join("member.json").display()
            ));
            report.facts(service::member(&member))
        }
        Command::Join { dir: Dir { dir }, group, key } => {
            join(&NodeDir::new(dir), &group, key, report)
        }
        Command::Approve { dir: Dir { dir }, restore, proposal: path } => {
            let (directory, proposal) =
                (NodeDir::new(dir), disk::load(&path, Proposal::from_document)?);
            let committee = directory.committee()?;
            let fingerprints: Vec<_> = restore.iter().map(String::as_str).collect();
            directory.approve_restoring(&proposal, &fingerprints).at(path)?;
            note("The node passes this on. `quorate node status` shows whom the change waits for.");
            report.facts(service::proposal(&proposal, Some(&committee)))
        }
        Command::Restore { dir: Dir { dir } } => {
            let member = NodeDir::new(&dir).restore()?;
            note(format_args!(
                "Run the node, send {} to whoever runs `quorate group propose --restore`, and tell the \
                 other operators this card's fingerprint yourself.",
                dir.join("member.json").display()
            ));
            report.facts(service::member(&member))
        }
        Command::TrustUnsignedCards { dir: Dir { dir } } => {
            NodeDir::new(dir).trust_unsigned_cards()?;
            note(
                "Whoever made an unsigned card gets that member's shares. Check each fingerprint with its operator.",
            );
            Ok(())
        }
        Command::Run(args) => quorate_dev::node::run(args),
        Command::Status { dir, url } => {
            let url = url.map_or_else(|| local_url(&NodeDir::new(dir.unwrap_or_default())), Ok)?;
            status(&url, report)
        }
    }
}

fn join(directory: &NodeDir, path: &Path, key: Option<PathBuf>, report: Report) -> Result<()> {
    if disk::load(path, |document| Ok(document.format() == Some("charter")))? {
        ensure!(key.is_none(), "a charter's members generate their shares, so leave out --key");
        let charter = disk::load(path, Charter::from_document)?;
        directory.found(&charter).at(path)?;
        service::warn_of_unsigned(charter.members());
        note("Compare the charter's id with the other operators', and then `quorate node run`.");
        return report.facts(service::charter(&charter));
    }
    let committee = Committee::load(path)?;
    if let Some(key) = key {
        let shares =
            disk::load(&key, |document| MemberKeys::from_document(document, committee.keys()))?;
        directory.join(&committee, &shares)?;
    } else {
        let own = *directory.member()?.identity();
        // Its dealer's shares could not be added afterwards.
        let is_dealt_in =
            committee.epoch() == 0 && committee.members().iter().any(|it| *it.identity() == own);
        ensure!(
            !is_dealt_in,
            "this node is a first member: give its shares with --key, or join with the charter"
        );
        directory.follow(&committee)?;
        note(
            "This node has no shares. Run it, and have the members approve a proposal that lists it.",
        );
    }
    report.facts(service::committee(&committee))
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
    let members = status.list("members").at(url)?.iter().map(|member| {
        let line = format!(
            "{} {}, {} faults",
            member["index"],
            member["link"].as_str().unwrap_or("?"),
            member["faults"]
        );
        if report.json { member.clone() } else { Value::from(line) }
    });
    let fields = [
        "role",
        "index",
        "epoch",
        "chain_hash",
        "current",
        "expected",
        "healthy",
        "order",
        "position",
        "voting",
        "fetching",
        "change",
        "keys_rotate",
        "alarms",
    ];
    let facts = fields.into_iter().filter_map(|field| Some((field, status.get(field)?.clone())));
    report.facts(facts.chain([("members", members.collect())]).collect())?;
    ensure!(
        status.list("alarms").ok().is_none_or(<[_]>::is_empty),
        "the node has raised an alarm; once it is dealt with, delete alarms.txt in its directory"
    );
    match (
        status.value("healthy").at(url)?,
        status.value::<u64>("current"),
        status.value::<u64>("expected"),
    ) {
        (true, ..) => Ok(()),
        (_, Ok(current), Ok(expected)) => {
            bail!("the node is {} rounds behind", expected.saturating_sub(current))
        }
        _ => bail!("the node has no shares, and serves nothing"),
    }
}
