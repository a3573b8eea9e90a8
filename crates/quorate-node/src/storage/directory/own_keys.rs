//! The keys of this node's cards, in the directory of an epoch.
//!
//! `NAME.key` is a card's seed. `NAME.reserve` beside it is that card's [`Standing`], and a secret that
//! gives the reserve's key together with the seed. As soon as there is a committee, that secret is
//! sealed to it. So the node must ask `t + 1` members for it, and they learn nothing from it.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

use quorate_agree::Identity;
use quorate_client::{
    Committee, NodeError,
    internal::{Standing, invalid, wire},
    system_rng,
};
use quorate_dkg::{Card, CeremonyKey};
use quorate_encrypt::{Ciphertext, Encryption, Tdh2};
use quorate_files::disk::{self, Access, AtPath, Existing};
use quorate_group::{Transcript, rand_core::CryptoRng};
use zeroize::Zeroizing;

use super::{
    NodeDir,
    epochs::{DAMAGED, VERSION, entries},
};
use crate::epoch::Epoch;

pub(super) const STANDING: &str = "standing";
/// Made by `node restore`, and yet to be approved.
pub(super) const RESTORED: &str = "restored";
const MAX_RESERVE_LEN: usize = 4096;

pub(crate) struct OwnKey {
    pub key: CeremonyKey,
    path: PathBuf,
}

pub(crate) struct Reserve {
    pub standing: Standing,
    pub lock: Lock,
}

pub(crate) enum Lock {
    Open(Zeroizing<Vec<u8>>),
    Sealed(Box<Ciphertext<Tdh2>>),
}

/// No request's label is as long, so members can open these and nothing else.
pub(crate) fn reserve_label(standing: &Standing) -> Vec<u8> {
    [&b"quorate/v1/reserve"[..], &wire::hash("reserve", &[&wire::encode(standing)])].concat()
}

impl OwnKey {
    fn read(directory: &NodeDir, path: PathBuf) -> Result<Self, NodeError> {
        let bytes = directory.read_secret(&path)?;
        let seed = bytes.strip_prefix(&[VERSION]).and_then(|seed| seed.try_into().ok());
        Ok(Self { key: CeremonyKey::with_bare_card(seed.ok_or(DAMAGED).at(&path)?), path })
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.path.file_stem().is_some_and(|stem| stem == name)
    }

    pub fn reserve_key(&self, secret: &[u8]) -> CeremonyKey {
        let hash = Transcript::new("reserve").field(self.key.expose_seed()).field(secret);
        CeremonyKey::from_seed(&Zeroizing::new(hash.digest()))
    }

    pub fn reserve(&self) -> Result<Option<Reserve>, NodeError> {
        let path = self.path.with_extension("reserve");
        let read = || {
            let bytes = disk::read(&path, MAX_RESERVE_LEN)?;
            Ok(Reserve::from_bytes(&bytes).ok_or(DAMAGED).at(&path)?)
        };
        path.try_exists().at(&path)?.then(read).transpose()
    }

    /// Its standing, with a reserve that is made now if it has none.
    pub fn standing<R: CryptoRng + ?Sized>(
        &self,
        identity: &Identity,
        committee: Option<&Committee>,
        rng: &mut R,
    ) -> Result<Standing, NodeError> {
        if let Some(reserve) = self.reserve()? {
            return Ok(reserve.standing);
        }
        let mut secret = Zeroizing::new(vec![0; 32]);
        rng.fill_bytes(&mut secret);
        let standing = Standing::new(identity, &self.key, &self.reserve_key(&secret));
        let mut reserve = Reserve { standing, lock: Lock::Open(secret) };
        committee.map(|committee| reserve.seal(committee)).transpose()?;
        let path = self.path.with_extension("reserve");
        disk::write(&path, &reserve.to_bytes(), Access::Owner, Existing::Refuse)?;
        Ok(reserve.standing)
    }

    fn seal_reserve(&self, committee: &Committee) -> Result<(), NodeError> {
        let Some(mut reserve @ Reserve { lock: Lock::Open(_), .. }) = self.reserve()? else {
            return Ok(());
        };
        let (path, length) = (self.path.with_extension("reserve"), reserve.to_bytes().len());
        let mut open = File::options().write(true).open(&path).at(&path)?;
        reserve.seal(committee)?;
        disk::write(&path, &reserve.to_bytes(), Access::Owner, Existing::Replace)?;
        Ok(open.write_all(&vec![0; length]).and_then(|()| open.sync_all()).at(&path)?)
    }

