//! Ceremonies by passing files, for people on separate machines.

mod collect;
mod directory;
mod plan;
mod step;
mod verify;

use std::path::{Path, PathBuf};

use anyhow::Result;
use quorate::{
    dkg::{Ceremony, CeremonyKey},
    prelude::*,
};
use quorate_files::{
    disk::AtPath,
    dkg::{Briefing, CeremonyFile},
};

use crate::{
    facts::{self, ceremony::decode},
    input,
    output::{Report, note},
    protection::Protect,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Each party: make a key for one ceremony, and the card to send to whoever coordinates
    Init {
        /// A new directory for this party and this ceremony
        #[arg(long)]
        dir: PathBuf,
        /// The name on the card, for the others to know it by [default: the directory's]
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        protect: Protect,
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
    /// Anyone: check every dealing of a finished ceremony, and print its public key
    Verify(verify::Args),
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Init { dir, name, protect } => init(&dir, name.as_deref(), &protect, report),
        Command::Plan(command) => plan::run(&command, report),
        Command::Show { file } => show(&file, report),
        Command::Step(args) => step::run(&args, report),
        Command::Collect(args) => collect::run(&args, report),
        Command::Verify(args) => verify::run(&args, report),
    }
}

fn init(dir: &Path, name: Option<&str>, protect: &Protect, report: Report) -> Result<()> {
    let key = CeremonyKey::generate(&mut system_rng())
        .also_for::<FrostSecp256k1>()
        .also_for::<FrostP256>();
    let key = match name {
        Some(name) => key.named(name.trim())?,
        None => {
            let name = dir.file_name().and_then(|name| name.to_str()).unwrap_or_default();
            key.clone().named(name).unwrap_or(key)
        }
    };
    let card = directory::create(dir, &key, &protect.decide(false)?)?;
    note(format_args!(
        "send {} to whoever coordinates, tell the other parties its fingerprint, and keep the rest \
         of {} to yourself and out of backups",
        card.display(),
        dir.display()
    ));
    report.facts(facts::ceremony::card(&key.card()))
}

fn show(path: &Path, report: Report) -> Result<()> {
    let file = read(path)?;
    with_scheme!(file.scheme(), S => describe(&decode::<S>(&file).at(path)?, report), input::no_keys(file.scheme()))
}

fn describe<S: Scheme>(ceremony: &Ceremony<S>, report: Report) -> Result<()> {
    report.facts(facts::ceremony::of(ceremony))?;
    Briefing::of(ceremony.plan()).lines(None).into_iter().for_each(note);
    Ok(())
}

fn read(path: &Path) -> Result<CeremonyFile> {
    Ok(CeremonyFile::from_document(&input::document(path)?).at(path)?)
}

fn require_id(id: [u8; 32], given: Option<[u8; 32]>) -> Result<(), &'static str> {
    let is_other = given.is_some_and(|given| given != id);
    if is_other { Err("its plan does not have the id given with --id") } else { Ok(()) }
}
