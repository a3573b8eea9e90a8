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
    Committee, IdentityKey, Member, MemberKeys, NodeError,
    internal::{Standing, check_address, check_url, succession, wire},
    system_rng,
};
use quorate_dkg::{Card, CeremonyKey};
use quorate_files::{
    Document,
    disk::{self, Access, AtPath, Existing},
};
use quorate_group::rand_core::Rng;

use super::{
    CHARTER, GROUP, KEYS, NodeDir,
    own_keys::{RESTORED, STANDING},
};
use crate::{epoch::Epoch, storage::journal::Journal};

const APPROVAL: &str = "approval";
const PROPOSED_CARDS: &str = "proposed-cards";
const CARDS: &str = "cards";
/// A copy of them beside the group file, for a restart that a member misses.
const LASTING_CARDS: &str = "signed-cards";
pub(super) const TRUST: &str = "trust-unsigned-cards";
const LEAVERS: &str = "leavers";
const HANDOVER: &str = "handover";
const HANDOVER_MAGIC: &[u8; 16] = b"quorate-handover";
/// The magic, the version, a checksum of the rest, and the succession's length.
const HANDOVER_HEAD: usize = 16 + 1 + 32 + 4;
pub(super) const VERSION: u8 = 1;
pub(super) const DAMAGED: &str =
    "the file is damaged; delete the directory `journal` to run without voting";

/// What the next epoch starts from, checked.
#[derive(Debug)]
pub(crate) struct Handover {
    pub committee: Committee,
    /// Signed. Empty after a founding, where the ceremonies' confirmations are the proof.
    pub succession: Bytes,
    /// After a founding, the attempt's record.
    pub package: Bytes,
    pub standings: Vec<Standing>,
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

pub(super) fn entries(directory: &Path) -> Result<Vec<PathBuf>, NodeError> {
    if !directory.try_exists().at(directory)? {
        return Ok(Vec::new());
    }
    let paths = fs::read_dir(directory).at(directory)?.map(|entry| Ok(entry?.path()));
    Ok(paths.collect::<std::io::Result<_>>().at(directory)?)
}

pub(super) fn new_seal() -> [u8; 16] {
    let mut seal = [0; 16];
    system_rng().fill_bytes(&mut seal);
    seal
}

fn ticket_name(member: &Member) -> String {
    format!("ticket-{}", member.fingerprint())
}

impl NodeDir {
    pub(super) fn epochs_path(&self) -> PathBuf {
        self.0.join("journal")
    }

    /// `None` is the founding.
    pub(super) fn epoch_path(&self, epoch: Option<u32>) -> PathBuf {
        self.epochs_path().join(epoch.map_or("founding".into(), |epoch| format!("epoch-{epoch}")))
    }

    pub(super) fn make_epoch_path(&self, epoch: Option<u32>) -> Result<PathBuf, NodeError> {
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
        self.make_epoch_path(epoch)?;
        Self::start_journal(&self.votes(epoch), member.identity(), seal)
    }

    /// Unless it is there.
    pub(super) fn start_journal(
        votes: &Path,
        owner: &IdentityKey,
        seal: &[u8; 16],
    ) -> Result<(), NodeError> {
        if !votes.try_exists().at(votes)? {
            let unfinished = votes.with_extension("new");
            drop(fs::remove_dir_all(&unfinished));
            Journal::create(&unfinished, owner, seal)?;
            fs::rename(unfinished, votes).at(votes)?;
        }
        Ok(votes.parent().map_or(Ok(()), disk::sync_directory)?)
    }

    pub(super) fn store(
        &self,
        epoch: Option<u32>,
        name: &str,
        bytes: &[u8],
    ) -> Result<(), NodeError> {
        let path = self.make_epoch_path(epoch)?.join(name);
        Ok(disk::write(&path, bytes, Access::Public, Existing::Replace)?)
    }

    /// With the signed cards that came with the proposal.
    pub(crate) fn store_approval(
        &self,
        epoch: u32,
        motion: &[u8],
        cards: &[Standing],
    ) -> Result<(), NodeError> {
        self.store(Some(epoch), PROPOSED_CARDS, &wire::encode(&cards))?;
        self.store(Some(epoch), APPROVAL, motion)
    }

    /// The signed cards that the epoch began with, and those of the proposal that was approved here.
    /// Other members have them too, so a file that is lost does no harm.
    pub(crate) fn standings(&self, epoch: &Epoch) -> Vec<Standing> {
        let read = |path: PathBuf| {
            wire::decode::<Vec<Standing>>(&disk::read(&path, succession::MAX_LEN).ok()?)
        };
        let folder = self.epoch_path(epoch.number());
        let files = [folder.join(CARDS), folder.join(PROPOSED_CARDS), self.0.join(LASTING_CARDS)];
        let introduced = epoch.members().iter().filter_map(|member| member.standing().cloned());
        files.into_iter().filter_map(read).flatten().chain(introduced).collect()
    }

    /// Lets this node, until its next epoch, take part in a ceremony of version 1 that sends shares
    /// to cards that their members have not signed. Whoever wrote the charter, the proposal or the
    /// group file may have made those cards, and would then learn the keys.
    pub fn trust_unsigned_cards(&self) -> Result<(), NodeError> {
        let is_founding = self.has(CHARTER)? && !self.has(GROUP)?;
        let epoch = if is_founding { None } else { Some(self.committee()?.epoch()) };
        self.store(epoch, TRUST, b"")
    }

