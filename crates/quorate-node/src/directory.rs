use std::path::{Path, PathBuf};

use quorate_agree::Identity;
use quorate_files::disk::{self, Access, AtPath, Existing, PendingFiles};
use quorate_group::rand_core::CryptoRng;

use crate::{
    Committee, Member, MemberKeys, NodeError, Settings,
    error::invalid,
    identity::{identity_from_document, identity_to_json},
    log::journal::Journal,
};

const IDENTITY: &str = "identity.json";
const MEMBER: &str = "member.json";
const SETTINGS: &str = "node.json";
const GROUP: &str = "group.json";
const KEYS: &str = "keys.json";

/// The directory that holds all of one node's keys, settings and data.
#[derive(Clone, Debug)]
pub struct NodeDir(PathBuf);

/// What a node needs to take part, checked to fit together.
#[derive(Debug)]
pub(crate) struct Membership {
    pub identity: Identity,
    pub committee: Committee,
    pub keys: MemberKeys,
}

impl NodeDir {
    /// Names a directory. Nothing is read yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// The directory.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes a new node: its identity key, its settings, its empty journal, and `member.json`
    /// for the dealer.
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
        let member = Member::new(identity.public_key(), address, url)?;
        let mut files = PendingFiles::create(&self.0)?;
        files.add(IDENTITY, &identity_to_json(&identity), Access::Owner)?;
        files.add(SETTINGS, &settings.to_json(), Access::Public)?;
        files.add(MEMBER, &member.to_json(), Access::Public)?;
        // Only here: an identity whose journal is lost may have voted, and must never get another.
        Journal::create(&self.journal(), member.identity(), &seal)?;
        files.commit()?;
        Ok(member)
    }

    /// Installs the group file and this node's key shares, after checking that they are its own.
    pub fn join(&self, committee: &Committee, keys: &MemberKeys) -> Result<(), NodeError> {
        check_seat(&self.identity()?, committee, keys).map_err(invalid)?;
        let mut files = PendingFiles::create(&self.0)?;
        files.add(KEYS, &keys.to_json(committee.keys()), Access::Owner)?;
        files.add(GROUP, &committee.to_json(), Access::Public)?;
        Ok(files.commit()?)
    }

    /// Replaces the settings, and the clients and the members' addresses with those in `committee`.
    pub fn update(&self, settings: &Settings, committee: &Committee) -> Result<(), NodeError> {
        if committee.digest() != self.committee()?.digest() {
            return Err(invalid("the node belongs to another committee"));
        }
        disk::write(
            &self.0.join(SETTINGS),
            &settings.to_json(),
            Access::Public,
            Existing::Replace,
        )?;
        Ok(disk::write(
            &self.0.join(GROUP),
            &committee.to_json(),
            Access::Public,
            Existing::Replace,
        )?)
    }

    /// Reads `node.json`.
    pub fn settings(&self) -> Result<Settings, NodeError> {
        Ok(disk::load(&self.existing(SETTINGS, "init")?, Settings::from_document)?)
    }

    /// Reads `group.json`.
    pub fn committee(&self) -> Result<Committee, NodeError> {
        Ok(disk::load(&self.existing(GROUP, "join")?, Committee::from_document)?)
    }

    fn identity(&self) -> Result<Identity, NodeError> {
        Ok(disk::load(&self.existing(IDENTITY, "init")?, identity_from_document)?)
    }

    pub(crate) fn membership(&self) -> Result<Membership, NodeError> {
        let (identity, committee) = (self.identity()?, self.committee()?);
        let path = self.existing(KEYS, "join")?;
        let keys =
            disk::load(&path, |document| MemberKeys::from_document(document, committee.keys()))?;
        check_seat(&identity, &committee, &keys).at(path)?;
        Ok(Membership { identity, committee, keys })
    }

    pub(crate) fn journal(&self) -> PathBuf {
        self.0.join("journal")
    }

    fn existing(&self, name: &str, made_by: &str) -> Result<PathBuf, NodeError> {
        let path = self.0.join(name);
        if let Ok(false) = path.try_exists() {
            Err(format!("the file is missing: `quorate node {made_by}` makes it")).at(&path)?;
        }
        Ok(path)
    }
}

fn check_seat(identity: &Identity, committee: &Committee, keys: &MemberKeys) -> Result<(), String> {
    let seat =
        committee.indexed_members().find(|(_, member)| member.identity == identity.public_key());
    let (index, _) = seat.ok_or("this node's identity key is not in the group file")?;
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
    Ok(())
}
