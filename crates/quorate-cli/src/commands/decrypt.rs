use std::path::PathBuf;

use anyhow::{Result, ensure};
use quorate::{
    encrypt::{Decryptor, Envelope, Scanner},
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
    shares,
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
                let (keys, ciphertext) = (file.decode::<PublicKeySet<S>>()?, ciphertext.open_object_twice()?);
                let checked = scan::<S>(ciphertext.rewind()?)?.verify(keys.public_key()).at(ciphertext.name())?;
                let (key, _) = shares::combine(checked.collector(&keys)?, &shares)?;
                write_plaintext(checked.decryptor(&key)?, ciphertext.rewind()?, &output)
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
    let envelope = scan::<S>(ciphertext.open()?)?;
    let checked = envelope.verify(key.public_key()).at(ciphertext.name())?;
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

pub fn write_plaintext(
    mut decryptor: Decryptor,
    ciphertext: Stream,
    output: &Output,
) -> Result<()> {
    let (name, mut output, mut pending) =
        (ciphertext.name().to_owned(), output.open(Access::Owner)?, Zeroizing::new(Vec::new()));
    ciphertext.stream(|piece| {
        decryptor.update(piece, &mut pending).at(&name)?;
        Ok(output.drain(&mut pending)?)
    })?;
    decryptor.finish(&mut pending).at(&name)?;
    output.drain(&mut pending)?;
    output.commit()
}
