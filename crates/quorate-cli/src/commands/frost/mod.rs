mod combine;
mod nonce_file;

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate::{
    prelude::*,
    sharing::{Kind, internal::Fields},
    sign::frost::{Commitment, OutputKey, Session},
};
use quorate_files::disk::{Access, AtPath, Existing, PendingFile};

use self::nonce_file::NonceFile;
use crate::{
    input::{self, KeyFile},
    output::{Output, Report},
    overwrite,
    shares::{BadFiles, MAX_IN_FILE, name_each},
    signature::{SignatureOutput, Signed, ssh_armor},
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
        message: Signed,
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
        message: Signed,
        #[command(flatten)]
        output: SignatureOutput,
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
            overwrite::add_input(&ledger);
            with_frost!(file.scheme, S => sign::<S>(&file.decode()?, &ledger, &nonces, &message, &commitments, &output), file.cannot(ACTION))
        }
        Command::Combine { public, message, output, files } => {
            let file = KeyFile::open(&public, Kind::PublicKeySet)?;
            with_frost!(file.scheme, S => {
                let (keys, mut bad) = (file.key_set::<S>()?, BadFiles::default());
                let key = message.taproot.output_key(keys.public_key())?;
                let signature = combine::run(&keys, &key, &message.open_twice::<S>()?, &files, &mut bad)?;
                match &message.ssh_namespace {
                    Some(namespace) => output.write_text(&ssh_armor(keys.public_key().as_bytes(), namespace, &signature)?, bad, report),
                    None => output.write(&signature, bad, report),
                }
            }, file.cannot(ACTION))
        }
    }
}

fn commit<S: Ciphersuite>(key: &KeyShare<S>, path: &Path, output: &Output) -> Result<()> {
    let (mut output, mut file) =
        (output.open(Access::Public)?, PendingFile::create(path, Access::Owner, Existing::Refuse)?);
    let (nonces, commitment) = S::commit(key, &mut system_rng());
    file.write_all(&quorate_files::to_json(&nonces.into_stored())).at(path)?;
    file.commit()?;
    output.write_all(&quorate_files::to_json(&commitment))?;
    output.commit()
}

fn session<S: Ciphersuite>(
    key: &OutputKey<S>,
    commitments: &[Commitment<S>],
    message: &Rereadable,
) -> Result<Session<S>> {
    Session::from_pieces_under(key, commitments, |consume| message.rewind()?.feed(consume))
}

/// All input is checked first, so that a mistyped command does not cost the nonces.
fn sign<S: Ciphersuite>(
    key: &KeyShare<S>,
    ledger: &Path,
    nonce_path: &Path,
    message: &Signed,
    paths: &[PathBuf],
    output: &Output,
) -> Result<()> {
    let nonces = NonceFile::<S>::open(nonce_path)?;
    let mut commitments: Vec<Commitment<S>> = Vec::new();
    for path in paths {
        let read =
            |document: Result<quorate_files::Document, _>| document?.object::<Commitment<S>>();
        for (name, commitment) in
            name_each(path, input::documents(path)?.take(MAX_IN_FILE).map(read).collect())
        {
            let commitment = commitment.at(&name)?;
            key.origin()
                .require(commitment.origin())
                .and(key.threshold().check(commitment.index()))
                .at(&name)?;
            if commitments.iter().any(|other| other.index() == commitment.index()) {
                Err(quorate::Error::RepeatedIndex(commitment.index())).at(&name)?;
            }
            commitments.push(commitment);
        }
    }
    let output_key = message.taproot.output_key(key.public_key())?;
    let session = session(&output_key, &commitments, &message.open_twice::<S>()?)?;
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
