//! What one party keeps on disk during a ceremony.

use std::{
    fs::{self, File},
    io::{self, Seek, Write},
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate::{dkg::CeremonyKey, prelude::*};
use quorate_dev::passphrase::{self, Passphrase};
use quorate_files::{
    disk::{self, Access, AtPath, Existing, PendingFiles},
    dkg::{self, CeremonyFile},
};

use crate::{
    input, overwrite,
    protection::{self, Protection},
};

const KEY: &str = "ceremony-key.json";
const CARD: &str = "card.json";
/// Not `ceremony.json`, which people would replace with the file that they are sent.
const SEEN: &str = "seen.json";
const PUBLIC: &str = "public.json";
const MAX_KEY_BYTES: usize = 16 << 10;

/// Gives the card's path.
pub fn create(dir: &Path, key: &CeremonyKey, protection: &Protection) -> Result<PathBuf> {
    if [KEY, SEEN, PUBLIC].iter().any(|name| dir.join(name).exists()) {
        Err("the directory holds a ceremony or a key set; each ceremony takes a new one")
            .at(dir)?;
    }
    let mut files = PendingFiles::create(dir)?;
    files.add(KEY, &protection.apply(&dir.join(KEY), &dkg::key_to_json(key))?, Access::Owner)?;
    files.add(CARD, &dkg::card_to_json(&key.card()), Access::Public)?;
    files.commit()?;
    Ok(dir.join(CARD))
}

/// A party's directory, locked against other steps.
pub struct Directory<'a> {
    path: &'a Path,
    key_file: Option<File>,
    /// The ceremony key's, which the share gets too.
    passphrase: Option<Passphrase>,
    /// `None` once the party has finished.
    pub key: Option<CeremonyKey>,
}

impl<'a> Directory<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let (key_path, mut directory) =
            (path.join(KEY), Self { path, key_file: None, passphrase: None, key: None });
        [KEY, CARD, SEEN, PUBLIC].iter().for_each(|name| overwrite::add_input(&path.join(name)));
        match File::options().read(true).write(true).open(&key_path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            opened => {
                let file = opened.and_then(|file| file.lock().map(|()| file)).at(&key_path)?;
                let bytes = disk::read_to_limit(&file, MAX_KEY_BYTES).at(&key_path)?;
                // Zeros are what an interrupted erasure leaves.
                if !bytes.starts_with(&[0; 4]) {
                    let (document, is_protected) = protection::parse(&key_path, &bytes)?;
                    directory.key = Some(document.ceremony_key().at(&key_path)?);
                    directory.passphrase = passphrase::known().filter(|_| is_protected);
                }
                directory.key_file = Some(file);
            }
        }
        let problem = match (&directory.key, path.join(SEEN).exists(), path.join(PUBLIC).exists()) {
            (None, false, _) => "there is no ceremony key; `quorate dkg init` makes one",
            (None, true, false) => "the ceremony key is gone: this party has finished, or lost it",
            _ => return Ok(directory),
        };
        Ok(Err(problem).at(&key_path)?)
    }

    /// The party's own copy of the ceremony, if it has taken a step.
    pub fn seen(&self) -> Result<Option<CeremonyFile>> {
        let path = self.path.join(SEEN);
        let load = || disk::load(&path, CeremonyFile::from_document);
        Ok(path.try_exists().at(&path)?.then(load).transpose()?)
    }

    pub fn save(&self, file: &CeremonyFile) -> Result<()> {
        Ok(disk::write(&self.path.join(SEEN), &file.to_json(), Access::Owner, Existing::Replace)?)
    }

    pub fn public_path(&self) -> PathBuf {
        self.path.join(PUBLIC)
    }

    pub fn share_path(&self, index: Index) -> PathBuf {
        self.path.join(share_name(index))
    }

    /// Writes the results, but for those that an interrupted step has written already.
    pub fn store<S: Scheme>(
        &self,
        keys: &PublicKeySet<S>,
        share: Option<&KeyShare<S>>,
    ) -> Result<()> {
        let mut files = PendingFiles::create(self.path)?;
        if let Some(share) = share.filter(|&share| !holds(&self.share_path(share.index()), share)) {
            let file = protection::wrap(&quorate_files::to_json(share), self.passphrase.as_ref())?;
            files.add(&share_name(share.index()), &file, Access::Owner)?;
        }
        if !holds(&self.public_path(), keys) {
            files.add(PUBLIC, &quorate_files::to_json(keys), Access::Public)?;
        }
        Ok(files.commit()?)
    }

    /// For a party that has finished. Only parties who confirm twice can make another result.
    pub fn require_result<S: Scheme>(&self, keys: &PublicKeySet<S>) -> Result<(), &'static str> {
        let problem = "it has another result than this party finished with: parties have confirmed \
            both; erase nothing, and compare the key set with every other party";
        holds(&self.public_path(), keys).then_some(()).ok_or(problem)
    }

    /// With the ceremony file, which is public, the key would give the share for ever.
    pub fn erase_key(&mut self) -> Result<()> {
        let (Some(mut file), path) = (self.key_file.take(), self.path.join(KEY)) else {
            return Ok(());
        };
        let mut erase = || {
            let length = file.stream_position()?;
            file.rewind()?;
            file.write_all(&vec![0; length as usize])?;
            file.sync_all()?;
            // The step that held the lock before this one may have removed it.
            if path.try_exists()? { fs::remove_file(&path) } else { Ok(()) }
        };
        erase().at(&path)?;
        Ok(disk::sync_directory(self.path)?)
    }
}

fn share_name(index: Index) -> String {
    format!("share-{index}.json")
}

fn holds<T: Object + PartialEq>(path: &Path, object: &T) -> bool {
    input::object::<T>(path).is_ok_and(|found| found == *object)
}
