use std::path::PathBuf;

use anyhow::{Result, ensure};
use quorate::{coin::beacon::Schedule, prelude::system_rng};
use quorate_files::disk::{self, Access, PendingFiles};
use quorate_node::{Committee, Member};

use super::{beacon, inspect};
use crate::{
    arguments,
    output::{Output, Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write the group file, and deal a key share for each member
    Create {
        /// The time between rounds, in whole seconds
        #[arg(long, default_value = "3s", value_parser = arguments::period)]
        period: u32,
        /// When round 1 is due, as RFC 3339 or seconds since 1970 [default: now]
        #[arg(long, value_name = "TIME", value_parser = arguments::time)]
        genesis: Option<u64>,
        /// Where to write group.json and share-1.json to share-N.json; nothing is overwritten
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// Each member's member.json, from `node init`, in the order of their indices
        #[arg(required = true, value_name = "MEMBERFILE")]
        members: Vec<PathBuf>,
    },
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

/// Every round since genesis has to be made before the first live one.
const MAX_BACKLOG_ROUNDS: u64 = 100_000;

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Create { period, genesis, out, members } => {
            let schedule = Schedule::new(genesis.unwrap_or_else(arguments::now), period)?;
            ensure!(
                schedule.round_at(arguments::now()) <= MAX_BACKLOG_ROUNDS,
                "the genesis time is more than {MAX_BACKLOG_ROUNDS} rounds in the past"
            );
            let members = members.iter().map(|path| disk::load(path, Member::from_document));
            let (committee, keys) =
                Committee::deal(members.collect::<Result<_, _>>()?, schedule, &mut system_rng())?;
            let mut files = PendingFiles::create(&out)?;
            files.add("group.json", &committee.to_json(), Access::Public)?;
            for key in &keys {
                files.add(
                    &format!("share-{}.json", key.index()),
                    &quorate_files::to_json(key),
                    Access::Owner,
                )?;
            }
            files.commit()?;
            if committee.tolerated_faults() == 0 {
                note("warning: with fewer than 4 members, one fault stops the rounds");
            }
            note(
                "Send each member group.json and its own share, privately. Then erase the shares here.",
            );
            report.facts(inspect::committee(&committee))
        }
        Command::Show { group } => {
            report.facts(inspect::committee(&disk::load(&group, Committee::from_document)?))
        }
        Command::Info { group, output } => {
            beacon::write_info(disk::load(&group, Committee::from_document)?.chain(), &output)
        }
    }
}
