use std::{
    num::NonZeroU64,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use quorate::prelude::system_rng;
use quorate_dev::{node::unlock, owner::become_owner};
use quorate_files::{
    Document,
    disk::{self, AtPath},
};
use quorate_node::{
    Charter, Committee, MemberKeys, NodeDir, Proposal, Settings, internal::approve_restart,
};

use super::health;
use crate::{
    facts::service,
    input,
    output::{Report, note},
    protection::{self, Protect},
};

const OTHER_ADDRESSES: &str = "to change this node's addresses, edit `listen` and `http` in node.json, \
    and `address` and `url` in member.json before you send it";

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
        #[command(flatten)]
        protect: Protect,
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
        /// Accept a restart from a state that too few members vouch for
        #[arg(long)]
        trust_state: bool,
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
    /// Check a node's files, their owner, the addresses, and the other members' ports, clocks and versions
    Doctor {
        #[command(flatten)]
        dir: Dir,
    },
    /// Ask a running node how it is; exit 1 if it is down or has a problem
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
        Command::Init { dir: Dir { dir }, address, listen, http, url, retain, protect } => {
            let settings =
                Settings::new(listen.as_ref().unwrap_or(&address), &http)?.with_retention(retain);
            let is_url_guessed = url.is_none();
            let url = url.unwrap_or_else(|| default_url(&address, &http));
            let identity = dir.join("identity.json");
            ensure!(
                !identity.exists(),
                "{}: the file exists, and will not be overwritten; {OTHER_ADDRESSES}",
                identity.display()
            );
            // A storage key that is there may be all that opens a backup, so it stays.
            let mut directory = unlock(&dir)?;
            let passphrase = match directory.is_protected() {
                true => None,
                false => protect.decide(false)?.passphrase(&dir)?,
            };
            become_owner(&dir)?;
            if let Some(passphrase) = passphrase {
                directory = directory.set_passphrase(Some(&passphrase))?;
            }
            let member = directory.init(&address, &url, &settings, &mut system_rng())?;
            service::warn_of_addresses(std::slice::from_ref(&member));
            if is_url_guessed && is_loopback(&http) && !is_loopback(&address) {
                note(format_args!(
                    "warning: HTTP stays on {http}, so clients cannot reach {url}. It takes --http 0.0.0.0:PORT, or --url for a proxy; {OTHER_ADDRESSES}."
                ));
            }
            note(format_args!(
                "Send {} to whoever runs `quorate group create` or `propose`.",
                dir.join("member.json").display()
            ));
            report.facts(service::member(&member))
        }
        Command::Join { dir: Dir { dir }, group, key } => join(&unlock(&dir)?, &group, key, report),
        Command::Approve { dir: Dir { dir }, restore, trust_state, proposal: path } => {
            let (directory, proposal) =
                (unlock(&dir)?, disk::load(&path, Proposal::from_document)?);
            become_owner(directory.path())?;
            let committee = directory.committee()?;
            let fingerprints: Vec<_> = restore.iter().map(String::as_str).collect();
            if proposal.restart().is_some() {
                let notes = approve_restart(&directory, &proposal, &fingerprints, trust_state);
                notes.at(path)?.into_iter().for_each(note);
            } else {
                directory.approve_restoring(&proposal, &fingerprints).at(path)?;
            }
            service::warn_of_proposal(&proposal, &committee);
            note("The node passes this on. `quorate node status` shows whom the change waits for.");
            report.facts(service::proposal(&proposal, Some(&committee)))
        }
        Command::Restore { dir: Dir { dir } } => {
            let directory = unlock(&dir)?;
            become_owner(&dir)?;
            let member = directory.restore()?;
            note(format_args!(
                "Run the node, send {} to whoever runs `quorate group propose --restore`, and tell the \
                 other operators this card's fingerprint yourself.",
                dir.join("member.json").display()
            ));
            report.facts(service::member(&member))
        }
        Command::TrustUnsignedCards { dir: Dir { dir } } => {
            become_owner(&dir)?;
            NodeDir::new(dir).trust_unsigned_cards()?;
            note(
                "Whoever made an unsigned card gets that member's shares. Check each fingerprint with its operator.",
            );
            Ok(())
        }
        Command::Run(args) => quorate_dev::node::run(args),
        Command::Doctor { dir: Dir { dir } } => health::doctor(&unlock(&dir)?, report),
        Command::Status { dir, url } => {
            let url = url.map_or_else(|| local_url(&NodeDir::new(dir.unwrap_or_default())), Ok)?;
            health::status(&url, report)
        }
    }
}

fn join(directory: &NodeDir, path: &Path, key: Option<PathBuf>, report: Report) -> Result<()> {
    if disk::load(path, |document| Ok(document.format() == Some("charter")))? {
        ensure!(key.is_none(), "a charter's members generate their shares, so leave out --key");
        let charter = disk::load(path, Charter::from_document)?;
        become_owner(directory.path())?;
        directory.found(&charter).at(path)?;
        service::warn_of_addresses(charter.members());
        service::warn_of_unsigned(charter.members());
        note("Compare the charter's id with the other operators', and then `quorate node run`.");
        return report.facts(service::charter(&charter));
    }
    let committee = Committee::load(path)?;
    if let Some(key) = key {
        let (document, is_protected) =
            protection::parse(&key, &input::read(&key, Document::MAX_BYTES)?)?;
        let shares = MemberKeys::from_document(&document, committee.keys()).at(&key)?;
        if is_protected && !directory.is_protected() {
            note(
                "warning: this node stores its shares in the clear; `quorate passphrase set` changes that",
            );
        }
        become_owner(directory.path())?;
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
        become_owner(directory.path())?;
        directory.follow(&committee)?;
        note(
            "This node has no shares. Run it, and have the members approve a proposal that lists it.",
        );
    }
    service::warn_of_addresses(committee.members());
    report.facts(service::committee(&committee))
}

fn default_url(address: &str, http: &str) -> String {
    let [(host, _), (_, port)] =
        [address, http].map(|both| both.trim().rsplit_once(':').unwrap_or_default());
    format!("http://{host}:{port}")
}

fn is_loopback(address: &str) -> bool {
    let address = address.trim();
    address.starts_with("localhost:")
        || address.parse::<std::net::SocketAddr>().is_ok_and(|it| it.ip().is_loopback())
}

fn local_url(directory: &NodeDir) -> Result<String> {
    let url = format!("http://{}", directory.settings()?.http());
    Ok(url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:"))
}
