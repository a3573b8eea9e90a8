use std::{collections::HashSet, fmt, str::FromStr};

use quorate_agree::{IdentityKey, Size};
use quorate_coin::beacon::{Chain, ChainScheme, Schedule};
use quorate_files::{Document, FileError, JsonWriter, text};
use quorate_group::{Transcript, hex, rand_core::CryptoRng};
use quorate_sharing::{Index, internal::Sink};

use crate::{KeySets, Member, MemberKeys, NodeError, error::invalid};

/// How a committee orders requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// [`Abc`](quorate_agree::order::Abc): no leader, and no assumption about time.
    #[default]
    Async,
    /// [`Pbft`](quorate_agree::order::Pbft): the least delay, while the network is timely.
    Pbft,
    /// [`Hybrid`](quorate_agree::order::Hybrid): a leader's fast lane, over the asynchronous one.
    Hybrid,
}

impl Order {
    /// Every value that this release knows.
    pub const ALL: &[Self] = &[Self::Async, Self::Pbft, Self::Hybrid];

    /// The name in the group file and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Async => "async",
            Self::Pbft => "pbft",
            Self::Hybrid => "hybrid",
        }
    }
}

impl FromStr for Order {
    type Err = NodeError;

    fn from_str(name: &str) -> Result<Self, NodeError> {
        let order = Self::ALL.iter().find(|order| order.name().eq_ignore_ascii_case(name.trim()));
        order
            .copied()
            .ok_or_else(|| invalid(format!("{} is not async, pbft or hybrid", text::quote(name))))
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The group file: the members and their public keys, when rounds are due, and who may write.
///
/// Of `n` members, `t = (n - 1) / 3` may be faulty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Committee {
    size: Size,
    members: Vec<Member>,
    keys: KeySets,
    chain: Chain,
    order: Order,
    clients: Vec<IdentityKey>,
    /// Turned away at the door, but still valid in a batch: some of their requests may be under way.
    revoked: Vec<IdentityKey>,
}

impl Committee {
    const FORMAT: &str = "group";

    /// The largest committee.
    pub const MAX_MEMBERS: usize = Size::MAX_PARTIES;

    /// The most clients that can be admitted at once.
    pub const MAX_CLIENTS: usize = 4096;

    /// Forms a committee with no clients, and deals its keys. Member `i` of the list gets share `i`.
    ///
    /// Whoever runs this could keep the keys, and then predict every coin and read every request.
    pub fn deal<R: CryptoRng + ?Sized>(
        members: Vec<Member>,
        schedule: Schedule,
        order: Order,
        rng: &mut R,
    ) -> Result<(Self, Vec<MemberKeys>), NodeError> {
        let size = check_members(&members).map_err(invalid)?;
        let (keys, shares) = KeySets::deal(size, rng).map_err(invalid)?;
        let mut seed = Transcript::new("genesis-seed").field(keys.digest());
        members.iter().for_each(|member| seed.append(member.identity.as_bytes()));
        let chain = chain(&keys, schedule, seed.digest()).map_err(invalid)?;
        Ok((
            Self { size, members, keys, chain, order, clients: Vec::new(), revoked: Vec::new() },
            shares,
        ))
    }

    /// The members, in the order of their indices.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// How many members there are, and how many may be dead or lying.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The public keys.
    pub fn keys(&self) -> &KeySets {
        &self.keys
    }

    /// What clients need to verify the rounds. Its hash also names the log.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// How requests are ordered.
    pub fn order(&self) -> Order {
        self.order
    }

    /// The clients that may write.
    pub fn clients(&self) -> &[IdentityKey] {
        &self.clients
    }

    /// Lets a client write. The list of clients is not part of the committee's identity.
    pub fn admit(&mut self, client: IdentityKey) -> Result<(), NodeError> {
        if !self.clients.contains(&client) {
            check_clients(self.clients.len() + 1).map_err(invalid)?;
            self.clients.push(client);
            self.revoked.retain(|revoked| *revoked != client);
        }
        Ok(())
    }

    /// Has the members refuse a client's calls. Its requests that are under way are still ordered.
    pub fn revoke(&mut self, client: &IdentityKey) -> Result<(), NodeError> {
        check_clients(self.revoked.len() + 1).map_err(invalid)?;
        self.revoked.extend(self.clients.extract_if(.., |admitted| admitted == client));
        Ok(())
    }

