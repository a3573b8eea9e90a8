use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate::{
    coin::oprf::{Blind, BlindedInput},
    group::hex,
    prelude::*,
    sharing::Kind,
};
use quorate_files::{
    Document,
    disk::{Access, AtPath},
    points, text,
};
use serde_json::json;
use zeroize::Zeroizing;

use crate::{
    input::{self, Input, KeyFile},
    output::{Output, Report},
    shares,
};

const MAX_FILE_BYTES: usize = 1 << 20;

/// The client's secret input.
#[derive(clap::Args)]
pub struct Hidden {
    #[command(flatten)]
    input: Input,
    /// Take an input that is empty, or only white space, from a pipe
    #[arg(long)]
    allow_empty: bool,
}

impl Hidden {
    fn read(&self) -> Result<Zeroizing<Vec<u8>>> {
        self.input.read_filled(Oprf::MAX_INPUT_LEN, self.allow_empty)
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// The client's first step: print the blinded input, for every server
    Blind {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        #[command(flatten)]
        input: Hidden,
        /// Where to keep the secret blind until `oprf combine`
        #[arg(long = "state", id = "new-state", value_name = "FILE")]
        state: PathBuf,
    },
    /// Print one server's share
    Share {
        /// The server's key share
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
        #[command(flatten)]
        output: Output,
        /// What `oprf blind` printed
        #[arg(value_name = "BLINDEDFILE")]
        blinded: PathBuf,
    },
    /// Print the PRF's output, given k good shares, and name the bad ones
    Combine {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        #[command(flatten)]
        input: Hidden,
        /// The file that `oprf blind` made; erase it afterwards
        #[arg(long, value_name = "FILE")]
        state: PathBuf,
        #[command(flatten)]
        output: Output,
        /// What `oprf share` printed, a file for each server
        #[arg(required = true, value_name = "SHAREFILE")]
        shares: Vec<PathBuf>,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Blind { public, input, state } => {
            let (keys, input) = (key_set(&public)?, input.read()?);
            let (blind, blinded) = Oprf::blind(&keys, &input, &mut system_rng())?;
            if state == Path::new("-") {
                anyhow::bail!("--state must name a file, as the blind is secret");
            }
            Output::to(&state).write_for(Access::Owner, &quorate_files::to_json(&blind))?;
            report.print(blinded, &json!({"blinded": blinded.to_string()}))
        }
        Command::Share { key, output, blinded } => {
            let key = KeyFile::open(&key, Kind::KeyShare)?.decode()?;
            output.write_object(&Oprf::share(&key, &read_blinded(&blinded)?))
        }
        Command::Combine { public, input, state, output, shares } => {
            let (keys, input) = (key_set(&public)?, input.read()?);
            let blind: Blind = input::object(&state)?;
            let (evaluation, bad) =
                shares::combine(Oprf::collector(&keys, &blind.apply(&input)?), &shares)?;
            let digits = Zeroizing::new(hex::encode(blind.finalize(&input, &evaluation)?.expose()));

            // In pieces, as a JSON value would keep a copy that is not wiped.
            let (before, after) = match report.json {
                true => (format!(r#"{{"bad":{},"output":""#, bad.into_json()), "\"}\n"),
                false => (String::new(), "\n"),
            };
            let mut output = output.open(Access::Owner)?;
            for piece in [before.as_str(), digits.as_str(), after] {
                output.write_all(piece.as_bytes())?;
            }
            output.commit()
        }
    }
}

fn key_set(path: &Path) -> Result<PublicKeySet<Oprf>> {
    KeyFile::open(path, Kind::PublicKeySet)?.key_set()
}

fn read_blinded(path: &Path) -> Result<BlindedInput> {
    let file = input::read(path, MAX_FILE_BYTES)?;
    // Its hex could pass for a point, and the secret blind is such a file.
    if let Some(format) = Document::parse(&file).ok().as_ref().and_then(Document::format) {
        let format = text::quote(format);
        Err(format!("expected what `oprf blind` printed, found a file of the format {format}"))
            .at(path)?;
    }
    let bytes = match (text::parse_hex_file(&file), &points::find(&file).unwrap_or_default()[..]) {
        (Err(_), [(_, only)]) => only.clone(),
        (outcome, _) => outcome.at(path)?.to_vec(),
    };
    Ok(BlindedInput::from_bytes(&bytes).at(path)?)
}
