use super::{
    Epoch, EpochMessage, Hybrid, HybridMessage,
    lane::{LaneMessage, Link},
};
use crate::{
    order::{
        abc::batches::Spread,
        leading::{Relay, join_block},
    },
    parts::Staged,
    rogue::{Forgery, Forging},
};

impl Hybrid {
    pub(super) fn forged(&mut self, forging: &mut Forging<'_>) -> Option<HybridMessage> {
        let (Epoch { number, lane, pace, round, .. }, ledger) = (&mut self.epoch, &self.ledger);
        let (in_epoch, highest) =
            (|it: EpochMessage| Staged::At(*number, it).into(), &lane.highest);
        Some(match (forging.forgery, forging.below(4)) {
            (Forgery::Hoarded, 0) => in_epoch(LaneMessage::Certified(highest.clone()).into()),
            (Forgery::Hoarded | Forgery::Flood, _) => self.backlog.forge(*number, forging)?.into(),
            (Forgery::Vote | Forgery::Block, 0)
            | (Forgery::Proposal | Forgery::Usurpation, 0 | 1) => {
                in_epoch(EpochMessage::Round(round.forge(forging)?))
            }
            (Forgery::Vote, 1) => ledger.forge_checkpoint(forging)?.into(),
            (Forgery::Vote, 2) => {
                let (slot, digest) = (highest.slot + 1, ledger.any_digest(forging)?);
                let vote =
                    ledger.keys.vote(&Link::statement(&ledger.keys, &lane.tag, slot, digest));
                in_epoch(LaneMessage::Vote(slot, vote).into())
            }
            (Forgery::Block, _) => {
                let block = join_block(&highest.digest.0, forging.junk);
                in_epoch(LaneMessage::Propose(highest.clone(), block).into())
            }
            (Forgery::Offer, 0) => Spread(forging.near(round.height), forging.batch()).into(),
            (Forgery::Offer, _) => Relay(forging.batch()).into(),
            (Forgery::Nagging, _) => ledger.nag(*number, forging)?,
            (Forgery::Vote | Forgery::Desertion | Forgery::Proposal | Forgery::Usurpation, _) => {
                in_epoch(pace.forge(forging)?.into())
            }
        })
    }
}
