//! An operator's approval of a proposal.

use quorate_agree::IdentityKey;
use quorate_client::{
    Member, NodeError, Proposal,
    internal::{Standing, invalid},
};

use super::rules::{Act, Motion};
use crate::{epoch::Epoch, now, storage::NodeDir};

impl NodeDir {
    /// Gives this operator's approval, in place of any earlier one. The node, running or started
    /// later, passes it on.
    pub fn approve(&self, proposal: &Proposal) -> Result<(), NodeError> {
        self.approve_restoring(proposal, &[])
    }

    /// The same for a proposal that [restores](Proposal::restoring) members. Each new card must be
    /// among the `fingerprints`, as you have them from those members' operators.
    pub fn approve_restoring(
        &self,
        proposal: &Proposal,
        fingerprints: &[&str],
    ) -> Result<(), NodeError> {
        if proposal.restart().is_some() {
            return Err(invalid("a restart takes `quorate node approve`, which checks it"));
        }
        self.approve_any(proposal, fingerprints)
    }

    pub(crate) fn approve_any(
        &self,
        proposal: &Proposal,
        fingerprints: &[&str],
    ) -> Result<(), NodeError> {
        let (identity, committee) = (self.identity()?, self.committee()?);
        let (number, epoch) = (committee.epoch(), Epoch::Founded(committee.into()));
        if epoch.seat_of(identity.public_key().as_bytes()).is_none() {
            return Err(invalid("only the present members approve, and this node is not one"));
        }
        epoch.admits(proposal, true).map_err(invalid)?;
        self.check_restored(&epoch, proposal, &identity.public_key(), fingerprints)?;
        let last = self.approval(&epoch)?.and_then(|motion| Motion::time(&motion)).unwrap_or(0);
        let time = last.saturating_add(1).max(now().as_micros() as u64);
        let act = Act::Approve { time, proposal: proposal.terms().clone() };
        let cards: Vec<_> =
            proposal.members().iter().filter_map(Member::standing).cloned().collect();
        self.store_approval(number, &act.sign(&epoch, &identity), &cards)
    }

    fn check_restored(
        &self,
        epoch: &Epoch,
        proposal: &Proposal,
        own: &IdentityKey,
        fingerprints: &[&str],
    ) -> Result<(), NodeError> {
        for member in proposal.restored(epoch.members()) {
            let (address, digits) =
                (member.address(), |text: &str| text.trim().replace(['-', ' '], "").to_lowercase());
            let has_signed =
                |it: &Standing| it.owner == *member.identity().as_bytes() && !it.is_of(member);
            if !self.keys_rotate(epoch)? && !self.standings(epoch).iter().any(has_signed) {
                return Err(invalid(
                    "this committee has not moved over from version 1, where a plain refresh restores a member",
                ));
            } else if !fingerprints.iter().any(|it| digits(it) == digits(&member.fingerprint())) {
                return Err(invalid(format!(
                    "it gives the shares of the member at {address} to a new card; get that card's fingerprint \
                     from the member's operator, and give it with --restore"
                )));
            } else if member.standing().is_none() {
                return Err(invalid(format!(
                    "the new card of the member at {address} is not signed"
                )));
            } else if member.identity() == own && self.key_of(&member.card())?.is_none() {
                return Err(invalid(
                    "it gives this member a new card that this node did not make: someone else has its identity key",
                ));
            }
        }
        Ok(())
    }
}
