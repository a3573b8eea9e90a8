use super::{
    Abc, AbcMessage,
    batches::Spread,
    round::{Round, RoundMessage},
};
use crate::{
    order::{
        ledger::Ledger,
        rogue::{Forgery, Forging, Rogue},
    },
    parts::{Digest, Staged},
};

impl Round {
    /// Vouches for a batch that it may not hold, or announces one that it may not have spread.
    pub fn forge(&self, ledger: &Ledger, forging: &mut Forging<'_>) -> Option<RoundMessage> {
        if forging.forgery != Forgery::Vote {
            return Some(RoundMessage::Announce(Digest::of_bytes(&forging.batch())));
        }
        let (owner, digest) = self.announced.iter().find(|(owner, _)| *owner == forging.to)?;
        Some(RoundMessage::Acknowledge(ledger.keys.vote(&self.holding(owner, *digest))))
    }
}

impl Rogue for Abc {
    fn forge(&self, forging: &mut Forging<'_>) -> Option<AbcMessage> {
        let height = self.round.height;
        Some(match (forging.forgery, forging.below(8)) {
            (Forgery::Hoarded, _) => {
                let round = forging.near(height);
                forging.pick(self.backlog.kept(round))?.into()
            }
            (Forgery::Vote, 0) => self.ledger.forge_checkpoint(forging)?.into(),
            (Forgery::Vote | Forgery::Block | Forgery::Desertion, _) => {
                Staged::At(height, self.round.forge(&self.ledger, forging)?).into()
            }
            (Forgery::Offer, _) => Spread(forging.near(height), forging.batch()).into(),
            (Forgery::Nagging, _) => self.ledger.nag(height, forging)?,
        })
    }
}
