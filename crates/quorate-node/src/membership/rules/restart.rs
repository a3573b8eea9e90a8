//! Giving up a log that has stopped for good. No log can count the approvals for that, so each node
//! counts them for itself, and `n - t` of them convince any other.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{Proposal, internal::wire};

use super::motion::{Act, Motion};
use crate::epoch::Epoch;

#[derive(Clone, Debug)]
pub(crate) struct Approval {
    pub member: Index,
    pub proposal: Proposal,
    pub motion: Bytes,
}

impl Approval {
    /// `None` unless it is a member's, for a restart of this epoch.
    pub fn open(epoch: &Epoch, keys_rotate: bool, bytes: &Bytes) -> Option<Self> {
        let motion: Motion = wire::decode(bytes)?;
        let signed = motion.signed()?;
        let Act::Approve { proposal, .. } = &signed.act else { return None };
        let (member, proposal) =
            (epoch.seat_of(&signed.author)?, Proposal::from_terms(proposal.clone()));
        proposal.restart().filter(|restart| restart.time > 0)?;
        epoch.admits(&proposal, keys_rotate).ok()?;
        motion.verify(epoch, keys_rotate.then(|| epoch.members()[member.position()].card()))?;
        Some(Self { member, proposal, motion: bytes.clone() })
    }
}

/// Of two restarts, the one with the greater rank replaces the other.
pub(crate) fn rank(proposal: &Proposal) -> (u64, [u8; 32]) {
    (proposal.restart().map_or(0, |restart| restart.time), proposal.id())
}

/// The approvals by member, for each restart, in the order of their ranks.
pub(crate) fn tally<'a>(
    approvals: impl Iterator<Item = &'a Approval>,
) -> Vec<BTreeMap<Index, &'a Approval>> {
    let mut restarts = BTreeMap::<_, BTreeMap<_, _>>::new();
    for approval in approvals {
        restarts.entry(rank(&approval.proposal)).or_default().insert(approval.member, approval);
    }
    restarts.into_values().collect()
}
