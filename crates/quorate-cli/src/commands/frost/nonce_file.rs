//! Nonces on disk, which must sign at most once.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Seek, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use quorate::{
    group::hex,
    prelude::Ciphersuite,
    sign::frost::{Nonces, StoredNonces},
};
use quorate_files::disk::{self, AtPath};

const NO_LEDGER: &str = "cannot record the nonces as spent; name a lasting file with --ledger";
const MAX_BYTES: usize = 16 << 10;

/// A nonce file, locked against other processes.
pub struct NonceFile<S: Ciphersuite> {
    path: PathBuf,
    file: File,
    length: usize,
    nonces: Nonces<S>,
}

impl<S: Ciphersuite> NonceFile<S> {
    pub fn open(path: &Path) -> Result<Self> {
        let file = match File::options().read(true).write(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(
                "no such file; nonces sign only once, and `quorate frost commit` makes new ones",
            )
            .at(path),
            opened => opened.at(path),
        }?;
        if !file.metadata().at(path)?.is_file() {
            Err("nonces must be in a regular file, so that they can be destroyed").at(path)?;
        }
        file.lock().at(path)?;
        let bytes = disk::read_to_limit(&file, MAX_BYTES).at(path)?;
        if bytes.starts_with(&[0; 4]) {
            Err("these nonces have been used").at(path)?;
        }
        let nonces = quorate_files::from_json::<StoredNonces<S>>(&bytes).at(path)?.into_nonces();
        Ok(Self { path: path.into(), file, length: bytes.len(), nonces })
    }

    pub fn peek(&self) -> &Nonces<S> {
        &self.nonces
    }

    /// Gives up the nonces only once they are in the ledger and their file is durably gone.
    pub fn destroy(mut self, ledger: &Path) -> Result<Nonces<S>> {
        let is_new = record(ledger, &hex::encode(self.nonces.commitment().hiding()))
            .at(ledger)
            .context(NO_LEDGER)?;
        disk::sync_directory(fs::canonicalize(ledger).at(ledger)?.parent().unwrap_or(ledger))?;

        // Overwriting also ends other names for the file, and whoever is waiting for the lock.
        let mut erase = || {
            self.file.rewind()?;
            self.file.write_all(&vec![0; self.length])?;
            self.file.sync_all()?;
            fs::remove_file(&self.path)
        };
        erase().at(&self.path)?;
        if !is_new {
            Err("these nonces have been used, through a copy of this file").at(&self.path)?;
        }
        Ok(self.nonces)
    }
}

/// The ledger lists the commitments that have signed, in case a nonce file had a copy. It lies
/// beside the key share itself, by whatever link that was reached.
pub fn default_ledger(key: &Path) -> Result<PathBuf> {
    let key = fs::canonicalize(key).ok().filter(|key| key.is_file()).context(NO_LEDGER)?;
    Ok(key.with_file_name(".spent-nonces"))
}

/// Adds a line to the ledger, and says whether it is new.
fn record(ledger: &Path, line: &str) -> io::Result<bool> {
    let mut file = File::options().read(true).append(true).create(true).open(ledger)?;
    file.lock()?;
    for entry in BufReader::new(&file).split(b'\n') {
        // After a torn write, a line may have the start of another before it.
        if entry?.trim_ascii_end().ends_with(line.as_bytes()) {
            return Ok(false);
        }
    }
    file.write_all(format!("{line}\n").as_bytes())?;
    file.sync_all().map(|()| true)
}
