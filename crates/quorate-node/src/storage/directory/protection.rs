//! A node's secrets under a passphrase.
//!
//! The passphrase opens one file, which holds a random key. That key is the passphrase of the other
//! files. So the node can write new ones without scrypt's cost, and a change of passphrase is atomic.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use quorate_client::{NodeError, system_rng};
use quorate_encrypt::passphrase::{self, Cost};
use quorate_files::{
    Document, FileError,
    disk::{self, Access, AtPath, Existing},
};
use quorate_group::{Secret, hex, rand_core::Rng};
use zeroize::Zeroizing;

use super::{
    IDENTITY, KEYS, NodeDir,
    epochs::{VERSION, entries},
};

const STORAGE_KEY: &str = "storage-key.age";
const LOCKED: &str = "the node's keys are under a passphrase, which was not given";

/// 64 digits of hex.
pub(super) type StorageKey = Arc<Secret<Vec<u8>>>;

impl NodeDir {
    /// Whether the node's keys are under a passphrase. If so, [`Self::unlock`] comes first.
    pub fn is_protected(&self) -> bool {
        self.0.join(STORAGE_KEY).exists()
    }

    /// The same directory, with access to its keys.
    pub fn unlock(&self, passphrase: &[u8]) -> Result<Self, NodeError> {
        let path = self.0.join(STORAGE_KEY);
        let key = passphrase::open(&disk::read(&path, 64 << 10)?, passphrase).at(&path)?;
        Ok(Self(self.0.clone(), Some(Secret::new(key.to_vec()).into())))
    }

    /// Puts the keys under a new passphrase, or under none, and gives the directory unlocked.
    ///
    /// Called before [`Self::init`], it keeps keys from ever reaching the disk in the clear. The node
    /// may not be running. If this is cut short, all still opens, and calling it again finishes it.
    pub fn set_passphrase(&self, new: Option<&[u8]>) -> Result<Self, NodeError> {
        fs::create_dir_all(&self.0).at(&self.0)?;
        let (_lock, key_path) = (self.lock()?, self.0.join(STORAGE_KEY));
        if self.is_protected() && self.1.is_none() {
            Err(LOCKED).at(&self.0)?;
        }
        // All are read before any is changed.
        let read = |path: PathBuf| Ok((self.read_secret(&path)?, path));
        let secrets = self.secret_files()?.into_iter().map(read);
        let secrets = secrets.collect::<Result<Vec<_>, NodeError>>()?;

        let key = new.map(|_| self.1.clone().unwrap_or_else(random_key));
        if let Some((new, key)) = new.zip(key.as_ref()) {
            let file = passphrase::protect(key.expose(), new, Cost::Passphrase, &mut system_rng());
            disk::replace_secret(&key_path, &file.at(&key_path)?)?;
        }
        for (bytes, path) in secrets {
            disk::replace_secret(&path, &encrypt(&bytes, key.as_ref()).at(&path)?)?;
        }
        if key.is_none() && self.is_protected() {
            // Not erased, as a half-erased one would keep the node from starting.
            fs::remove_file(&key_path).at(&key_path)?;
        }
        Ok(Self(self.0.clone(), key))
    }

    /// A reserve's secret is no use without the key beside it.
    fn secret_files(&self) -> Result<Vec<PathBuf>, NodeError> {
        let mut files = vec![self.0.join(IDENTITY), self.0.join(KEYS)];
        if self.epochs_path().exists() {
            for folder in entries(&self.epochs_path())?.iter().filter(|path| path.is_dir()) {
                let is_key = |path: &PathBuf| path.extension().is_some_and(|it| it == "key");
                files
                    .extend(entries(folder)?.into_iter().filter(is_key).chain([folder.join(KEYS)]));
            }
        }
        files.retain(|path| path.exists());
        Ok(files)
    }

    /// A file that a change of passphrase, cut short, has left in the clear.
    pub(crate) fn unprotected_secret(&self) -> Result<Option<PathBuf>, NodeError> {
        let is_clear = |path: &PathBuf| {
            disk::read(path, Document::MAX_BYTES).is_ok_and(|file| is_encrypted(&file) == Ok(false))
        };
        Ok(self.secret_files()?.into_iter().filter(|_| self.is_protected()).find(is_clear))
    }

    /// What to store for a secret.
    pub(super) fn protect(&self, secret: &[u8]) -> Result<Zeroizing<Vec<u8>>, NodeError> {
        if self.is_protected() != self.1.is_some() {
            Err(LOCKED).at(&self.0)?;
        }
        Ok(encrypt(secret, self.1.as_ref()).at(&self.0)?)
    }

    pub(super) fn write_secret(
        &self,
        path: &Path,
        secret: &[u8],
        existing: Existing,
    ) -> Result<(), NodeError> {
        Ok(disk::write(path, &self.protect(secret)?, Access::Owner, existing)?)
    }

    pub(super) fn read_secret(&self, path: &Path) -> Result<Zeroizing<Vec<u8>>, NodeError> {
        let file = disk::read(path, Document::MAX_BYTES)?;
        if !is_encrypted(&file).at(path)? {
            return Ok(file);
        }
        let missing = format!("the file is encrypted, and {STORAGE_KEY} is missing");
        let key = self.1.as_ref().ok_or(if self.is_protected() { LOCKED } else { &missing });
        Ok(passphrase::open(&file, key.at(path)?.expose()).at(path)?)
    }

    pub(super) fn load_secret<T>(
        &self,
        path: &Path,
        parse: impl FnOnce(&Document) -> Result<T, FileError>,
    ) -> Result<T, NodeError> {
        Ok(Document::parse(&self.read_secret(path)?).and_then(|it| parse(&it)).at(path)?)
    }
}

/// Refuses a file that is neither that nor a secret in the clear, so none is rewritten unread.
fn is_encrypted(file: &[u8]) -> Result<bool, FileError> {
    match file.first() {
        Some(&VERSION) => Ok(false),
        _ => match Document::parse(file) {
            Err(FileError::Encrypted) => Ok(true),
            outcome => outcome.map(|_| false),
        },
    }
}

fn random_key() -> StorageKey {
    let (mut random, mut digits) = (Zeroizing::new([0; 32]), Secret::new(Vec::with_capacity(64)));
    system_rng().fill_bytes(random.as_mut());
    hex::append(&*random, digits.expose_mut());
    digits.into()
}

fn encrypt(
    secret: &[u8],
    key: Option<&StorageKey>,
) -> Result<Zeroizing<Vec<u8>>, passphrase::PassphraseError> {
    let protect = |key: &StorageKey| {
        passphrase::protect(secret, key.expose(), Cost::RandomKey, &mut system_rng())
    };
    key.map_or_else(|| Ok(secret.to_vec()), protect).map(Zeroizing::new)
}
