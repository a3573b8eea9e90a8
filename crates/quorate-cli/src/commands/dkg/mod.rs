//! Ceremonies by passing files, for people on separate machines.

mod collect;
mod directory;
mod plan;
mod step;

use std::path::{Path, PathBuf};

use anyhow::Result;
use quorate::{dkg::CeremonyKey, group::hex, prelude::system_rng};
use quorate_files::{disk::AtPath, dkg::CeremonyFile};

use crate::{
    facts, input,
    output::{Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Each party: make a key for one ceremony, and the card to send to whoever coordinates
    Init {
        /// A new directory for this party and this ceremony
        #[arg(long)]
        dir: PathBuf,
    },
    /// The coordinator: start a ceremony file from the parties' cards
    #[command(subcommand)]
    Plan(plan::Command),
    /// Say what a ceremony is for, who takes part, and whom it waits for
    Show {
        /// The ceremony file
        #[arg(value_name = "CEREMONY")]
        file: PathBuf,
    },
    /// Each party: write the next message, or at the end the new share
    Step(step::Args),
    /// The coordinator: add the parties' messages to the ceremony file
    Collect(collect::Args),
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Init { dir } => init(&dir, report),
        Command::Plan(command) => plan::run(&command, report),
        Command::Show { file } => report.facts(facts::ceremony::file(&read(&file)?).at(&file)?),
        Command::Step(args) => step::run(&args, report),
        Command::Collect(args) => collect::run(&args, report),
    }
}

fn init(dir: &Path, report: Report) -> Result<()> {
    let key = CeremonyKey::generate(&mut system_rng());
    let card = directory::create(dir, &key)?;
    note(format_args!(
        "send {} to whoever coordinates, and keep the rest of {} to yourself and out of backups",
        card.display(),
        dir.display()
    ));
    report.facts(vec![("card", hex::encode(&key.card().to_bytes()).into())])
}

fn read(path: &Path) -> Result<CeremonyFile> {
    Ok(CeremonyFile::from_document(&input::document(path)?).at(path)?)
}
