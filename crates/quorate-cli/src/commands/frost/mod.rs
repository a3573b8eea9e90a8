mod combine;
mod nonce_file;

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate::{
    group::hex,
    prelude::*,
    sharing::{Kind, internal::Fields},
    sign::frost::{Commitment, Session},
};
use quorate_files::disk::{Access, AtPath, Existing, PendingFile};
use serde_json::json;

use self::nonce_file::NonceFile;
use crate::{
    input::{self, Input, KeyFile},
    output::{Output, Report},
    shares::BadFiles,
    stream::Rereadable,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Round one: make nonces for one signature, and print their commitment
    Commit {
        /// The party's key share
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
        /// Where to keep the secret nonces; never copy this file or back it up
        #[arg(long, value_name = "NONCEFILE")]
        nonces: PathBuf,
        #[command(flatten)]
        output: Output,
    },
    /// Round two: destroy the nonce file, then print this party's share
    Sign {
        /// The party's key share
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
        /// The file that `frost commit` made
        #[arg(long, value_name = "NONCEFILE")]
        nonces: PathBuf,
        /// The record of spent nonces; always use the same one [default: .spent-nonces beside the key]
        #[arg(long, value_name = "FILE")]
        ledger: Option<PathBuf>,
        #[command(flatten)]
        message: Input,
        #[command(flatten)]
        output: Output,
        /// Every signer's commitment, this party's among them
        #[arg(required = true, value_name = "COMMITMENTFILE")]
        commitments: Vec<PathBuf>,
    },
    /// Print the signature, or name the signers who cheated
    Combine {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        #[command(flatten)]
        message: Input,
        #[command(flatten)]
        output: Output,
        /// The commitments and the shares, in any order
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    const ACTION: &str = "make FROST signatures";
    match command {
        Command::Commit { key, nonces, output } => {
            let file = KeyFile::open(&key, Kind::KeyShare)?;
            with_frost!(file.scheme, S => commit::<S>(&file.decode()?, &nonces, &output), file.cannot(ACTION))
        }
        Command::Sign { key, nonces, ledger, message, output, commitments } => {
            let file = KeyFile::open(&key, Kind::KeyShare)?;
            let ledger = ledger.map_or_else(|| nonce_file::default_ledger(&key), Ok)?;
            with_frost!(file.scheme, S => sign::<S>(&file.decode()?, &ledger, &nonces, &message, &commitments, &output), file.cannot(ACTION))
        }
        Command::Combine { public, message, output, files } => {
            let (file, mut bad) =
                (KeyFile::open(&public, Kind::PublicKeySet)?, BadFiles::default());
            let signature = with_frost!(file.scheme, S => combine::run::<S>(&file.decode()?, &message, &files, &mut bad), file.cannot(ACTION))?;
            let signature = hex::encode(&signature);
            report.write(
                &output,
                &signature,
                &json!({"signature": signature, "bad": bad.into_json()}),
            )
        }
    }
}

fn commit<S: Frost>(key: &KeyShare<S>, path: &Path, output: &Output) -> Result<()> {
    let (mut output, mut file) =
        (output.open(Access::Public)?, PendingFile::create(path, Access::Owner, Existing::Refuse)?);
    let (nonces, commitment) = S::commit(key, &mut system_rng());
    file.write_all(&quorate_files::to_json(&nonces.into_stored())).at(path)?;
    file.commit()?;
    output.write_all(&quorate_files::to_json(&commitment))?;
    output.commit()
}

fn session<S: Frost>(
    key: &PublicKey<S>,
    commitments: &[Commitment<S>],
    message: &Rereadable,
) -> Result<Session<S>> {
    Session::from_pieces(key, commitments, |consume| message.rewind()?.feed(consume))
}

/// All input is checked first, so that a mistyped command does not cost the nonces.
fn sign<S: Frost>(
    key: &KeyShare<S>,
    ledger: &Path,
    nonce_path: &Path,
    message: &Input,
    paths: &[PathBuf],
    output: &Output,
) -> Result<()> {
    let nonces = NonceFile::<S>::open(nonce_path)?;
    let mut commitments: Vec<Commitment<S>> = Vec::new();
    for path in paths {
        let commitment: Commitment<S> = input::object(path)?;
        key.origin()
            .require(commitment.origin())
            .and(key.threshold().check(commitment.index()))
            .at(path)?;
        if commitments.iter().any(|other| other.index() == commitment.index()) {
            Err(quorate::Error::RepeatedIndex(commitment.index())).at(path)?;
        }
        commitments.push(commitment);
    }
    let session = session(key.public_key(), &commitments, &message.open_twice()?)?;
    session.check_signer(key, nonces.peek()).at(nonce_path)?;
    let mut output = output.open(Access::Public)?;
    let share = session.sign(key, nonces.destroy(ledger)?)?;
    output.write_all(&quorate_files::to_json_with_hint(
        &share,
        combine::HINT,
        combine::hint(&commitments),
    ))?;
    output.commit()
}