    /// The reserve goes first, so that a move that was cut short is finished with its key.
    pub(super) fn move_to(&self, folder: &Path, name: &str) -> Result<(), NodeError> {
        for extension in ["reserve", "key"] {
            let from = self.path.with_extension(extension);
            if from.try_exists().at(&from)? {
                fs::rename(&from, folder.join(format!("{name}.{extension}"))).at(&from)?;
                disk::sync_directory(folder)?;
            }
        }
        Ok(())
    }
}

impl Reserve {
    fn seal(&mut self, committee: &Committee) -> Result<(), NodeError> {
        if let Lock::Open(secret) = &self.lock {
            let (key, label) = (committee.keys().seal.public_key(), reserve_label(&self.standing));
            let sealed = Tdh2::encrypt(key, label, &**secret, &mut system_rng());
            self.lock = Lock::Sealed(sealed.map_err(invalid)?.into());
        }
        Ok(())
    }

    fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let (is_sealed, lock) = match &self.lock {
            Lock::Open(secret) => (0, &secret[..]),
            Lock::Sealed(ciphertext) => (1, ciphertext.as_bytes()),
        };
        Zeroizing::new([&[VERSION, is_sealed][..], &wire::encode(&self.standing), lock].concat())
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (head, rest) = bytes.split_first_chunk()?;
        let (standing, lock) = postcard::take_from_bytes(rest).ok()?;
        let lock = match head {
            [VERSION, 0] if lock.len() == 32 => Lock::Open(Zeroizing::new(lock.into())),
            [VERSION, 1] => Lock::Sealed(Ciphertext::from_bytes(lock).ok()?.into()),
            _ => return None,
        };
        Some(Self { standing, lock })
    }
}

impl NodeDir {
    pub(super) fn keys_in(
        &self,
        folder: &Path,
    ) -> Result<Vec<Result<OwnKey, NodeError>>, NodeError> {
        let is_key = |path: &PathBuf| path.extension().is_some_and(|it| it == "key");
        Ok(entries(folder)?.into_iter().filter(is_key).map(|it| OwnKey::read(self, it)).collect())
    }

    pub(super) fn store_key(
        &self,
        epoch: Option<u32>,
        name: &str,
        key: &CeremonyKey,
    ) -> Result<OwnKey, NodeError> {
        let bytes = Zeroizing::new([&[VERSION][..], key.expose_seed()].concat());
        let path = self.make_epoch_path(epoch)?.join(format!("{name}.key"));
        self.write_secret(&path, &bytes, Existing::Refuse)?;
        OwnKey::read(self, path)
    }

    /// It is on disk, and so the same after a restart, even with another epoch's group file.
    pub(super) fn key_named(&self, epoch: Option<u32>, name: &str) -> Result<OwnKey, NodeError> {
        match self.own_keys()?.into_iter().find(|own| own.is_named(name)) {
            Some(own) => Ok(own),
            None => self.store_key(epoch, name, &CeremonyKey::generate(&mut system_rng())),
        }
    }

    /// A key for one `role` on one occasion, made now if there is none yet.
    pub(crate) fn fresh_key(
        &self,
        epoch: &Epoch,
        occasion: &str,
        role: &str,
    ) -> Result<OwnKey, NodeError> {
        self.key_named(epoch.number(), &format!("{occasion}-{role}"))
    }

    /// The key of this reserve, if it is this node's and there has been no committee to seal it to.
    pub(crate) fn open_reserve(&self, card: &Card) -> Result<Option<CeremonyKey>, NodeError> {
        for own in self.own_keys()? {
            if let Some(Reserve { standing, lock: Lock::Open(secret) }) = own.reserve()?
                && standing.has_reserve(card)
            {
                return Ok(Some(own.reserve_key(&secret)));
            }
        }
        Ok(None)
    }

    pub(crate) fn own_keys(&self) -> Result<Vec<OwnKey>, NodeError> {
        let mut keys = Vec::new();
        for folder in entries(&self.epochs_path())?.iter().filter(|path| path.is_dir()) {
            for key in self.keys_in(folder)? {
                keys.push(key?);
            }
        }
        Ok(keys)
    }

    pub(crate) fn key_of(&self, card: &Card) -> Result<Option<OwnKey>, NodeError> {
        Ok(self.own_keys()?.into_iter().find(|own| own.key.card() == *card))
    }

    /// Whether it waits for the others to approve a new card.
    pub(crate) fn is_being_restored(&self) -> Result<bool, NodeError> {
        Ok(self.own_keys()?.iter().any(|own| own.is_named(RESTORED)))
    }

    pub(super) fn seal_reserves(&self, committee: &Committee) -> Result<(), NodeError> {
        self.own_keys()?.iter().try_for_each(|own| own.seal_reserve(committee))
    }
}
