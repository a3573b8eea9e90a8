use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use quorate::{coin::beacon::Schedule, prelude::system_rng};
use quorate_files::disk::{self, Access, Existing, PendingFiles};
use quorate_node::{Committee, Member, Order};

use super::{beacon, client, inspect};
use crate::{
    arguments,
    output::{Output, Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write the group file, and deal each member its key shares
    Create {
        /// The time between rounds, in whole seconds
        #[arg(long, default_value = "3s", value_parser = arguments::period)]
        period: u32,
        /// When round 1 is due, as RFC 3339 or seconds since 1970 [default: now]
        #[arg(long, value_name = "TIME", value_parser = arguments::time)]
        genesis: Option<u64>,
        /// How requests are ordered: async, pbft or hybrid
        #[arg(long, default_value_t)]
        order: Order,
        /// A client that may write: its public key in hex, or its file. May be repeated
        #[arg(long, value_name = "KEY")]
        client: Vec<String>,
        /// Where to write group.json and share-1.json to share-N.json; nothing is overwritten
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Each member's member.json, from `node init`, in the order of their indices
        #[arg(required = true, value_name = "MEMBERFILE")]
        members: Vec<PathBuf>,
    },
    /// Add clients to a group file; it takes effect once the members have restarted with it
    Admit(Clients),
    /// Have the members refuse clients, once they have restarted with the group file
    Revoke(Clients),
    /// Describe a committee
    Show {
        /// The group file
        group: PathBuf,
    },
    /// Print a committee's chain info, as drand's JSON
    Info {
        /// The group file
        group: PathBuf,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(clap::Args)]
pub struct Clients {
    /// The group file to change
    #[arg(long, value_name = "FILE")]
    group: PathBuf,
    /// Each client's public key in hex, or its file
    #[arg(required = true, value_name = "KEY")]
    clients: Vec<String>,
}

/// Every round since genesis has to be made before the first live one.
const MAX_BACKLOG_ROUNDS: u64 = 100_000;

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Create { period, genesis, order, client, out, members } => {
            let schedule = Schedule::new(genesis.unwrap_or_else(arguments::now), period)?;
            ensure!(
                schedule.round_at(arguments::now()) <= MAX_BACKLOG_ROUNDS,
                "the genesis time is more than {MAX_BACKLOG_ROUNDS} rounds in the past"
            );
            let members = members.iter().map(|path| disk::load(path, Member::from_document));
            let (mut committee, keys) = Committee::deal(
                members.collect::<Result<_, _>>()?,
                schedule,
                order,
                &mut system_rng(),
            )?;
            for client in &client {
                committee.admit(client::public_key(client)?)?;
            }
            let mut files = PendingFiles::create(&out)?;
            files.add("group.json", &committee.to_json(), Access::Public)?;
            for key in &keys {
                files.add(
                    &format!("share-{}.json", key.index()),
                    &key.to_json(committee.keys()),
                    Access::Owner,
                )?;
            }
            files.commit()?;
            if committee.size().t() == 0 {
                note("warning: with fewer than 4 members, one fault stops the rounds");
            }
            note(
                "Send each member group.json and its own share, privately. Then erase the shares here.",
            );
            report.facts(inspect::committee(&committee))
        }
        Command::Admit(Clients { group, clients }) => change(&group, report, |committee| {
            clients.iter().try_for_each(|client| Ok(committee.admit(client::public_key(client)?)?))
        }),
        Command::Revoke(Clients { group, clients }) => change(&group, report, |committee| {
            clients.iter().try_for_each(|client| {
                let key = client::public_key(client)?;
                ensure!(
                    committee.clients().contains(&key),
                    "{client}: this client is not admitted"
                );
                Ok(committee.revoke(&key)?)
            })
        }),
        Command::Show { group } => {
            report.facts(inspect::committee(&disk::load(&group, Committee::from_document)?))
        }
        Command::Info { group, output } => {
            beacon::write_info(disk::load(&group, Committee::from_document)?.chain(), &output)
        }
    }
}

fn change(
    group: &Path,
    report: Report,
    edit: impl FnOnce(&mut Committee) -> Result<()>,
) -> Result<()> {
    let mut committee = disk::load(group, Committee::from_document)?;
    edit(&mut committee)?;
    disk::write(group, &committee.to_json(), Access::Public, Existing::Replace)?;
    note("Every member needs this change in its own group.json, and then a restart.");
    report.facts(inspect::committee(&committee))
}
