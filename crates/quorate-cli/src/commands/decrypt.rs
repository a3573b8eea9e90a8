use std::path::PathBuf;

use anyhow::{Result, ensure};
use quorate::{
    encrypt::{Checked, Decryptor, Envelope, Scanner},
    prelude::*,
    sharing::Kind,
};
use quorate_files::{
    disk::{Access, AtPath},
    text,
};
use zeroize::Zeroizing;

use crate::{
    input::{Input, KeyFile},
    output::{Output, note},
    overwrite::Leave,
    reencoded, shares,
    stream::Stream,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check a ciphertext, and print one party's decryption share
    Share {
        /// The party's key share
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
        /// Refuse unless the ciphertext has this label
        #[arg(long, allow_hyphen_values = true)]
        label: Option<String>,
        #[command(flatten)]
        ciphertext: Input,
        #[command(flatten)]
        output: Output,
    },
    /// Decrypt, given k good shares, and name the bad ones
    Combine {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        #[command(flatten)]
        ciphertext: Input,
        #[command(flatten)]
        output: Output,
        /// What `decrypt share` printed, a file for each party
        #[arg(required = true, value_name = "SHAREFILE")]
        shares: Vec<PathBuf>,
    },
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Share { key, label, ciphertext, output } => {
            let file = KeyFile::open(&key, Kind::KeyShare)?;
            with_encryption!(file.scheme, S => {
                let share = share::<S>(&file.decode()?, label.as_deref(), &ciphertext)?;
                output.write_for(Access::Owner, &quorate_files::to_json(&share))
            }, file.cannot("decrypt"))
        }
        Command::Combine { public, ciphertext, output, shares } => {
            let file = KeyFile::open(&public, Kind::PublicKeySet)?;
            with_encryption!(file.scheme, S => {
                let (keys, ciphertext) = (file.key_set::<S>()?, ciphertext.open_object_twice()?);
                let (_, checked) = check(ciphertext.rewind()?, keys.public_key())?;
                let (key, _) = shares::combine(checked.collector(&keys)?, &shares)?;
                write_plaintext(checked.decryptor(&key)?, ciphertext.rewind()?, &output).map(drop)
            }, file.cannot("decrypt"))
        }
    }
}

fn share<S: Encryption>(
    key: &KeyShare<S>,
    label: Option<&str>,
    ciphertext: &Input,
) -> Result<Share<S>> {
    if !S::HAS_PROOF {
        ensure!(
            label.is_none(),
            "anyone can change an elgamal ciphertext's label, so --label would check nothing; use tdh2"
        );
        note(
            "warning: elgamal is malleable: this share also opens whatever the ciphertext was copied from",
        );
    }
    let (envelope, checked) = check(ciphertext.open()?, key.public_key())?;
    let found = text::quote(&String::from_utf8_lossy(envelope.label()));
    match label {
        Some(label) => ensure!(
            label.as_bytes() == envelope.label(),
            "{}: the label is {found}",
            ciphertext.name().display()
        ),
        None if !envelope.label().is_empty() => {
            note(format_args!("the ciphertext's label is {found}"))
        }
        None => {}
    }
    Ok(checked.share(key)?)
}

fn check<S: Encryption>(
    mut ciphertext: Stream,
    key: &PublicKey<S>,
) -> Result<(Envelope<S>, Checked<S>)> {
    let (name, start) = (ciphertext.name().to_owned(), ciphertext.peek(reencoded::SAMPLE)?);
    let verify =
        |envelope: Envelope<S>| Ok(envelope.verify(key).map(|it| (envelope, it)).at(&name)?);
    scan(ciphertext).and_then(verify).map_err(|error| reencoded::explain(&name, &start, error))
}

pub fn scan<S: Encryption>(ciphertext: Stream) -> Result<Envelope<S>> {
    let (name, mut scanner) = (ciphertext.name().to_owned(), Scanner::new());
    ciphertext.stream(|piece| match scanner.update(piece) {
        Err(error @ quorate::Error::UnsupportedVersion(_)) => {
            Ok(Err(format!("this is not a ciphertext, or {error}")).at(&name)?)
        }
        outcome => Ok(outcome.at(&name)?),
    })?;
    Ok(scanner.finish().at(&name)?)
}

/// Gives its length.
pub fn write_plaintext(
    mut decryptor: Decryptor,
    ciphertext: Stream,
    output: &Output,
) -> Result<u64> {
    let mut length = 0;
    let (name, mut output, mut pending) = (
        ciphertext.name().to_owned(),
        output.open_with(Access::Owner, Leave::Message)?,
        Zeroizing::new(Vec::new()),
    );
    ciphertext.stream(|piece| {
        decryptor.update(piece, &mut pending).at(&name)?;
        length += pending.len() as u64;
        Ok(output.drain(&mut pending)?)
    })?;
    decryptor.finish(&mut pending).at(&name)?;
    output.finish(&pending).map(|()| length + pending.len() as u64)
}
