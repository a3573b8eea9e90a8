use quorate_agree::{Index, Size};
use quorate_client::{Charter, Committee, KeySets, Member, Proposal, internal::seat_of};

/// The time for which one set of members and shares keeps the log. The founding is an epoch too,
/// with no number and no keys.
#[derive(Clone, Debug)]
pub(crate) enum Epoch {
    Founding(Charter),
    Founded(Box<Committee>),
}

impl Epoch {
    pub fn committee(&self) -> Option<&Committee> {
        match self {
            Self::Founding(_) => None,
            Self::Founded(committee) => Some(committee),
        }
    }

    pub fn keys(&self) -> Option<&KeySets> {
        self.committee().map(Committee::keys)
    }

    pub fn number(&self) -> Option<u32> {
        self.committee().map(Committee::epoch)
    }

    pub fn members(&self) -> &[Member] {
        match self {
            Self::Founding(charter) => charter.members(),
            Self::Founded(committee) => committee.members(),
        }
    }

    pub fn size(&self) -> Size {
        match self {
            Self::Founding(charter) => charter.size(),
            Self::Founded(committee) => committee.size(),
        }
    }

    /// A hash of all that its members must agree on.
    pub fn digest(&self) -> [u8; 16] {
        match self {
            Self::Founding(charter) => charter.id().as_chunks().0[0],
            Self::Founded(committee) => committee.digest(),
        }
    }

    /// What requests are signed for.
    pub fn log_name(&self) -> Vec<u8> {
        self.committee().map_or_else(|| self.digest().into(), |it| it.chain().hash().into())
    }

    /// What the founders carry out unasked.
    pub fn founding_proposal(&self) -> Proposal {
        Proposal::founding(self.digest(), self.members())
    }

    /// Whether the proposal can end it. Version 1 knows of no members that are restored.
    pub fn admits(&self, proposal: &Proposal, may_restore: bool) -> Result<(), String> {
        if let Some(member) = proposal.restored(self.members()).find(|_| !may_restore) {
            return Err(format!("the card of the member at {} is not its own", member.address()));
        }
        proposal.check(self.digest(), self.members())
    }

    pub fn seat_of(&self, identity: &[u8; 32]) -> Option<Index> {
        seat_of(self.members(), identity)
    }
}
