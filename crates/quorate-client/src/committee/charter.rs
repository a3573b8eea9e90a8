use quorate_agree::{IdentityKey, Size};
use quorate_coin::beacon::Schedule;
use quorate_files::{Document, FileError, JsonWriter};
use quorate_group::Transcript;

use super::{
    Committee, KeySets, Member, Order, Proposal,
    admission::Clients,
    member::{check_members, hash_members, read_checked_members, write_members},
};
use crate::{NodeError, error::invalid};

/// A committee that has no keys yet. Nodes that join it generate the keys
/// together, and then each writes the group file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Charter {
    size: Size,
    members: Vec<Member>,
    schedule: Schedule,
    order: Order,
    clients: Clients,
}

impl Charter {
    const FORMAT: &str = "charter";

    /// A charter with no clients, for up to [`Proposal::MAX_MEMBERS`].
    pub fn new(members: Vec<Member>, schedule: Schedule, order: Order) -> Result<Self, NodeError> {
        Proposal::check_size(members.len()).map_err(invalid)?;
        let size = check_members(&members).map_err(invalid)?;
        Ok(Self { size, members, schedule, order, clients: Clients::default() })
    }

    /// Lets a client write, once the committee is there.
    pub fn admit(&mut self, client: IdentityKey) -> Result<(), NodeError> {
        self.clients.admit(client, &self.members).map_err(invalid)
    }

    /// The members, in the order of their indices.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// How many members there are, and how many may be dead or lying.
    pub fn size(&self) -> Size {
        self.size
    }

    /// A hash of the members' keys, the schedule and the order, for the operators to compare.
    pub fn id(&self) -> [u8; 32] {
        let hash = Transcript::new("charter")
            .field(self.schedule.genesis_time().to_be_bytes())
            .field(self.schedule.period().to_be_bytes())
            .field(self.order.name());
        hash_members(hash, &self.members).digest()
    }

    /// `members` have their cards for the next ceremony.
    #[doc(hidden)]
    pub fn fulfil(&self, members: Vec<Member>, keys: KeySets) -> Result<Committee, NodeError> {
        Committee::new(members, keys, self.schedule, self.order, self.clients.clone())
    }

    /// The contents of `charter.json`.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.value("period", self.schedule.period());
        writer.value("genesis_time", self.schedule.genesis_time());
        writer.value("order", self.order.name());
        write_members(&self.members, &mut writer);
        self.clients.write(&mut writer);
        writer.finish()
    }

    /// Reads `charter.json`.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let members = read_checked_members(document)?;
        let schedule = Schedule::new(document.value("genesis_time")?, document.value("period")?)?;
        let charter = Self::new(members, schedule, Order::read(document)?)
            .map_err(|error| FileError::field("members", error))?;
        Ok(Self { clients: Clients::read(document)?, ..charter })
    }
}
