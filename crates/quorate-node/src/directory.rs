use std::path::{Path, PathBuf};

use quorate_coin::beacon::BeaconKey;
use quorate_files::{
    Document, FileError, JsonWriter,
    disk::{self, Access, AtPath, Existing, PendingFiles},
};
use quorate_group::rand_core::CryptoRng;
use quorate_sharing::KeyShare;

use crate::{
    Committee, Member, NodeError,
    committee::{check_address, read_address},
    error::invalid,
    identity::Identity,
};

const IDENTITY: &str = "identity.json";
const MEMBER: &str = "member.json";
const SETTINGS: &str = "node.json";
const GROUP: &str = "group.json";
const BEACON_KEY: &str = "beacon-share.json";

/// Where a node listens. Only its operator needs to know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    listen: String,
    http: String,
}

impl Settings {
    const FORMAT: &str = "node";

    /// Takes `host:port` for the links to other members (UDP) and for HTTP (TCP).
    pub fn new(listen: &str, http: &str) -> Result<Self, NodeError> {
        Ok(Self {
            listen: check_address(listen).map_err(invalid)?,
            http: check_address(http).map_err(invalid)?,
        })
    }

    /// The UDP address for links.
    pub fn listen(&self) -> &str {
        &self.listen
    }

    /// The TCP address for HTTP.
    pub fn http(&self) -> &str {
        &self.http
    }

    pub(crate) fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        Ok(Self {
            listen: read_address(document, "listen")?,
            http: read_address(document, "http")?,
        })
    }

    fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.value("listen", &self.listen);
        writer.value("http", &self.http);
        writer.finish()
    }
}

/// The directory that holds all of one node's keys, settings and data.
#[derive(Clone, Debug)]
pub struct NodeDir(PathBuf);

/// What a node needs to take part, checked to fit together.
#[derive(Debug)]
pub(crate) struct Membership {
    pub identity: Identity,
    pub committee: Committee,
    pub beacon_key: KeyShare<BeaconKey>,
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

    /// Makes a new node: its identity key, its settings, and `member.json` for the dealer.
    ///
    /// `address` is where the other members will reach it. An existing node is never overwritten.
    pub fn init<R: CryptoRng + ?Sized>(
        &self,
        address: &str,
        settings: &Settings,
        rng: &mut R,
    ) -> Result<Member, NodeError> {
        let identity = Identity::generate(rng);
        let member = Member {
            identity: identity.public_key(),
            address: check_address(address).map_err(invalid)?,
        };
        let mut files = PendingFiles::create(&self.0)?;
        files.add(IDENTITY, &identity.to_json(), Access::Owner)?;
        files.add(SETTINGS, &settings.to_json(), Access::Public)?;
        files.add(MEMBER, &member.to_json(), Access::Public)?;
        files.commit()?;
        Ok(member)
    }

    /// Installs the group file and this node's key share, after checking that they are its own.
    pub fn join(
        &self,
        committee: &Committee,
        beacon_key: &KeyShare<BeaconKey>,
    ) -> Result<(), NodeError> {
        check_seat(&self.identity()?, committee, beacon_key).map_err(invalid)?;
        let mut files = PendingFiles::create(&self.0)?;
        files.add(BEACON_KEY, &quorate_files::to_json(beacon_key), Access::Owner)?;
        files.add(GROUP, &committee.to_json(), Access::Public)?;
        Ok(files.commit()?)
    }

    /// Replaces the settings, and the members' addresses with those in `committee`.
    pub fn relocate(&self, settings: &Settings, committee: &Committee) -> Result<(), NodeError> {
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
        Ok(disk::load(&self.existing(IDENTITY, "init")?, Identity::from_document)?)
    }

    pub(crate) fn membership(&self) -> Result<Membership, NodeError> {
        let (identity, committee) = (self.identity()?, self.committee()?);
        let path = self.existing(BEACON_KEY, "join")?;
        let beacon_key = disk::load(&path, |document| document.object())?;
        check_seat(&identity, &committee, &beacon_key).at(path)?;
        Ok(Membership { identity, committee, beacon_key })
    }

    fn existing(&self, name: &str, made_by: &str) -> Result<PathBuf, NodeError> {
        let path = self.0.join(name);
        if let Ok(false) = path.try_exists() {
            Err(format!("the file is missing: `quorate node {made_by}` makes it")).at(&path)?;
        }
        Ok(path)
    }
}

fn check_seat(
    identity: &Identity,
    committee: &Committee,
    key: &KeyShare<BeaconKey>,
) -> Result<(), String> {
    let seat =
        committee.indexed_members().find(|(_, member)| member.identity == identity.public_key());
    let (index, _) = seat.ok_or("this node's identity key is not in the group file")?;
    committee
        .beacon_keys()
        .verify_key_share(key)
        .map_err(|error| format!("the key share does not fit the group file: {error}"))?;
    if key.index() != index {
        return Err(format!(
            "this node is member {index}, but the key share is member {}'s",
            key.index()
        ));
    }
    Ok(())
}