    pub(crate) fn trusts_unsigned_cards(&self, epoch: &Epoch) -> bool {
        self.epoch_path(epoch.number()).join(TRUST).exists()
    }

    /// Whether this is the ticket with which this member has first asked for its reserve key.
    pub(crate) fn is_first_ticket(
        &self,
        epoch: &Epoch,
        member: usize,
        ticket: &[u8],
    ) -> Result<bool, NodeError> {
        let name = ticket_name(&epoch.members()[member - 1]);
        let path = self.epoch_path(epoch.number()).join(&name);
        if !path.try_exists().at(&path)? {
            tracing::warn!(
                "member {member} missed the last change, and now asks for its reserve key"
            );
            self.store(epoch.number(), &name, ticket)?;
        }
        Ok(**disk::read(&path, 1024)? == *ticket)
    }

    /// The operator's latest, as a motion.
    pub(crate) fn approval(&self, epoch: &Epoch) -> Result<Option<Bytes>, NodeError> {
        let path = self.epoch_path(epoch.number()).join(APPROVAL);
        let read = || Ok(disk::read(&path, succession::MAX_LEN)?.to_vec().into());
        path.try_exists().at(&path)?.then(read).transpose()
    }

    /// The link addresses and the URLs of the members that left when this epoch began. Version 1
    /// noted only the URLs.
    pub(crate) fn leavers(&self, epoch: &Epoch) -> Vec<(String, String)> {
        let text =
            fs::read_to_string(self.epoch_path(epoch.number()).join(LEAVERS)).unwrap_or_default();
        let before = std::iter::once("").chain(text.lines());
        let place = |(address, url)| {
            Some((check_address(address).unwrap_or_default(), check_url(url).ok()?))
        };
        before.zip(text.lines()).filter_map(place).collect()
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
        let Handover { committee, succession, package, standings, shares } = handover;
        let folder = self.make_epoch_path(Some(committee.epoch()))?;
        // A node that has held these shares before may have voted with them.
        if let Some(shares) =
            shares.as_ref().filter(|_| !matches!(self.shares(committee), Ok(Some(_))))
        {
            let member = &committee.members()[shares.index().position()];
            self.start_votes(Some(committee.epoch()), member, &new_seal())?;
            // A reserve that has become the member's card has had no file.
            if let (Some(seed), None) = (&shares.card_seed, self.key_of(&member.card())?) {
                let key = CeremonyKey::with_bare_card(seed.expose());
                self.store_key(Some(committee.epoch()), STANDING, &key)?;
            }
            self.write_secret(
                &folder.join(KEYS),
                &shares.to_json(committee.keys()),
                Existing::Replace,
            )?;
        }
        // Only this node's own file says where they are.
        let (known, stays) = (self.committee().ok(), |it: &Member| {
            committee.members().iter().any(|new| new.identity() == it.identity())
        });
        let leavers = known.iter().flat_map(Committee::members).filter(|it| !stays(it));
        let places: String =
            leavers.map(|it| format!("{}\n{}\n", it.address(), it.url())).collect();
        self.store(Some(committee.epoch()), LEAVERS, places.as_bytes())?;
        self.store(Some(committee.epoch()), CARDS, &wire::encode(standings))?;
        disk::write(
            &self.0.join(LASTING_CARDS),
            &wire::encode(standings),
            Access::Public,
            Existing::Replace,
        )?;
        let length = (succession.len() as u32).to_be_bytes();
        let sum = wire::hash("handover", &[&length, succession, package]);
        let bytes = [&HANDOVER_MAGIC[..], &[VERSION], &sum, &length, succession, package].concat();
        disk::write(&folder.join(HANDOVER), &bytes, Access::Public, Existing::Replace)?;
        // The operator may have edited the clients or addresses since the node started.
        let (mut committee, _editing) =
            (committee.clone(), disk::lock_for_edit(&self.0.join(GROUP)));
        drop(self.committee().inspect(|edited| committee.take_settings_of(edited)));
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
            && self.load_secret(&keys, |document| {
                Ok(MemberKeys::are_outdated(document, committee.keys()))
            })?;
        // One that is still waiting to join needs the card that it was proposed with.
        let waiting = || self.member().ok().map(|it| it.card());
        let kept = own.or_else(|| waiting().filter(|_| !is_outdated));
        let has_shares = current.join(KEYS).exists() || keys.exists() && !is_outdated;
        let earlier = (entries(&self.epochs_path())?.into_iter()).filter(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let epoch = name.strip_prefix("epoch-").and_then(|epoch| epoch.parse::<u32>().ok());
            name == "founding" || epoch.is_some_and(|epoch| epoch < committee.epoch())
        });
        for folder in earlier {
            for key in self.keys_in(&folder)?.into_iter().flatten() {
                if Some(key.key.card()) == kept {
                    key.move_to(&current, STANDING)?;
                } else if key.is_named(RESTORED) && own.is_some() && !has_shares {
                    key.move_to(&current, RESTORED)?;
                }
            }
            // A reserve that is still a member's card can still be asked for.
            for name in committee.members().iter().map(ticket_name) {
                if folder.join(&name).exists() {
                    fs::rename(folder.join(&name), current.join(&name)).at(folder.join(&name))?;
                    disk::sync_directory(&current)?;
                }
            }
            // The others hold no secret, and root may have made them.
            let is_secret = |path: &&PathBuf| {
                [HANDOVER, APPROVAL, PROPOSED_CARDS, TRUST].iter().all(|name| !path.ends_with(name))
            };
            entries(&folder)?
                .iter()
                .filter(|path| path.is_file() && is_secret(path))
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