    /// The clients whose requests a member votes for.
    pub(crate) fn signers(&self) -> impl Iterator<Item = IdentityKey> {
        self.clients.iter().chain(&self.revoked).copied()
    }

    /// Moves a member. Where members are is not part of the committee's identity.
    pub fn relocate(&mut self, index: Index, address: &str, url: &str) -> Result<(), NodeError> {
        let member = self.members.get_mut(index.position());
        let member = member.ok_or_else(|| invalid(format!("there is no member {index}")))?;
        *member = Member::new(member.identity, address, url)?;
        Ok(())
    }

    pub(crate) fn indexed_members(&self) -> impl Iterator<Item = (Index, &Member)> {
        self.size.parties().zip(&self.members)
    }

    /// A hash of all that the members must agree on.
    pub(crate) fn digest(&self) -> [u8; 16] {
        let hash = Transcript::new("committee").field(self.chain.hash()).field(self.keys.digest());
        let mut hash = hash.field(self.order.name());
        self.members.iter().for_each(|member| hash.append(member.identity.as_bytes()));
        hash.digest()
    }

    /// The contents of `group.json`.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("chain_hash", &self.chain.hash());
        writer.value("period", self.chain.schedule().period());
        writer.value("genesis_time", self.chain.schedule().genesis_time());
        writer.bytes("genesis_seed", self.chain.genesis_seed());
        writer.value("order", self.order.name());
        writer.value("members", self.members.iter().map(Member::to_fields).collect::<Vec<_>>());
        for (field, keys) in [("clients", &self.clients), ("revoked", &self.revoked)] {
            writer.value(
                field,
                keys.iter().map(|key| hex::encode(key.as_bytes())).collect::<Vec<_>>(),
            );
        }
        self.keys.write(&mut writer);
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
        let size = check_members(&members).map_err(|error| FileError::field("members", error))?;
        let keys = KeySets::read(document, size)?;
        let schedule = Schedule::new(document.value("genesis_time")?, document.value("period")?)?;
        let chain = chain(&keys, schedule, document.hex_array("genesis_seed")?)?;
        if chain.hash() != document.hex_array("chain_hash")? {
            let problem = "it does not match the period, genesis and key, which cannot be changed";
            return Err(FileError::field("chain_hash", problem));
        }
        let order = document
            .value::<String>("order")?
            .parse()
            .map_err(|error| FileError::field("order", error))?;
        let read =
            |field| read_clients(document, field).map_err(|error| FileError::field(field, error));
        Ok(Self {
            size,
            members,
            keys,
            chain,
            order,
            clients: read("clients")?,
            revoked: read("revoked")?,
        })
    }
}

fn chain(keys: &KeySets, schedule: Schedule, genesis_seed: [u8; 32]) -> Result<Chain, FileError> {
    Ok(Chain::new(
        ChainScheme::UnchainedG1,
        keys.beacon.public_key().as_bytes(),
        schedule,
        &genesis_seed,
        "",
    )?)
}

fn read_clients(document: &Document, field: &'static str) -> Result<Vec<IdentityKey>, String> {
    let listed = document.list(field).map_err(|_| "expected a list")?;
    check_clients(listed.len())?;
    let key = |(number, value): (usize, &serde_json::Value)| {
        let bytes = value.as_str().and_then(|text| text::parse_hex(text.as_bytes()).ok());
        let key =
            bytes.and_then(|bytes| IdentityKey::from_bytes(bytes.as_slice().try_into().ok()?).ok());
        key.ok_or_else(|| format!("entry {number} is not an Ed25519 public key in hex"))
    };
    (1..).zip(listed).map(key).collect()
}

fn check_clients(count: usize) -> Result<(), String> {
    let limit = Committee::MAX_CLIENTS;
    (count <= limit).then_some(()).ok_or_else(|| format!("at most {limit} clients can be listed"))
}

fn check_size(n: usize) -> Result<Size, String> {
    Size::of(n)
        .map_err(|_| format!("a committee has 1 to {} members, not {n}", Committee::MAX_MEMBERS))
}

fn check_members(members: &[Member]) -> Result<Size, String> {
    let size = check_size(members.len())?;
    let (mut identities, mut addresses) = (HashSet::new(), HashSet::new());
    for (number, member) in (1..).zip(members) {
        if !identities.insert(member.identity.as_bytes()) {
            return Err(format!("member {number} repeats an earlier member's identity key"));
        }
        if !addresses.insert(&member.address) {
            return Err(format!("member {number} repeats the address {}", member.address));
        }
    }
    Ok(size)
}
