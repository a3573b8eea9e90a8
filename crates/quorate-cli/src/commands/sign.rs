use std::path::PathBuf;

use anyhow::Result;
use quorate::{
    group::{Group, hex},
    prelude::*,
    sharing::Kind,
    sign::{
        bls::{Message, MessageHasher, Signature},
        frost,
    },
};
use quorate_files::disk::AtPath;
use serde_json::json;

use crate::{
    input::{Input, KeyFile},
    output::{Output, Report},
    public_key::{OpenPublic, Public},
    shares,
    signature::{SignatureInput, SignatureOutput, Signed},
};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Bare {
    /// The index from 1, a space, and the point in hex
    Indexed,
    /// In hex, the index from 0 in two bytes, and the point
    Drand,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print one party's share of a BLS signature
    Share {
        /// The party's key share
        #[arg(long, value_name = "SHARE")]
        key: PathBuf,
        /// Print a bare partial signature, for other software
        #[arg(long, value_enum, value_name = "FORM")]
        bare: Option<Bare>,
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
        output: SignatureOutput,
        /// What `sign share` printed, or other software's bare partial signatures
        #[arg(required = true, value_name = "SHAREFILE")]
        shares: Vec<PathBuf>,
    },
    /// Check a BLS or FROST signature
    Verify {
        #[command(flatten)]
        public: Public,
        #[command(flatten)]
        message: Signed,
        #[command(flatten)]
        signature: SignatureInput,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Share { key, bare, message, output } => {
            let file = KeyFile::open(&key, Kind::KeyShare)?;
            with_bls!(file.scheme, S => {
                let share = S::share(&file.decode()?, hash(&message)?);
                let (index, point) = (share.index().get(), hex::encode(share.point_bytes()));
                match bare {
                    None => output.write_object(&share),
                    Some(Bare::Indexed) => output.write(format!("{index} {point}\n").as_bytes()),
                    Some(Bare::Drand) => output.write(format!("{:04x}{point}\n", index - 1).as_bytes()),
                }
            }, file.cannot("make BLS signatures"))
        }
        Command::Combine { public, message, output, shares } => {
            let file = KeyFile::open(&public, Kind::PublicKeySet)?;
            with_bls!(file.scheme, S => {
                let collector = S::collector(&file.key_set()?, hash(&message)?);
                let (signature, bad) = shares::combine_with_partials(collector, &shares)?;
                output.write(&signature.to_bytes(), bad, report)
            }, file.cannot("make BLS signatures"))
        }
        Command::Verify { public, message, signature } => {
            let file = public.open()?;
            with_bls!(file.scheme, S => verify_bls::<S>(&file, &message, &signature),
                with_frost!(file.scheme, S => verify_frost::<S>(&file, &message, &signature), file.cannot("verify signatures")))?;
            report.print("valid", &json!({"valid": true}))
        }
    }
}

fn verify_bls<S: Bls>(
    file: &OpenPublic,
    message: &Signed,
    signature: &SignatureInput,
) -> Result<()> {
    message.namespace::<S>()?;
    message.taproot.refuse(S::ID.name())?;
    let signature = Signature::from_bytes(&signature.read(S::SignatureGroup::ENCODED_LEN)?)?;
    Ok(S::verify(&file.key()?, hash(&message.input)?, &signature).at(message.input.name())?)
}

fn verify_frost<S: Ciphersuite>(
    file: &OpenPublic,
    message: &Signed,
    signature: &SignatureInput,
) -> Result<()> {
    let key = message.taproot.output_key(&file.key::<S>()?)?;
    if let Some(namespace) = message.namespace::<S>()? {
        return signature.verify_ssh(&file.key()?, message, namespace);
    }
    let signature = frost::Signature::from_bytes(&signature.read(size_of::<S::SignatureBytes>())?)?;
    let mut verifier = frost::Verifier::new(key.public_key(), &signature);
    message.input.open()?.feed(|piece| verifier.update(piece))?;
    Ok(verifier.finish().at(message.input.name())?)
}

fn hash<S: Bls>(message: &Input) -> Result<Message<S>> {
    let mut hasher = MessageHasher::new();
    message.open()?.feed(|piece| hasher.update(piece))?;
    Ok(hasher.finish())
}
