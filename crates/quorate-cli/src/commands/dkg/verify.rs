use std::path::PathBuf;

use anyhow::Result;
use quorate::{dkg::Ceremony, group::hex, prelude::*};
use quorate_files::{disk::AtPath, dkg::Briefing};

use crate::{
    arguments,
    facts::ceremony::{self, decode},
    input,
    output::{Report, note},
};

#[derive(clap::Args)]
pub struct Args {
    /// The finished ceremony file
    #[arg(value_name = "CEREMONY")]
    file: PathBuf,
    /// Refuse a ceremony whose plan has another id
    #[arg(long, value_parser = arguments::hex_array::<32>)]
    id: Option<[u8; 32]>,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let file = super::read(&args.file)?;
    with_scheme!(file.scheme(), S => verify(&decode::<S>(&file).at(&args.file)?, args, report), input::no_keys(file.scheme()))
}

fn verify<S: Scheme>(ceremony: &Ceremony<S>, args: &Args, report: Report) -> Result<()> {
    let plan = ceremony.plan();
    super::require_id(plan.id(), args.id).at(&args.file)?;
    let keys = ceremony.key_set().at(&args.file)?;

    Briefing::of(plan).lines(None).into_iter().for_each(note);
    let dealers = ceremony.dealers().map(|index| index.to_string()).collect::<Vec<_>>().join(", ");
    let evidence = if plan.version() == 1 { "enough parties vouch for" } else { "proofs hold for" };
    note(format_args!(
        "{evidence} the dealings of dealers {dealers}; the result, key set {}, is confirmed",
        keys.id()
    ));
    let facts = ceremony::of(ceremony).into_iter().collect();
    report.print(hex::encode(keys.public_key().as_bytes()), &facts)
}
