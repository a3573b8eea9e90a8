use super::{Ledger, LedgerMessage, transfer::RESERVE};
use crate::{
    parts::{Digest, Staged},
    rogue::Forging,
};

impl Ledger {
    pub fn forge_checkpoint(&self, forging: &mut Forging<'_>) -> Option<LedgerMessage> {
        let height = self.stable_height() + forging.below(4) * self.config.checkpoint_interval;
        Some(self.own_vote(height, self.any_digest(forging)?))
    }

    pub fn any_digest(&self, forging: &mut Forging<'_>) -> Option<Digest> {
        forging.pick(self.store.digests())
    }

    pub fn nag<M, W>(&self, round: u64, forging: &mut Forging<'_>) -> Option<W>
    where
        W: From<LedgerMessage> + From<Staged<M>>,
    {
        let coming = self.stable_height() + forging.below(4) * self.config.checkpoint_interval;
        Some(match forging.below(5) {
            0 => Staged::Again(forging.near(round)).into(),
            1 => Staged::Missed(forging.near(round)).into(),
            2 => Staged::Missed(u64::MAX).into(),
            3 => LedgerMessage::Want(RESERVE, coming).into(),
            _ => LedgerMessage::Want(self.any_digest(forging)?, forging.near(self.height)).into(),
        })
    }
}
