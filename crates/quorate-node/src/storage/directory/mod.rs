mod alarms;
mod charters;
pub(crate) mod epochs;
pub(crate) mod own_keys;
mod protection;
mod restarts;

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use bytes::Bytes;
use quorate_agree::Identity;
use quorate_client::{
    Committee, Member, MemberKeys, NodeError, identity_from_document, identity_to_json,
    internal::{invalid, seat_of},
    system_rng,
};
use quorate_dkg::CeremonyKey;
use quorate_files::disk::{self, Access, AtPath, Existing, PendingFiles};
use quorate_group::{Secret, rand_core::CryptoRng};

use self::own_keys::{RESTORED, STANDING};
pub(crate) use self::{
    epochs::{Handover, StoredHandover},
    restarts::Restarting,
};
use super::{NodeConfig, Settings};
use crate::epoch::Epoch;

const IDENTITY: &str = "identity.json";
const MEMBER: &str = "member.json";
const SETTINGS: &str = "node.json";
const CHARTER: &str = "charter.json";
const GROUP: &str = "group.json";
const KEYS: &str = "keys.json";

/// When a file was changed, its length, and its inode.
pub(crate) type Stamp = (std::time::SystemTime, u64, u64);

/// The directory that holds all of one node's keys, settings and data.
#[derive(Clone, Debug)]
pub struct NodeDir(PathBuf, Option<protection::StorageKey>);

