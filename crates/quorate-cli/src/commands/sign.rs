use std::path::PathBuf;

use anyhow::{Context, Result};
use quorate::{
    group::hex,
    prelude::*,
    sharing::Kind,
    sign::{
        bls::{Message, MessageHasher, Signature},
        frost,
    },
};
use quorate_files::{disk::AtPath, text};
use serde_json::json;

use crate::{
    input::{Input, KeyFile},
    output::{Output, Report},
    shares,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print one party's share of a BLS signature
    Share {
        /// The party's key share
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
        #[command(flatten)]
        message: Input,
        #[command(flatten)]
        output: Output,
    },
    /// Print the BLS signature, given k good shares, and name the bad ones
    Combine {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        #[command(flatten)]
        message: Input,
        #[command(flatten)]
        output: Output,
        /// What `sign share` printed, a file for each party
        #[arg(required = true, value_name = "SHAREFILE")]
        shares: Vec<PathBuf>,
    },
    /// Check a BLS or FROST signature
    Verify {
        /// The key set's public.json
        #[arg(long, value_name = "FILE")]
        public: PathBuf,
        #[command(flatten)]
        message: Input,
        /// The signature
        #[arg(long, value_name = "HEX")]
        signature: String,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Share { key, message, output } => {
            let file = KeyFile::open(&key, Kind::KeyShare)?;
            with_bls!(file.scheme, S => {
                output.write_object(&S::share(&file.decode()?, hash(&message)?))
            }, file.cannot("make BLS signatures"))
        }
        Command::Combine { public, message, output, shares } => {
            let file = KeyFile::open(&public, Kind::PublicKeySet)?;
            with_bls!(file.scheme, S => {
                let (signature, bad) = shares::combine(S::collector(&file.decode()?, hash(&message)?), &shares)?;
                let signature = hex::encode(&signature.to_bytes());
                report.write(&output, &signature, &json!({"signature": signature, "bad": bad.into_json()}))
            }, file.cannot("make BLS signatures"))
        }
        Command::Verify { public, message, signature } => {
            let file = KeyFile::open(&public, Kind::PublicKeySet)?;
            let signature = text::parse_hex(signature.as_bytes()).context("signature")?;
            with_bls!(file.scheme, S => {
                let (keys, signature) = (file.decode::<PublicKeySet<S>>()?, Signature::from_bytes(&signature)?);
                S::verify(keys.public_key(), hash(&message)?, &signature).at(message.name())?;
            }, with_frost!(file.scheme, S => {
                let (keys, signature) = (file.decode::<PublicKeySet<S>>()?, frost::Signature::from_bytes(&signature)?);
                let mut verifier = frost::Verifier::new(keys.public_key(), &signature);
                message.open()?.feed(|piece| verifier.update(piece))?;
                verifier.finish().at(message.name())?;
            }, file.cannot("verify signatures")?));
            report.print("valid", &json!({"valid": true}))
        }
    }
}

fn hash<S: Bls>(message: &Input) -> Result<Message<S>> {
    let mut hasher = MessageHasher::new();
    message.open()?.feed(|piece| hasher.update(piece))?;
    Ok(hasher.finish())
}
