//! Keys under a passphrase, as the program reads and writes them.

use std::path::{Path, PathBuf};

use anyhow::Result;
use quorate::{
    encrypt::passphrase::{self as age, Cost, PassphraseError},
    prelude::system_rng,
};
use quorate_dev::passphrase::{self, Passphrase};
use quorate_files::{Document, FileError, carrier, disk::AtPath};
use zeroize::Zeroizing;

use crate::reencoded;

/// The plain contents of a file in age's format.
pub fn open(path: &Path, file: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
    let unwrapped =
        carrier::may_wrap_armor(file).then(|| carrier::unwrap(file)).transpose().at(path)?;
    let start = &file[..file.len().min(reencoded::SAMPLE)];
    let (damage, file) = (reencoded::cause(start), unwrapped.as_ref().map_or(file, |text| text));
    if path.with_file_name("storage-key.age").exists()
        && path.with_file_name("node.json").exists()
        && ["identity.json", "keys.json"].iter().any(|it| path.ends_with(it))
    {
        Err("only its node opens this file, with the key in storage-key.age").at(path)?;
    }
    let explain = |error| match (error, damage.clone()) {
        (PassphraseError::NotProtected | PassphraseError::Damaged, Some(cause)) => cause,
        (PassphraseError::NotProtected, _) => {
            "the file is encrypted, and not under a passphrase".into()
        }
        (error, _) => error.to_string(),
    };
    if !age::is_protected(file) {
        // This fails before it needs a passphrase, and says why.
        return Ok(age::open(file, b"").map_err(explain).at(path)?);
    }
    passphrase::open(path, |passphrase| {
        Ok(age::open(file, passphrase).map_err(explain).at(path)?)
    })
}

/// Reads a JSON file, and says whether it was under a passphrase.
pub fn parse(path: &Path, file: &[u8]) -> Result<(Document, bool)> {
    match Document::parse(file) {
        Err(FileError::Encrypted) => Ok((Document::parse(&open(path, file)?).at(path)?, true)),
        outcome => Ok((outcome.at(path)?, false)),
    }
}

/// What to store for a secret.
pub fn wrap(secret: &[u8], passphrase: Option<&Passphrase>) -> Result<Zeroizing<Vec<u8>>> {
    let protect = |it: &Passphrase| age::protect(secret, it, Cost::Passphrase, &mut system_rng());
    Ok(passphrase.map_or_else(|| Ok(secret.to_vec()), protect)?.into())
}

#[derive(clap::Args)]
pub struct NewPassphrase {
    /// The passphrase to store keys under [default: as for --passphrase-file]
    #[arg(long, value_name = "FILE")]
    new_passphrase_file: Option<PathBuf>,
}

impl NewPassphrase {
    /// The one for all files, if a file has it. `--passphrase-file` may be needed for an old one.
    pub fn shared(&self, is_option_free: bool) -> Result<Option<Passphrase>> {
        match (&self.new_passphrase_file, passphrase::file().filter(|_| is_option_free)) {
            (Some(path), _) => passphrase::read(path).map(Some),
            (None, Some(path)) => {
                passphrase::known().map_or_else(|| passphrase::read(&path), Ok).map(Some)
            }
            (None, None) => Ok(None),
        }
    }
}

/// Whether new keys are stored under a passphrase.
#[derive(clap::Args)]
pub struct Protect {
    /// Store the keys under a passphrase, in age's format
    #[arg(long)]
    protect: bool,
    #[command(flatten)]
    new: NewPassphrase,
}

/// `None` for no protection, and `Some(None)` to have one typed for each file.
pub struct Protection(Option<Option<Passphrase>>);

impl Protect {
    /// A passphrase that is given, and that no import could need, is meant for the new keys.
    pub fn decide(&self, has_import: bool) -> Result<Protection> {
        let is_wanted = self.protect
            || self.new.new_passphrase_file.is_some()
            || passphrase::is_option_given() && !has_import;
        Ok(Protection(is_wanted.then(|| self.new.shared(true)).transpose()?))
    }
}

impl Protection {
    pub fn passphrase(&self, path: &Path) -> Result<Option<Passphrase>> {
        self.0.clone().map(|shared| shared.map_or_else(|| passphrase::choose(path), Ok)).transpose()
    }

    pub fn apply(&self, path: &Path, secret: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        wrap(secret, self.passphrase(path)?.as_ref())
    }
}
