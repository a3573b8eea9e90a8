use quorate_agree::{Identity, Index};
use quorate_client::MemberKeys;

use super::directory::StoredHandover;
use crate::epoch::Epoch;

/// Who a node is in one epoch: its keys and its committee, checked to fit together.
#[derive(Debug)]
pub(crate) struct NodeConfig {
    pub identity: Identity,
    pub epoch: Epoch,
    /// `None` at a founder, a newcomer, one that has left, and one that has lost them.
    pub shares: Option<MemberKeys>,
    pub handover: Option<StoredHandover>,
}

impl NodeConfig {
    pub fn seat(&self) -> Option<Index> {
        self.epoch.seat_of(self.identity.public_key().as_bytes())
    }

    pub fn has_links(&self) -> bool {
        self.shares.is_some() || self.epoch.committee().is_none()
    }

    /// In a word, and in a sentence.
    pub fn role(&self) -> (&'static str, &'static str) {
        match (&self.epoch, self.seat(), &self.shares) {
            (Epoch::Founding(_), ..) => ("founder", "this node's committee is generating its keys"),
            (_, _, Some(_)) => ("member", "this node is a member"),
            (_, Some(_), _) => (
                "without shares",
                "this node has no shares, and gets them back in the next refresh",
            ),
            (_, None, _) => {
                ("outside", "this node is not a member: it has yet to join, or has left")
            }
        }
    }

    /// Whether its group file came by hand, so that its shares may be in a package it has not seen.
    pub fn awaits_handover(&self) -> bool {
        self.epoch.number() > Some(0) && self.shares.is_none() && self.handover.is_none()
    }
}
