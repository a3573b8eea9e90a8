//! A private key that the user brings.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use quorate::{prelude::*, sharing::SchemeId};
use quorate_dev::passphrase;
use quorate_files::{
    FileError,
    disk::AtPath,
    keys::{PrivateKeyFile, Reading, is_same_key, public_key},
    text,
};

use crate::{input, output::note, protection};

const MAX_BYTES: usize = 1 << 20;

const READINGS: [(Reading, &str); 3] = [
    (Reading::BigEndian, "big-endian"),
    (Reading::LittleEndian, "little-endian"),
    (Reading::Seed, "seed"),
];

#[derive(clap::Args)]
pub struct SecretFile {
    /// Share an existing key: hex, PKCS#8 or SEC1 (PEM or DER), OpenSSH, or an EIP-2335 keystore
    #[arg(long, value_name = "FILE")]
    secret_file: Option<PathBuf>,
    /// What a key in hex is [default: a scalar, little-endian on Curve25519 and otherwise big-endian]
    #[arg(long, value_name = "KIND", requires = "secret_file", value_parser = READINGS.map(|it| it.1))]
    secret_is: Option<String>,
    /// Refuse unless the key has this public key
    #[arg(long, value_name = "HEX", requires = "secret_file")]
    expect_public_key: Option<String>,
}

pub fn expected<S: Scheme>(hex: Option<&str>) -> Result<Option<PublicKey<S>>> {
    let parse = |hex: &str| anyhow::Ok(public_key(&text::parse_hex(hex.as_bytes())?)?);
    hex.map(parse).transpose().map_err(|error| anyhow!("--expect-public-key: {error}"))
}

/// For a key or shares that come from elsewhere.
pub fn warn_of_reuse(scheme: SchemeId) {
    if scheme == SchemeId::Oprf {
        note(
            "warning: an oprf key raises any point for anyone who asks, which breaks any other use of the same secret",
        );
    }
}

pub fn parse(path: &Path) -> Result<PrivateKeyFile> {
    let bytes = input::read(path, MAX_BYTES)?;
    Ok(match PrivateKeyFile::parse(&bytes) {
        Err(FileError::Encrypted) => PrivateKeyFile::parse(&protection::open(path, &bytes)?),
        outcome => outcome,
    }
    .at(path)?)
}

pub fn open<S: Scheme>(file: &PrivateKeyFile, path: &Path) -> Result<SecretKey<S>> {
    let open = |password: &[u8]| Ok(file.open(password).at(path)?);
    if file.is_encrypted() { passphrase::open(path, open) } else { open(b"") }
}

impl SecretFile {
    pub fn is_given(&self) -> bool {
        self.secret_file.is_some()
    }

    pub fn read<S: Scheme>(&self) -> Result<Option<SecretKey<S>>> {
        let Some(path) = &self.secret_file else { return Ok(None) };
        let (file, expected) = (parse(path)?, expected::<S>(self.expect_public_key.as_deref())?);
        let key = match file.bare() {
            Some(bytes) => self.read_bare(bytes, expected, path).at(path)?,
            None if self.secret_is.is_some() => {
                bail!("{}: --secret-is is for a key in hex", path.display())
            }
            None => open(&file, path)?,
        };
        warn_of_reuse(S::ID);
        let (found, path) = (key.public_key(), path.display());
        ensure!(
            expected.is_none_or(|it| is_same_key(&it, &found)),
            "{path}: its public key is {found}, not the one expected"
        );
        Ok(Some(key))
    }

    fn read_bare<S: Scheme>(
        &self,
        bytes: &[u8; 32],
        expected: Option<PublicKey<S>>,
        path: &Path,
    ) -> Result<SecretKey<S>> {
        let is_chosen = |(reading, name): &(Reading, &str)| match &self.secret_is {
            Some(chosen) => chosen == name,
            None => *reading == Reading::standard::<S>(),
        };
        let (chosen, others): (Vec<_>, Vec<_>) = READINGS.into_iter().partition(is_chosen);
        let (reading, name) = chosen[0];
        let others = others
            .into_iter()
            .rev()
            .filter_map(|(reading, name)| Some((name, reading.key::<S>(bytes).ok()?.public_key())));
        let (key, others) = (reading.key::<S>(bytes), others.collect::<Vec<_>>());
        let is_expected = |key: &PublicKey<S>| expected.is_some_and(|it| is_same_key(&it, key));
        if let Some((right, _)) = others.iter().find(|(_, key)| is_expected(key))
            && !key.as_ref().is_ok_and(|key| is_expected(&key.public_key()))
        {
            let matter =
                if *right == "seed" { "it is a seed" } else { "its byte order is the other" };
            bail!(
                "read as {name}, it is not the key expected; {matter}, so add --secret-is {right}"
            );
        }
        let hints: String =
            others.iter().map(|(name, key)| format!("; --secret-is {name} gives {key}")).collect();
        let key = key.map_err(|error| anyhow!("{error}{hints}"))?;
        if expected.is_none() && self.secret_is.is_none() {
            let seed = if S::ID == SchemeId::FrostEd25519 { ", not as a seed" } else { "" };
            note(format_args!(
                "warning: {}: bare hex is taken as a {name} scalar{seed}, which gives the public key {}{hints}. \
                 Compare it before you erase the file, or give --expect-public-key",
                path.display(),
                key.public_key()
            ));
        }
        Ok(key)
    }
}
