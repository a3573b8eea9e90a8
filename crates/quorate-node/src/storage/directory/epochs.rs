//! What a node keeps for one epoch, in a directory under `journal/`: its votes, its ceremony keys,
//! and the handover that began it. None of it may ever be restored from a backup.
//!
//! A move to the next epoch stages all that is new, and takes effect with the group file. Only then
//! is the old erased, and that is finished at the next start if it was cut short.

use std::{
    fs::{self, File},
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use bytes::Bytes;
use quorate_client::{
    Committee, Member, MemberKeys, NodeError,
    internal::{
        check_url, succession,
        wire::{self, Digest},
    },
    system_rng,
};
use quorate_dkg::{Card, CeremonyKey};
use quorate_files::{
    Document,
    disk::{self, Access, AtPath, Existing},
};
use quorate_group::{hex, rand_core::Rng};
use zeroize::Zeroizing;

use super::{CHARTER, GROUP, KEYS, NodeDir};
use crate::{epoch::Epoch, storage::journal::Journal};

const APPROVAL: &str = "approval";
const LEAVERS: &str = "leavers";
const HANDOVER: &str = "handover";
const HANDOVER_MAGIC: &[u8; 16] = b"quorate-handover";
/// The magic, the version, a checksum of the rest, and the succession's length.
const HANDOVER_HEAD: usize = 16 + 1 + 32 + 4;
const VERSION: u8 = 1;
const DAMAGED: &str = "the file is damaged; delete the directory `journal` to run without voting";

/// What the next epoch starts from, checked.
#[derive(Debug)]
pub(crate) struct Handover {
    pub committee: Committee,
    /// Signed. Empty after a founding, where the ceremonies' confirmations are the proof.
    pub succession: Bytes,
    /// After a founding, the attempt's record.
    pub package: Bytes,
    /// `None` for a node that is no member, or has lost its ceremony key.
    pub shares: Option<MemberKeys>,
}

/// A handover on disk.
#[derive(Debug)]
pub(crate) struct StoredHandover {
    pub succession: Bytes,
    /// The package's.
    pub length: u64,
    path: PathBuf,
}

/// The length of the succession in a handover file, if that is whole.
pub(crate) fn split_handover(bytes: &[u8]) -> Option<usize> {
    let rest = bytes.strip_prefix(HANDOVER_MAGIC)?.strip_prefix(&[VERSION])?;
    let (sum, rest) = rest.split_first_chunk()?;
    let (length, both) = rest.split_first_chunk()?;
    let length = u32::from_be_bytes(*length) as usize;
    let fits = length <= both.len().min(succession::MAX_LEN);
    (fits && wire::hash("handover", &[rest]) == *sum).then_some(length)
}

impl StoredHandover {
    /// Also gives the package.
    fn read(path: PathBuf) -> Result<(Self, Bytes), NodeError> {
        let mut bytes = Bytes::from(fs::read(&path).at(&path)?);
        let length = split_handover(&bytes).ok_or(DAMAGED).at(&path)?;
        let package = bytes.split_off(HANDOVER_HEAD + length);
        let succession = Bytes::copy_from_slice(&bytes[HANDOVER_HEAD..]);
        Ok((Self { succession, length: package.len() as u64, path }, package))
    }

    /// Up to `length` bytes of the package.
    pub fn piece(&self, start: u64, length: u64) -> std::io::Result<Vec<u8>> {
        let (mut file, mut piece) = (File::open(&self.path)?, Vec::new());
        file.seek(SeekFrom::Start((HANDOVER_HEAD + self.succession.len()) as u64 + start))?;
        file.take(length).read_to_end(&mut piece).map(|_| piece)
    }
}

fn entries(directory: &Path) -> Result<Vec<PathBuf>, NodeError> {
    if !directory.try_exists().at(directory)? {
        return Ok(Vec::new());
    }
    let paths = fs::read_dir(directory).at(directory)?.map(|entry| Ok(entry?.path()));
    Ok(paths.collect::<std::io::Result<_>>().at(directory)?)
}

fn key_files(folder: &Path) -> Result<impl Iterator<Item = PathBuf> + use<>, NodeError> {
    Ok(entries(folder)?.into_iter().filter(|path| path.extension().is_some_and(|it| it == "key")))
}

fn read_key(path: &Path) -> Result<CeremonyKey, NodeError> {
    let bytes = disk::read(path, 64)?;
    let seed = bytes.strip_prefix(&[VERSION]).and_then(|seed| seed.try_into().ok());
    Ok(CeremonyKey::from_seed(seed.ok_or(DAMAGED).at(path)?))
}

impl NodeDir {
    fn epochs_path(&self) -> PathBuf {
        self.0.join("journal")
    }

    /// `None` is the founding.
    fn epoch_path(&self, epoch: Option<u32>) -> PathBuf {
        self.epochs_path().join(epoch.map_or("founding".into(), |epoch| format!("epoch-{epoch}")))
    }

    fn make_epoch_path(&self, epoch: Option<u32>) -> Result<PathBuf, NodeError> {
        let path = self.epoch_path(epoch);
        fs::create_dir_all(&path).at(&path)?;
        [&self.epochs_path(), &self.0]
            .into_iter()
            .try_for_each(|parent| disk::sync_directory(parent))?;
        Ok(path)
    }

    pub(crate) fn votes(&self, epoch: Option<u32>) -> PathBuf {
        self.epoch_path(epoch).join("votes")
    }

    /// Only for an epoch in which this node cannot have voted.
    pub(super) fn start_votes(
        &self,
        epoch: Option<u32>,
        member: &Member,
        seal: &[u8; 16],
    ) -> Result<(), NodeError> {
        let (folder, votes) = (self.make_epoch_path(epoch)?, self.votes(epoch));
        if !votes.try_exists().at(&votes)? {
            let unfinished = folder.join("votes.new");
            drop(fs::remove_dir_all(&unfinished));
            Journal::create(&unfinished, member.identity(), seal)?;
            fs::rename(unfinished, &votes).at(votes)?;
        }
        Ok(disk::sync_directory(&folder)?)
    }

    pub(super) fn store_key(
        &self,
        epoch: Option<u32>,
        name: &str,
        key: &CeremonyKey,
    ) -> Result<(), NodeError> {
        let bytes = Zeroizing::new([&[VERSION][..], key.expose_seed()].concat());
        let path = self.make_epoch_path(epoch)?.join(format!("{name}.key"));
        Ok(disk::write(&path, &bytes, Access::Owner, Existing::Refuse)?)
    }

    /// The keys for an attempt and for after it. They are on disk, and the same after a restart.
    pub(crate) fn fresh_ceremony_keys(
        &self,
        epoch: &Epoch,
        attempt: &Digest,
    ) -> Result<[CeremonyKey; 2], NodeError> {
        let key = |which| {
            let name = format!("{}-{which}", hex::encode(&attempt[..8]));
            let path = self.epoch_path(epoch.number()).join(format!("{name}.key"));
            if !path.try_exists().at(&path)? {
                self.store_key(epoch.number(), &name, &CeremonyKey::generate(&mut system_rng()))?;
            }
            read_key(&path)
        };
        Ok([key("now")?, key("next")?])
    }

    pub(crate) fn ceremony_keys(&self) -> Result<Vec<CeremonyKey>, NodeError> {
        let mut keys = Vec::new();
        for folder in entries(&self.epochs_path())?.iter().filter(|path| path.is_dir()) {
            for path in key_files(folder)? {
                keys.push(read_key(&path)?);
            }
        }
        Ok(keys)
    }

    pub(crate) fn store_approval(&self, epoch: u32, motion: &[u8]) -> Result<(), NodeError> {
        let path = self.make_epoch_path(Some(epoch))?.join(APPROVAL);
        Ok(disk::write(&path, motion, Access::Public, Existing::Replace)?)
    }

    /// The operator's latest, as a motion.
    pub(crate) fn approval(&self, epoch: &Epoch) -> Result<Option<Bytes>, NodeError> {
        let path = self.epoch_path(epoch.number()).join(APPROVAL);
        let read = || Ok(disk::read(&path, succession::MAX_LEN)?.to_vec().into());
        path.try_exists().at(&path)?.then(read).transpose()
    }

    /// The URLs of the members that left when this epoch began.
    pub(crate) fn leavers(&self, epoch: &Epoch) -> Vec<String> {
        let urls =
            fs::read_to_string(self.epoch_path(epoch.number()).join(LEAVERS)).unwrap_or_default();
        urls.lines().filter_map(|url| check_url(url).ok()).collect()
    }

    pub(super) fn handover(
        &self,
        epoch: u32,
    ) -> Result<Option<(StoredHandover, Bytes)>, NodeError> {
        let path = self.epoch_path(Some(epoch)).join(HANDOVER);
        path.try_exists().at(&path)?.then(|| StoredHandover::read(path)).transpose()
    }

    /// Moves to the next epoch. Nothing of the old one may be running.
    pub(crate) fn install(&self, handover: &Handover) -> Result<(), NodeError> {
        let Handover { committee, succession, package, shares } = handover;
        let folder = self.make_epoch_path(Some(committee.epoch()))?;
        // A node that has held these shares before may have voted with them.
        if let Some(shares) =
            shares.as_ref().filter(|_| !matches!(self.shares(committee), Ok(Some(_))))
        {
            let mut seal = [0; 16];
            system_rng().fill_bytes(&mut seal);
            let member = &committee.members()[shares.index().position()];
            self.start_votes(Some(committee.epoch()), member, &seal)?;
            disk::write(
                &folder.join(KEYS),
                &shares.to_json(committee.keys()),
                Access::Owner,
                Existing::Replace,
            )?;
        }
        // Only this node's own file says where they are.
        let (known, stays) = (self.committee().ok(), |it: &Member| {
            committee.members().iter().any(|new| new.identity() == it.identity())
        });
        let leavers = known.iter().flat_map(Committee::members).filter(|it| !stays(it));
        let urls: String = leavers.map(|member| format!("{}\n", member.url())).collect();
        disk::write(&folder.join(LEAVERS), urls.as_bytes(), Access::Public, Existing::Replace)?;
        let length = (succession.len() as u32).to_be_bytes();
        let sum = wire::hash("handover", &[&length, succession, package]);
        let bytes = [&HANDOVER_MAGIC[..], &[VERSION], &sum, &length, succession, package].concat();
        disk::write(&folder.join(HANDOVER), &bytes, Access::Public, Existing::Replace)?;
        // The operator may have edited the clients or addresses since the node started.
        let mut committee = committee.clone();
        known.inspect(|edited| committee.take_settings_of(edited));
        Ok(disk::write(
            &self.0.join(GROUP),
            &committee.to_json(),
            Access::Public,
            Existing::Replace,
        )?)
    }

    /// Erases what earlier epochs left, and puts the new shares in place. For after [`Self::install`].
    pub(super) fn erase_before(
        &self,
        committee: &Committee,
        own: Option<Card>,
    ) -> Result<(), NodeError> {
        let (current, keys) = (self.epoch_path(Some(committee.epoch())), self.0.join(KEYS));
        let is_outdated = keys.try_exists().at(&keys)?
            && disk::load(&keys, |document| {
                Ok(MemberKeys::are_outdated(document, committee.keys()))
            })?;
        // One that is still waiting to join needs the card that it was proposed with.
        let waiting = || self.member().ok().map(|it| it.card());
        let kept = own.or_else(|| waiting().filter(|_| !is_outdated));
        let earlier = (entries(&self.epochs_path())?.into_iter()).filter(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let epoch = name.strip_prefix("epoch-").and_then(|epoch| epoch.parse::<u32>().ok());
            name == "founding" || epoch.is_some_and(|epoch| epoch < committee.epoch())
        });
        for folder in earlier {
            for path in key_files(&folder)? {
                if read_key(&path).is_ok_and(|key| Some(key.card()) == kept) {
                    fs::rename(&path, current.join("standing.key")).at(&path)?;
                    disk::sync_directory(&current)?;
                }
            }
            entries(&folder)?
                .iter()
                .filter(|path| path.is_file() && !path.ends_with(HANDOVER))
                .try_for_each(|path| disk::erase(path))?;
            fs::remove_dir_all(&folder).at(&folder)?;
        }
        // Under another name, so that a half-erased file is never taken for damaged shares.
        let (erasing, staged) = (self.0.join("keys.erasing"), current.join(KEYS));
        if is_outdated {
            fs::rename(&keys, &erasing).at(&keys)?;
        }
        if staged.try_exists().at(&staged)? {
            disk::write(
                &keys,
                &disk::read(&staged, Document::MAX_BYTES)?,
                Access::Owner,
                Existing::Replace,
            )?;
            fs::rename(&staged, current.join("keys.erasing")).at(&staged)?;
        }
        for path in [erasing, current.join("keys.erasing")] {
            if path.try_exists().at(&path)? {
                disk::sync_directory(path.parent().unwrap_or(&self.0))?;
                disk::erase(&path)?;
            }
        }
        // A write that was cut short may have left shares under a temporary name.
        let is_temporary = |path: &&PathBuf| {
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".quorate-"))
        };
        entries(&self.0)?.iter().filter(is_temporary).try_for_each(|path| disk::erase(path))?;
        let charter = self.0.join(CHARTER);
        if charter.try_exists().at(&charter)? {
            fs::remove_file(&charter).at(charter)?;
        }
        Ok(())
    }
}
