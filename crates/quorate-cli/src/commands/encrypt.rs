use std::{io::Write, path::PathBuf};

use anyhow::Result;
use quorate::{encrypt::Encryptor, prelude::*, sharing::Kind};
use quorate_files::disk::Access;

use crate::{
    input::{Input, KeyFile},
    output::{Output, note},
};

#[derive(clap::Args)]
pub struct Args {
    /// The key set's public.json, of the scheme tdh2 or elgamal
    #[arg(long, value_name = "FILE")]
    public: PathBuf,
    /// Public text that says what the ciphertext is for
    #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
    label: String,
    #[command(flatten)]
    message: Input,
    #[command(flatten)]
    output: Output,
}

pub fn run(args: &Args) -> Result<()> {
    let file = KeyFile::open(&args.public, Kind::PublicKeySet)?;
    with_encryption!(file.scheme, S => encrypt::<S>(&file.decode()?, args), file.cannot("encrypt"))
}

fn encrypt<S: Encryption>(keys: &PublicKeySet<S>, args: &Args) -> Result<()> {
    if !S::HAS_PROOF {
        note("warning: elgamal is malleable; use tdh2 if others can ask for decryptions");
    }
    let (mut output, mut pending) = (args.output.open_binary(Access::Public)?, Vec::new());
    let mut encryptor =
        Encryptor::new(keys.public_key(), args.label.as_bytes(), &mut system_rng(), &mut pending)?;
    args.message.open()?.stream(|piece| {
        encryptor.update(piece, &mut pending);
        Ok(output.drain(&mut pending)?)
    })?;
    encryptor.finish(&mut pending);
    output.write_all(&pending)?;
    output.commit()
}
