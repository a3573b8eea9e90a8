//! Founding a committee with no dealer, and changing its shares and members.
//!
//! Members and newcomers speak in [`motion`]s, which go through the log. The replicated [`agenda`]
//! counts approvals, and runs an [`attempt`]: fresh cards, then a ceremony for each key. When all
//! are confirmed, [`governed`] ends the log's era at that block. The old members sign a
//! [`succession`], and whoever holds one moves on. Each node's part is played by its [`steward`].
//!
//! Nodes that do not vote, and those left behind, learn all this over HTTP through their [`scout`].

pub(crate) mod agenda;
pub(crate) mod attempt;
mod ceremonies;
mod charter;
pub(crate) mod desk;
mod errand;
pub(crate) mod governed;
pub(crate) mod motion;
mod offer;
pub(crate) mod proposal;
pub(crate) mod report;
mod role;
mod salvage;
mod scout;
mod steward;
pub(crate) mod succession;
#[cfg(test)]
mod tests;

pub use charter::Charter;
pub use proposal::Proposal;
use quorate_agree::{Index, Size};
pub(crate) use salvage::Salvage;
pub(crate) use steward::Steward;

use crate::{Committee, KeySets, Member, member::seat_of};

/// Who keeps the log: the founders, or the committee of one epoch.
#[derive(Clone, Debug)]
pub(crate) enum Era {
    Founding(Charter),
    Epoch(Box<Committee>),
}

impl Era {
    pub fn committee(&self) -> Option<&Committee> {
        match self {
            Self::Founding(_) => None,
            Self::Epoch(committee) => Some(committee),
        }
    }

    pub fn keys(&self) -> Option<&KeySets> {
        self.committee().map(Committee::keys)
    }

    pub fn epoch(&self) -> Option<u32> {
        self.committee().map(Committee::epoch)
    }

    pub fn members(&self) -> &[Member] {
        match self {
            Self::Founding(charter) => charter.members(),
            Self::Epoch(committee) => committee.members(),
        }
    }

    pub fn size(&self) -> Size {
        match self {
            Self::Founding(charter) => charter.size(),
            Self::Epoch(committee) => committee.size(),
        }
    }

    /// A hash of all that its members must agree on.
    pub fn digest(&self) -> [u8; 16] {
        match self {
            Self::Founding(charter) => charter.id().as_chunks().0[0],
            Self::Epoch(committee) => committee.digest(),
        }
    }

    /// What requests are signed for.
    pub fn log_name(&self) -> Vec<u8> {
        self.committee().map_or_else(|| self.digest().into(), |it| it.chain().hash().into())
    }

    pub fn seat_of(&self, identity: &[u8; 32]) -> Option<Index> {
        seat_of(self.members(), identity)
    }
}

/// "1, 3".
fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
