use super::{Abc, AbcMessage, batches::Spread};
use crate::{
    parts::Staged,
    rogue::{Forgery, Forging},
};

impl Abc {
    pub(super) fn forged(&mut self, forging: &mut Forging<'_>) -> Option<AbcMessage> {
        let height = self.round.height;
        Some(match (forging.forgery, forging.below(8)) {
            (Forgery::Hoarded | Forgery::Flood, _) => self.backlog.forge(height, forging)?.into(),
            (Forgery::Vote, 0) => self.ledger.forge_checkpoint(forging)?.into(),
            (Forgery::Offer, _) => Spread(forging.near(height), forging.batch()).into(),
            (Forgery::Nagging, _) => self.ledger.nag(height, forging)?,
            _ => Staged::At(height, self.round.forge(forging)?).into(),
        })
    }
}
