use std::{collections::HashSet, net::SocketAddr};

use quorate_coin::beacon::{BeaconKey, Chain, ChainScheme, Schedule};
use quorate_files::{Document, FileError, JsonWriter, text};
use quorate_group::{Transcript, hex, rand_core::CryptoRng};
use quorate_sharing::{Index, KeyShare, PublicKeySet, Scheme, internal::Sink};
use serde_json::json;

use crate::{
    NodeError,
    error::invalid,
    identity::{IdentityKey, read_identity_key},
};

/// A node's public card: its identity key, and where the other members reach it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub(crate) identity: IdentityKey,
    pub(crate) address: String,
}

impl Member {
    const FORMAT: &str = "member";

    /// The Ed25519 public key that authenticates the node's links.
    pub fn identity(&self) -> &[u8; 32] {
        &self.identity
    }

    /// `host:port`, for QUIC over UDP.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// The contents of `member.json`.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("identity", &self.identity);
        writer.value("address", &self.address);
        writer.finish()
    }

    /// Reads `member.json`.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        Self::from_fields(document)
    }

    fn from_fields(document: &Document) -> Result<Self, FileError> {
        Ok(Self {
            identity: read_identity_key(document)?,
            address: read_address(document, "address")?,
        })
    }
}

pub(crate) fn read_address(document: &Document, field: &'static str) -> Result<String, FileError> {
    check_address(&document.value::<String>(field)?).map_err(|error| FileError::field(field, error))
}

/// The address without surrounding spaces, if it is an IP address or a host name, with a port.
pub(crate) fn check_address(address: &str) -> Result<String, String> {
    let address = address.trim();
    let is_named = address.rsplit_once(':').is_some_and(|(host, port)| {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
        (1..=253).contains(&host.len()) && host.chars().all(allowed) && port.parse::<u16>().is_ok()
    });
    if is_named || address.parse::<SocketAddr>().is_ok() {
        Ok(address.into())
    } else {
        Err(format!("{} is not of the form host:port", text::quote(address)))
    }
}

/// The group file: who the members are, their public keys, and when rounds are due.
///
/// Of `n` members, `t = (n - 1) / 3` may be faulty, and a round takes `n - t` shares.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Committee {
    members: Vec<Member>,
    beacon_keys: PublicKeySet<BeaconKey>,
    chain: Chain,
}

impl Committee {
    const FORMAT: &str = "group";

    /// The largest committee.
    pub const MAX_MEMBERS: usize = 256;

    /// Forms a committee, and deals its beacon key. Member `i` of the list gets share `i`.
    ///
    /// Whoever runs this could keep the key, and then predict every round.
    pub fn deal<R: CryptoRng + ?Sized>(
        members: Vec<Member>,
        schedule: Schedule,
        rng: &mut R,
    ) -> Result<(Self, Vec<KeyShare<BeaconKey>>), NodeError> {
        check_members(&members).map_err(invalid)?;
        let n = members.len();
        let (beacon_keys, shares) = BeaconKey::deal(n - faults(n), n, rng).map_err(invalid)?;
        let mut seed = Transcript::new("genesis-seed").field(beacon_keys.id().to_bytes());
        members.iter().for_each(|member| seed.append(member.identity));
        let committee =
            Self::new(members, beacon_keys, schedule, seed.digest()).map_err(invalid)?;
        Ok((committee, shares))
    }

    fn new(
        members: Vec<Member>,
        beacon_keys: PublicKeySet<BeaconKey>,
        schedule: Schedule,
        genesis_seed: [u8; 32],
    ) -> Result<Self, FileError> {
        let (n, threshold) = (members.len(), beacon_keys.threshold());
        if (threshold.k(), threshold.n()) != (n - faults(n), n) {
            let problem =
                format!("{n} members need a {} of {n} key, not {threshold}", n - faults(n));
            return Err(FileError::field("beacon_keys", problem));
        }
        let key = beacon_keys.public_key().as_bytes();
        let chain = Chain::new(ChainScheme::UnchainedG1, key, schedule, &genesis_seed, "")?;
        Ok(Self { members, beacon_keys, chain })
    }

    /// The members, in the order of their indices.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// How many members may be dead or lying while the rounds keep coming.
    pub fn tolerated_faults(&self) -> usize {
        faults(self.members.len())
    }

    /// The beacon's key set.
    pub fn beacon_keys(&self) -> &PublicKeySet<BeaconKey> {
        &self.beacon_keys
    }

    /// What clients need to verify the rounds.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// Moves a member. Addresses are not part of the committee's identity or its chain hash.
    pub fn set_address(&mut self, index: Index, address: &str) -> Result<(), NodeError> {
        self.beacon_keys.threshold().check(index).map_err(invalid)?;
        self.members[index.position()].address = check_address(address).map_err(invalid)?;
        Ok(())
    }

    pub(crate) fn indexed_members(&self) -> impl Iterator<Item = (Index, &Member)> {
        self.beacon_keys.threshold().indices().zip(&self.members)
    }

    /// A hash of all that the members must agree on.
    pub(crate) fn digest(&self) -> [u8; 16] {
        let mut hash = Transcript::new("committee")
            .field(self.chain.hash())
            .field(self.beacon_keys.id().to_bytes());
        self.members.iter().for_each(|member| hash.append(member.identity));
        hash.digest()
    }

    /// The contents of `group.json`.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("chain_hash", &self.chain.hash());
        writer.value("period", self.chain.schedule().period());
        writer.value("genesis_time", self.chain.schedule().genesis_time());
        writer.bytes("genesis_seed", self.chain.genesis_seed());
        let card = |member: &Member| json!({"address": member.address, "identity": hex::encode(&member.identity)});
        writer.value("members", self.members.iter().map(card).collect::<Vec<_>>());
        writer.nested("beacon_keys", &quorate_files::to_json(&self.beacon_keys));
        writer.finish()
    }

    /// Reads `group.json`.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let cards = document.list("members")?;
        check_size(cards.len()).map_err(|error| FileError::field("members", error))?;
        let member = |card: &serde_json::Value| {
            let fields = card.as_object().ok_or(FileError::field("members", "expected objects"))?;
            Member::from_fields(&fields.clone().into())
        };
        let members: Vec<_> = cards.iter().map(member).collect::<Result<_, _>>()?;
        check_members(&members).map_err(|error| FileError::field("members", error))?;
        let committee = Self::new(
            members,
            document.nested("beacon_keys")?.object()?,
            Schedule::new(document.value("genesis_time")?, document.value("period")?)?,
            document.hex_array("genesis_seed")?,
        )?;
        if committee.chain.hash() != document.hex_array("chain_hash")? {
            let problem = "it does not match the period, genesis and key, which cannot be changed";
            return Err(FileError::field("chain_hash", problem));
        }
        Ok(committee)
    }
}

fn faults(n: usize) -> usize {
    n.saturating_sub(1) / 3
}

fn check_size(n: usize) -> Result<(), String> {
    if !(1..=Committee::MAX_MEMBERS).contains(&n) {
        return Err(format!("a committee has 1 to {} members, not {n}", Committee::MAX_MEMBERS));
    }
    Ok(())
}

fn check_members(members: &[Member]) -> Result<(), String> {
    check_size(members.len())?;
    let (mut identities, mut addresses) = (HashSet::new(), HashSet::new());
    for (number, member) in (1..).zip(members) {
        if !identities.insert(member.identity) {
            return Err(format!("member {number} repeats an earlier member's identity key"));
        }
        if !addresses.insert(&member.address) {
            return Err(format!("member {number} repeats the address {}", member.address));
        }
    }
    Ok(())
}