impl NodeDir {
    /// Names a directory. Nothing is read yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into(), None)
    }

    /// The directory.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes a new node: its identity key, its settings, its empty journal, and `member.json`
    /// to introduce it.
    ///
    /// The other members will reach it at `address`, and clients at `url`. An existing node is
    /// never overwritten.
    pub fn init<R: CryptoRng + ?Sized>(
        &self,
        address: &str,
        url: &str,
        settings: &Settings,
        rng: &mut R,
    ) -> Result<Member, NodeError> {
        let (identity, mut seal) = (Identity::generate(rng), [0; 16]);
        rng.fill_bytes(&mut seal);
        let standing_key = CeremonyKey::generate(rng);
        let member = Member::new(identity.public_key(), standing_key.card(), address, url)?;
        let mut files = PendingFiles::create(&self.0)?;
        files.add(IDENTITY, &self.protect(&identity_to_json(&identity))?, Access::Owner)?;
        files.add(SETTINGS, &settings.to_json(), Access::Public)?;
        // Only here: an identity whose journal is lost may have voted, and must never get another.
        std::fs::create_dir(self.0.join("journal")).at(self.0.join("journal"))?;
        [None, Some(0)]
            .into_iter()
            .try_for_each(|epoch| self.start_votes(epoch, &member, &seal))?;
        let standing =
            self.store_key(None, STANDING, &standing_key)?.standing(&identity, None, rng)?;
        let member = member.with_standing(standing);
        files.add(MEMBER, &member.to_json(), Access::Public)?;
        files.commit()?;
        Ok(member)
    }

    /// Installs the group file and the shares from its dealer, after checking that they are this node's.
    pub fn join(&self, committee: &Committee, shares: &MemberKeys) -> Result<(), NodeError> {
        check_seat(&self.identity()?, committee, shares).map_err(invalid)?;
        let (own, mut shares) = (&committee.members()[shares.index().position()], shares.clone());
        // Version 1 could not read the seed, and a member that it made may go back to it.
        if shares.card_seed.is_none() && self.member()?.standing().is_some() {
            let key = self.check_cards(committee.members(), own)?;
            shares.card_seed = Some(Secret::new(*key.expose_seed()));
        }
        let mut files = PendingFiles::create(&self.0)?;
        files.add(KEYS, &self.protect(&shares.to_json(committee.keys()))?, Access::Owner)?;
        files.add(GROUP, &committee.to_json(), Access::Public)?;
        files.commit()?;
        self.seal_reserves(committee)
    }

    /// Gives the key of the card that is listed as this node's.
    fn check_cards(&self, members: &[Member], own: &Member) -> Result<CeremonyKey, NodeError> {
        members.iter().try_for_each(Member::check_card).map_err(invalid)?;
        let refusal = || {
            invalid(format!(
                "it lists this node with the card {}, which this node did not make: whoever did would get its shares",
                own.fingerprint()
            ))
        };
        Ok(self.key_of(&own.card())?.ok_or_else(refusal)?.key)
    }

    /// Makes a new card for a member that has lost the key of its present one, as it has after a
    /// restore from an older backup. Gives the new `member.json`, which the others must approve in a
    /// [proposal](crate::Proposal::restoring). Until they have, it gives the same again.
    pub fn restore(&self) -> Result<Member, NodeError> {
        let (identity, committee) = (self.identity()?, self.committee()?);
        let own = committee.members().iter().find(|it| *it.identity() == identity.public_key());
        let own =
            own.ok_or_else(|| invalid("this node's identity key is not in the group file"))?;
        let key = self.key_named(Some(committee.epoch()), RESTORED)?;
        let standing = key.standing(&identity, Some(&committee), &mut system_rng())?;
        let member = own.with_card(key.key.card()).with_standing(standing);
        disk::write(&self.0.join(MEMBER), &member.to_json(), Access::Public, Existing::Replace)?;
        Ok(member)
    }

    /// Installs the group file alone. The node then waits for a [`Proposal`](crate::Proposal) that gives it shares.
    pub fn follow(&self, committee: &Committee) -> Result<(), NodeError> {
        self.identity()?;
        disk::write(&self.0.join(GROUP), &committee.to_json(), Access::Public, Existing::Refuse)?;
        self.seal_reserves(committee)
    }

    /// Replaces the settings, and the clients and the members' addresses with those in `committee`,
    /// which may be of any epoch. The clients are this operator's vote, and need no restart.
    pub fn update(&self, settings: &Settings, committee: &Committee) -> Result<(), NodeError> {
        let (_editing, mut own) = (disk::lock_for_edit(&self.0.join(GROUP)), self.committee()?);
        if committee.chain() != own.chain() {
            return Err(invalid("the node belongs to another committee"));
        }
        own.take_settings_of(committee);
        let write = |name, json: Vec<u8>| {
            disk::write(&self.0.join(name), &json, Access::Public, Existing::Replace)
        };
        Ok(write(SETTINGS, settings.to_json()).and_then(|()| write(GROUP, own.to_json()))?)
    }

    /// Reads `group.json`, and writes it back if `edit` says so.
    pub(crate) fn edit_committee(
        &self,
        edit: impl FnOnce(&mut Committee) -> bool,
    ) -> Result<Committee, NodeError> {
        let (_editing, mut committee) =
            (disk::lock_for_edit(&self.0.join(GROUP)), self.committee()?);
        if edit(&mut committee) {
            disk::write(
                &self.0.join(GROUP),
                &committee.to_json(),
                Access::Public,
                Existing::Replace,
            )?;
        }
        Ok(committee)
    }

    /// It changes whenever the charter or the group file does.
    pub(crate) fn stamp(&self, epoch: &Epoch) -> Option<Stamp> {
        let file = self.0.join(epoch.committee().map_or(CHARTER, |_| GROUP)).metadata().ok()?;
        #[cfg(unix)]
        let number = std::os::unix::fs::MetadataExt::ino(&file);
        #[cfg(not(unix))]
        let number = 0;
        Some((file.modified().ok()?, file.len(), number))
    }

    /// Reads `member.json`.
    pub fn member(&self) -> Result<Member, NodeError> {
        Ok(disk::load(&self.existing(MEMBER, "init")?, Member::from_document)?)
    }

    /// Reads `node.json`.
    pub fn settings(&self) -> Result<Settings, NodeError> {
        Ok(disk::load(&self.existing(SETTINGS, "init")?, Settings::from_document)?)
    }

    /// Reads `group.json`.
    pub fn committee(&self) -> Result<Committee, NodeError> {
        Ok(disk::load(&self.existing(GROUP, "join")?, Committee::from_document)?)
    }

    pub(crate) fn identity(&self) -> Result<Identity, NodeError> {
        self.load_secret(&self.existing(IDENTITY, "init")?, identity_from_document)
    }

    /// Keeps other processes out, for as long as the file is open.
    pub(crate) fn lock(&self) -> Result<File, NodeError> {
        let path = self.0.join("lock");
        // A file that root has made can still be locked.
        let file = File::open(&path).or_else(|_| File::create(&path)).at(&path)?;
        file.try_lock().map_err(|_| "another process is running this node").at(&self.0)?;
        Ok(file)
    }

    /// Also finishes a move to this epoch, and gives the package that it began with.
    pub(crate) fn config(&self) -> Result<(NodeConfig, Option<Bytes>), NodeError> {
        let (identity, has_charter) = (self.identity()?, self.has(CHARTER)?);
        let committee = (!has_charter || self.has(GROUP)?).then(|| self.committee()).transpose()?;
        let stored = committee.as_ref().map(|it| self.handover(it.epoch())).transpose()?.flatten();
        let is_founded = |it: &Committee| !has_charter || it.epoch() > 0 || stored.is_some();
        let Some(committee) = committee.filter(is_founded) else {
            let charter = self.charter()?;
            self.turn_to(&charter)?;
            let epoch = Epoch::Founding(charter);
            return Ok((NodeConfig::new(self.clone(), identity, epoch, None, None), None));
        };
        if stored.is_some() {
            let own = committee.members().iter().find(|it| *it.identity() == identity.public_key());
            self.erase_before(&committee, own.map(|member| member.card()))?;
        }
        let (shares, (handover, package)) = (self.shares(&committee)?, stored.unzip());
        if let Some(shares) = &shares {
            check_seat(&identity, &committee, shares).at(self.0.join(KEYS))?;
        }
        self.seal_reserves(&committee)?;
        let epoch = Epoch::Founded(committee.into());
        let restart = self.restarting(&epoch)?.filter(|_| shares.is_some());
        Ok((
            NodeConfig {
                restart,
                ..NodeConfig::new(self.clone(), identity, epoch, shares, handover)
            },
            package,
        ))
    }

    pub(crate) fn keys_rotate(&self, epoch: &Epoch) -> Result<bool, NodeError> {
        let shares = epoch.committee().map(|committee| self.shares(committee)).transpose()?;
        Ok(shares.flatten().is_some_and(|shares| shares.keys_rotate))
    }

    /// Whether it has shares of any epoch, which a handover would erase.
    pub(crate) fn holds_shares(&self) -> bool {
        self.has(KEYS).unwrap_or(true)
    }

    /// `None` if there are none, or only those of an earlier epoch.
    pub(crate) fn shares(&self, committee: &Committee) -> Result<Option<MemberKeys>, NodeError> {
        let read = |document: &_| {
            let is_current = !MemberKeys::are_outdated(document, committee.keys());
            is_current.then(|| MemberKeys::from_document(document, committee.keys())).transpose()
        };
        Ok(if self.has(KEYS)? { self.load_secret(&self.0.join(KEYS), read)? } else { None })
    }

    pub(crate) fn has(&self, name: &str) -> Result<bool, NodeError> {
        Ok(self.0.join(name).try_exists().at(self.0.join(name))?)
    }

    fn existing(&self, name: &str, made_by: &str) -> Result<PathBuf, NodeError> {
        let path = self.0.join(name);
        if let Ok(false) = path.try_exists() {
            // A new identity would be another member.
            let was_made = made_by == "init"
                && [IDENTITY, MEMBER, GROUP, KEYS].iter().any(|it| self.0.join(it).exists());
            let advice = match was_made {
                true => {
                    "put it back from this node's backup, or else have the member replaced".into()
                }
                false => format!("`quorate node {made_by}` makes it"),
            };
            Err(format!("the file is missing: {advice}")).at(&path)?;
        }
        Ok(path)
    }
}

pub(crate) fn check_seat(
    identity: &Identity,
    committee: &Committee,
    keys: &MemberKeys,
) -> Result<(), String> {
    let seat = seat_of(committee.members(), identity.public_key().as_bytes());
    let index = seat.ok_or("this node's identity key is not in the group file")?;
    committee
        .keys()
        .verify(keys)
        .map_err(|error| format!("the key shares do not fit the group file: {error}"))?;
    if keys.index() != index {
        return Err(format!(
            "this node is member {index}, but the key shares are member {}'s",
            keys.index()
        ));
    }
    let card =
        keys.card_seed.as_ref().map(|seed| CeremonyKey::with_bare_card(seed.expose()).card());
    if card.map_or(keys.keys_rotate, |card| card != committee.members()[index.position()].card()) {
        return Err("the key stored with the shares is not that of this member's card".into());
    }
    Ok(())
}
