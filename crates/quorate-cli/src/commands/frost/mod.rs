mod nonce_file;

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use quorate::{
    group::hex,
    prelude::*,
    sharing::{Kind, internal::Fields},
    sign::frost::{Commitment, Session, SignatureShare},
};
use quorate_files::disk::{Access, AtPath, Existing, PendingFile};
use serde_json::json;

use self::nonce_file::NonceFile;
use crate::{
    input::{self, Input, KeyFile},
    output::{Output, Report, note},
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
        Command::Sign { key, nonces, message, output, commitments } => {
            let file = KeyFile::open(&key, Kind::KeyShare)?;
            with_frost!(file.scheme, S => sign::<S>(&file.decode()?, &key, &nonces, &message, &commitments, &output), file.cannot(ACTION))
        }
        Command::Combine { public, message, output, files } => {
            let (file, mut bad) =
                (KeyFile::open(&public, Kind::PublicKeySet)?, BadFiles::default());
            let signature = with_frost!(file.scheme, S => combine::<S>(&file.decode()?, &message, &files, &mut bad), file.cannot(ACTION))?;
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
    key_path: &Path,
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
    output.write_all(&quorate_files::to_json(&session.sign(key, nonces.destroy(key_path)?)?))?;
    output.commit()
}

fn combine<S: Frost>(
    keys: &PublicKeySet<S>,
    message: &Input,
    paths: &[PathBuf],
    bad: &mut BadFiles,
) -> Result<[u8; 64]> {
    let (mut commitments, mut shares, mut share_paths) =
        (Vec::<(&Path, Commitment<S>)>::new(), Vec::new(), Vec::new());
    for path in paths {
        let mut read = || {
            let document = input::document(path)?;
            if document.kind() != Some(Kind::FrostCommitment) {
                shares.push(document.object::<SignatureShare<S>>()?);
                share_paths.push(path.as_path());
                return Ok(());
            }
            let commitment: Commitment<S> = document.object()?;
            keys.origin()
                .require(commitment.origin())
                .and(keys.threshold().check(commitment.index()))?;
            ensure!(
                commitments.iter().all(|(_, other)| *other != commitment),
                quorate::Error::RepeatedIndex(commitment.index())
            );
            commitments.push((path, commitment));
            Ok(())
        };
        bad.sift(path, read());
    }

    let (signers, session) = find_session(keys, &message.open_twice()?, &commitments, &shares)?;
    for (path, _) in commitments.iter().filter(|(_, commitment)| !signers.contains(commitment)) {
        bad.add(path, "the signers did not use this commitment");
    }
    let answered: BTreeSet<_> =
        shares.iter().filter(|share| session.is_for(share)).map(SignatureShare::index).collect();
    session
        .indices()
        .filter(|index| !answered.contains(index))
        .for_each(|index| note(format_args!("signer {index} has given no share")));
    let outcome = session.aggregate(keys, &shares);
    bad.add_rejected(&outcome, |position| share_paths[position]);
    Ok(outcome?.value.to_bytes())
}

/// Commitments that were never used may be among the files. Each guess at the signers' list takes
/// two passes over the message, so only a few are tried: the one that most shares answer wins.
fn find_session<S: Frost>(
    keys: &PublicKeySet<S>,
    message: &Rereadable,
    commitments: &[(&Path, Commitment<S>)],
    shares: &[SignatureShare<S>],
) -> Result<(Vec<Commitment<S>>, Session<S>)> {
    const MAX_GUESSES: usize = 16;
    let mut index_sets: Vec<BTreeSet<Index>> =
        vec![commitments.iter().map(|(_, commitment)| commitment.index()).collect()];
    let mut by_subject = BTreeMap::<_, BTreeSet<_>>::new();
    shares
        .iter()
        .for_each(|share| _ = by_subject.entry(share.subject()).or_default().insert(share.index()));
    index_sets.extend(by_subject.into_values().filter(|set| set.len() >= keys.threshold().k()));

    let mut guesses = Vec::new();
    for indices in index_sets {
        // One commitment per index, in each way that there is.
        let lists =
            indices.iter().fold(vec![Vec::new()], |lists: Vec<Vec<Commitment<S>>>, &index| {
                let choices = || {
                    commitments.iter().filter(move |(_, commitment)| commitment.index() == index)
                };
                let longer = lists.iter().flat_map(|list| {
                    choices().map(move |(_, commitment)| [&list[..], &[*commitment]].concat())
                });
                longer.take(MAX_GUESSES).collect()
            });
        guesses.extend(lists);
    }

    let mut best = None;
    for list in guesses.into_iter().take(MAX_GUESSES) {
        let session = session(keys.public_key(), &list, message)?;
        let answered: BTreeSet<_> = shares
            .iter()
            .filter(|share| session.is_for(share))
            .map(SignatureShare::index)
            .collect();
        if answered.len() == list.len() {
            return Ok((list, session));
        }
        if best.as_ref().is_none_or(|&(most, _, _)| answered.len() > most) {
            best = Some((answered.len(), list, session));
        }
    }
    best.map(|(_, list, session)| (list, session))
        .ok_or(anyhow::anyhow!("no commitments were given"))
}
