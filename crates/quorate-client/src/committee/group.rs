use quorate_agree::{IdentityKey, Size};
use quorate_coin::beacon::{Chain, ChainScheme, Schedule};
use quorate_files::{CoinReceipt, Document, FileError, JsonWriter, Receipt};
use quorate_group::{Transcript, rand_core::CryptoRng};
use quorate_sharing::{Index, internal::Sink};

use super::{
    KeySets, Member, MemberKeys, Order,
    admission::{Clients, Edition},
    member::{check_members, hash_members, read_members, write_members},
};
use crate::{NodeError, error::invalid};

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
    clients: Clients,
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
    /// A [`Charter`](crate::Charter) needs no dealer.
    pub fn deal<R: CryptoRng + ?Sized>(
        members: Vec<Member>,
        schedule: Schedule,
        order: Order,
        rng: &mut R,
    ) -> Result<(Self, Vec<MemberKeys>), NodeError> {
        let size = check_members(&members).map_err(invalid)?;
        let (keys, shares) = KeySets::deal(size, rng).map_err(invalid)?;
        Ok((Self::new(members, keys, schedule, order, Clients::default())?, shares))
    }

    pub(crate) fn new(
        members: Vec<Member>,
        keys: KeySets,
        schedule: Schedule,
        order: Order,
        clients: Clients,
    ) -> Result<Self, NodeError> {
        let size = check_members(&members).map_err(invalid)?;
        let seed = hash_members(Transcript::new("genesis-seed").field(keys.digest()), &members);
        let chain = chain(&keys, schedule, seed.digest()).map_err(invalid)?;
        Ok(Self { size, members, keys, chain, order, clients })
    }

    /// The same committee in another epoch.
    pub(crate) fn succeeded_by(
        &self,
        members: &[Member],
        keys: KeySets,
        order: Order,
    ) -> Option<Self> {
        let size = check_members(members).ok()?;
        (keys.fit(size) && keys.share_public_keys_with(&self.keys)).then_some(())?;
        let mut next = Self { size, members: members.into(), keys, order, ..self.clone() };
        next.take_settings_of(self);
        Some(next)
    }

    /// Takes what an operator may edit: the clients, and where the members are that both list.
    #[doc(hidden)]
    pub fn take_settings_of(&mut self, other: &Self) {
        let placed = |member: &Member| {
            let known = other.members.iter().find(|known| known.identity == member.identity);
            Member {
                card: member.card,
                standing: member.standing.clone(),
                ..known.unwrap_or(member).clone()
            }
        };
        let members: Vec<_> = self.members.iter().map(placed).collect();
        if check_members(&members).is_ok() {
            self.members = members;
        }
        let agreed = other.clients.agreed.clone().or(self.clients.agreed.take());
        self.clients = Clients { agreed, ..other.clients.clone() };
    }

    /// Of the agreed list that the clients here last followed.
    #[doc(hidden)]
    pub fn edition(&self) -> Option<Edition> {
        self.clients.agreed.as_ref().map(|agreed| agreed.edition)
    }

    /// Follows a later list that the members have agreed on. With `None`, they have lost theirs.
    #[doc(hidden)]
    pub fn follow_clients(&mut self, agreed: Option<(Edition, Vec<IdentityKey>)>) {
        match agreed {
            Some((edition, list)) => self.clients.follow(edition, list),
            None => self.clients.agreed = None,
        }
    }

    /// How often its shares have been made anew. The public keys are the same in every epoch.
    pub fn epoch(&self) -> u32 {
        self.keys.reply.epoch()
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
        &self.clients.admitted
    }

    /// Lists a client. In a node's own group file that is its operator's vote, and `n - t` votes let
    /// the client write. The list is not part of the committee's identity.
    pub fn admit(&mut self, client: IdentityKey) -> Result<(), NodeError> {
        self.clients.admit(client, &self.members).map_err(invalid)
    }

    /// Takes a client off the list. In a node's own group file that is a vote too.
    pub fn revoke(&mut self, client: &IdentityKey) -> Result<(), NodeError> {
        self.clients.revoke(client).map_err(invalid)
    }

    /// The clients whose requests a member votes for, until the members have agreed on a list.
    #[doc(hidden)]
    pub fn signers(&self) -> impl Iterator<Item = IdentityKey> {
        self.clients.admitted.iter().chain(&self.clients.revoked).copied()
    }

    /// Moves a member. Where members are is not part of the committee's identity.
    pub fn relocate(&mut self, index: Index, address: &str, url: &str) -> Result<(), NodeError> {
        let member = self.members.get_mut(index.position());
        let member = member.ok_or_else(|| invalid(format!("there is no member {index}")))?;
        let standing = member.standing.clone();
        *member = Member { standing, ..Member::new(member.identity, member.card, address, url)? };
        Ok(())
    }

    #[doc(hidden)]
    pub fn indexed_members(&self) -> impl Iterator<Item = (Index, &Member)> {
        self.size.parties().zip(&self.members)
    }

    /// A hash of all that the members must agree on.
    #[doc(hidden)]
    pub fn digest(&self) -> [u8; 16] {
        let hash = Transcript::new("committee").field(self.chain.hash()).field(self.keys.digest());
        hash_members(hash.field(self.order.name()), &self.members).digest()
    }

    /// The contents of `group.json`.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("chain_hash", &self.chain.hash());
        writer.value("period", self.chain.schedule().period());
        writer.value("genesis_time", self.chain.schedule().genesis_time());
        writer.bytes("genesis_seed", self.chain.genesis_seed());
        writer.value("order", self.order.name());
        write_members(&self.members, &mut writer);
        self.clients.write(&mut writer);
        self.keys.write(&mut writer);
        writer.finish()
    }

    /// Reads the group file at `path`.
    #[cfg(feature = "disk")]
    pub fn load(path: impl AsRef<std::path::Path>) -> Result<Self, NodeError> {
        Ok(quorate_files::disk::load(path.as_ref(), Self::from_document)?)
    }

    /// Checks that this committee made the draw, in any epoch, and that these are its winners.
    pub fn verify_receipt(&self, receipt: &Receipt) -> Result<(), NodeError> {
        Document::parse(&self.to_json()).and_then(|group| receipt.verify(&group)).map_err(invalid)
    }

    /// Checks that this committee gave the coin, in any epoch.
    pub fn verify_coin(&self, receipt: &CoinReceipt) -> Result<(), NodeError> {
        Document::parse(&self.to_json()).and_then(|group| receipt.verify(&group)).map_err(invalid)
    }

    pub(crate) fn without_clients(self) -> Self {
        Self { clients: Clients::default(), ..self }
    }

    /// Reads `group.json`.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let (members, size) = read_members(document)?;
        let keys = KeySets::read(document, size)?;
        let schedule = Schedule::new(document.value("genesis_time")?, document.value("period")?)?;
        let chain = chain(&keys, schedule, document.hex_array("genesis_seed")?)?;
        if chain.hash() != document.hex_array("chain_hash")? {
            let problem = "it does not match the period, genesis and key, which cannot be changed";
            return Err(FileError::field("chain_hash", problem));
        }
        let (order, clients) = (Order::read(document)?, Clients::read(document)?);
        Ok(Self { size, members, keys, chain, order, clients })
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
