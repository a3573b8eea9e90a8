//! An operator's approval of a proposal.

use quorate_client::{NodeError, Proposal, internal::invalid};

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
        epoch.admits(proposal).map_err(invalid)?;
        let last = self.approval(&epoch)?.and_then(|motion| Motion::time(&motion)).unwrap_or(0);
        let time = last.saturating_add(1).max(now().as_micros() as u64);
        let act = Act::Approve { time, proposal: proposal.terms().clone() };
        self.store_approval(number, &act.sign(&epoch, &identity))
    }
}
