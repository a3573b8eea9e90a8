//! A signature in the forms that other software writes and reads.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use quorate::{group::hex, prelude::*, sign::frost};
use quorate_files::{
    disk::AtPath,
    keys::ssh::{self, Hasher},
    points, text,
};
use serde_json::json;

use crate::{
    input::{self, Input},
    output::{Output, Report},
    overwrite::Leave,
    shares::BadFiles,
    stream::Rereadable,
    taproot::Taproot,
};

const MAX_FILE_BYTES: usize = 1 << 20;

/// Where a signature goes.
#[derive(clap::Args)]
pub struct SignatureOutput {
    /// Write the signature's bytes in place of hex, as OpenSSL reads them
    #[arg(long, conflicts_with = "json")]
    raw: bool,
    #[command(flatten)]
    output: Output,
}

impl SignatureOutput {
    pub fn write(&self, signature: &[u8], bad: BadFiles, report: Report) -> Result<()> {
        if self.raw {
            return self.output.open_binary(Leave::Nothing)?.finish(signature);
        }
        self.write_text(&hex::encode(signature), bad, report)
    }

    pub fn write_text(&self, text: &str, bad: BadFiles, report: Report) -> Result<()> {
        ensure!(!self.raw, "an SSH signature has no raw form");
        report.write(
            &self.output,
            text.trim_end(),
            &json!({"signature": text, "bad": bad.into_json()}),
        )
    }
}

/// A message, which may be signed as OpenSSH or Bitcoin signs.
#[derive(clap::Args)]
pub struct Signed {
    #[command(flatten)]
    pub input: Input,
    /// Sign as `ssh-keygen -Y` does, for this namespace, such as file or git
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub ssh_namespace: Option<String>,
    #[command(flatten)]
    pub taproot: Taproot,
}

impl Signed {
    /// The bytes under the signature.
    pub fn open_twice<S: Scheme>(&self) -> Result<Rereadable> {
        match self.namespace::<S>()? {
            Some(namespace) => Ok(Rereadable::in_memory(
                self.input.name(),
                self.hash(Hasher::new(namespace))?.into(),
            )),
            None => self.input.open_twice(),
        }
    }

    pub fn namespace<S: Scheme>(&self) -> Result<Option<&str>> {
        let is_possible = self.ssh_namespace.is_none() || S::ID == FrostEd25519::ID;
        ensure!(is_possible, "--ssh-namespace is for frost-ed25519, not {}", S::ID);
        Ok(self.ssh_namespace.as_deref())
    }

    fn hash(&self, mut hasher: Hasher) -> Result<Vec<u8>> {
        self.input.open()?.feed(|piece| hasher.update(piece))?;
        Ok(hasher.finish()?)
    }
}

/// For a key that [`Signed::namespace`] has passed.
pub fn ssh_armor(key: &[u8], namespace: &str, signature: &[u8]) -> Result<String> {
    Ok(ssh::armor(
        &PublicKey::from_bytes(key)?,
        namespace,
        &frost::Signature::from_bytes(signature)?,
    )?)
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct SignatureInput {
    /// The signature
    #[arg(long, value_name = "HEX")]
    signature: Option<String>,
    /// The signature in a file: its bytes, hex, or OpenSSH's form
    #[arg(long, value_name = "FILE")]
    signature_file: Option<PathBuf>,
}

impl SignatureInput {
    /// A signature of `length` bytes, if all is well.
    pub fn read(&self, length: usize) -> Result<Vec<u8>> {
        let Some(path) = &self.signature_file else {
            let hex = self.signature.as_deref().unwrap_or_default();
            return Ok(text::parse_hex(hex.as_bytes()).context("signature")?.to_vec());
        };
        let file = input::read(path, MAX_FILE_BYTES)?;
        if file.len() == length {
            return Ok(file.to_vec());
        }
        match (text::parse_hex_file(&file), &points::find(&file).unwrap_or_default()[..]) {
            (Ok(bytes), _) => Ok(bytes.to_vec()),
            (_, [(_, only)]) => Ok(only.clone()),
            _ => bail!(
                "{}: expected {length} bytes, or their hex; an SSH signature needs --ssh-namespace, \
                 and a shell's `>` may have re-encoded a binary one",
                path.display()
            ),
        }
    }

    pub fn verify_ssh(
        &self,
        key: &PublicKey<FrostEd25519>,
        message: &Signed,
        namespace: &str,
    ) -> Result<()> {
        let path =
            self.signature_file.as_ref().context("--ssh-namespace needs --signature-file")?;
        let (signature, hasher) =
            ssh::unarmor(&input::read(path, MAX_FILE_BYTES)?, namespace).at(path)?;
        Ok(FrostEd25519::verify(key, message.hash(hasher)?, &signature).at(message.input.name())?)
    }
}
