//! An operator's approval of a proposal.

use quorate_agree::IdentityKey;
use quorate_client::{Member, NodeError, Proposal, internal::invalid};

use super::rules::{Act, Motion};
use crate::{epoch::Epoch, now, storage::NodeDir};

impl NodeDir {
    /// Gives this operator's approval, in place of any earlier one. The node, running or started
    /// later, passes it on.
    pub fn approve(&self, proposal: &Proposal) -> Result<(), NodeError> {
        let (identity, committee) = (self.identity()?, self.committee()?);
        let (number, epoch) = (committee.epoch(), Epoch::Founded(committee.into()));
        if epoch.seat_of(identity.public_key().as_bytes()).is_none() {
            return Err(invalid("only the present members approve, and this node is not one"));
        }
        epoch.admits(proposal, true).map_err(invalid)?;
        self.check_restored(&epoch, proposal, &identity.public_key())?;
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
    ) -> Result<(), NodeError> {
        for member in proposal.restored(epoch.members()) {
            let address = member.address();
            if member.standing().is_none() {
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
