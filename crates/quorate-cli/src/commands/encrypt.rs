use std::io::Write;

use anyhow::Result;
use quorate::{encrypt::Encryptor, prelude::*};

use crate::{
    input::Input,
    output::{Output, note},
    overwrite::Leave,
    public_key::Public,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    public: Public,
    /// Public text that says what the ciphertext is for
    #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
    label: String,
    #[command(flatten)]
    message: Input,
    /// Encrypt even if nothing comes through the pipe
    #[arg(long)]
    allow_empty: bool,
    #[command(flatten)]
    output: Output,
}

pub fn run(args: &Args) -> Result<()> {
    let file = args.public.open()?;
    with_encryption!(file.scheme, S => encrypt::<S>(&file.key()?, args), file.cannot("encrypt"))
}

fn encrypt<S: Encryption>(key: &PublicKey<S>, args: &Args) -> Result<()> {
    if !S::HAS_PROOF {
        note("warning: elgamal is malleable; use tdh2 if others can ask for decryptions");
    }
    let (mut output, mut pending) = (args.output.open_binary(Leave::Message)?, Vec::new());
    let mut encryptor =
        Encryptor::new(key, args.label.as_bytes(), &mut system_rng(), &mut pending)?;
    args.message.open_filled(args.allow_empty)?.stream(|piece| {
        encryptor.update(piece, &mut pending);
        Ok(output.drain(&mut pending)?)
    })?;
    encryptor.finish(&mut pending);
    output.write_all(&pending)?;
    output.commit()
}
