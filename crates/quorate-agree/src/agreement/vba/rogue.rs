use bytes::Bytes;

use super::{AttemptMessage, Vba, VbaMessage};
use crate::{
    Protocol,
    parts::Staged,
    rogue::{Forgery, Forging},
};

impl Vba {
    /// Broadcasts a proposal that the predicate has not seen.
    pub(crate) fn forge_proposal(
        &mut self,
        value: Bytes,
        forging: &mut Forging<'_>,
    ) -> Option<VbaMessage> {
        let me = self.keys.me();
        let (_, send) = self.proposals[me.position()].input(value).ok()?.messages.pop()?;
        (self.has_input, forging.is_for_all) = (true, true);
        Some(VbaMessage::Proposal(me.get(), send))
    }

    pub(super) fn forged(&mut self, forging: &mut Forging<'_>) -> Option<VbaMessage> {
        let (round, me, size) = (self.backlog.round(), self.keys.me(), self.keys.size());
        let message = match (forging.forgery, forging.below(4)) {
            (Forgery::Hoarded | Forgery::Flood, 0) => {
                return self.backlog.forge(round, forging).map(Into::into);
            }
            (Forgery::Proposal, _) => {
                let left_out = forging.below(size.n() as u64) as usize;
                let row = (0..size.n()).map(|place| u8::from(place != left_out)).collect();
                let commitments = self.commitments.as_mut()?;
                let (_, send) =
                    commitments.broadcasts[me.position()].input(row).ok()?.messages.pop()?;
                (commitments.has_committed, forging.is_for_all) = (true, true);
                return Some(VbaMessage::Commitment(me.get(), send));
            }
            (_, 0) => AttemptMessage::Vote(None),
            (_, 1) => AttemptMessage::Vote(forging.pick(self.valid.values()).cloned()),
            _ => AttemptMessage::Binary(self.attempt.as_mut()?.binary.forge(forging)?),
        };
        Some(Staged::At(forging.near(round), message).into())
    }
}
