use super::{
    Epoch, EpochMessage, Hybrid, HybridMessage,
    lane::{LaneMessage, Link},
    pace::{self, PaceMessage},
};
use crate::{
    order::{
        abc::batches::Spread,
        leading::{Relay, join_block},
        rogue::{Forgery, Forging, Rogue},
    },
    parts::Staged,
};

impl Rogue for Hybrid {
    fn forge(&self, forging: &mut Forging<'_>) -> Option<HybridMessage> {
        let (Epoch { number, lane, round, .. }, ledger) = (&self.epoch, &self.ledger);
        let (in_epoch, highest) =
            (|it: EpochMessage| Staged::At(*number, it).into(), &lane.highest);
        Some(match (forging.forgery, forging.below(3)) {
            (Forgery::Hoarded, 0) => in_epoch(LaneMessage::Certified(highest.clone()).into()),
            (Forgery::Hoarded, _) => {
                let epoch = forging.near(*number);
                forging.pick(self.backlog.kept(epoch))?.into()
            }
            (Forgery::Vote | Forgery::Block, 0) => {
                in_epoch(EpochMessage::Round(round.forge(ledger, forging)?))
            }
            (Forgery::Vote, 1) => ledger.forge_checkpoint(forging)?.into(),
            (Forgery::Vote, _) => {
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
            (Forgery::Desertion, 0) => {
                let vote = ledger.keys.vote(&pace::statement(&lane.tag, 0));
                in_epoch(PaceMessage::Pace(Link::empty(), vote).into())
            }
            (Forgery::Desertion, _) => in_epoch(PaceMessage::Complain.into()),
            (Forgery::Nagging, _) => ledger.nag(*number, forging)?,
        })
    }
}
