use super::{
    Pbft, PbftMessage,
    slot::{Ballot, SlotMessage},
    view::ViewChange,
};
use crate::{
    order::{
        leading::{Relay, join_block},
        rogue::{Forgery, Forging, Rogue},
    },
    parts::{Digest, Staged},
};

impl Rogue for Pbft {
    fn forge(&self, forging: &mut Forging<'_>) -> Option<PbftMessage> {
        let (height, keys) = (self.ledger.height(), &self.ledger.keys);
        let (number, view) = (forging.near(height + 1), forging.near(self.view.number));
        let sign = |phase, ballot| keys.vote(&self.statement(phase, number, ballot));
        let in_slot = |message| Staged::At(number, message).into();
        Some(match (forging.forgery, forging.below(8)) {
            (Forgery::Hoarded, _) => {
                let round = forging.near(height);
                forging.pick(self.backlog.kept(round))?.into()
            }
            (Forgery::Vote, 0) => self.ledger.forge_checkpoint(forging)?.into(),
            (Forgery::Vote, _) => {
                let heard = self.slots.get(&number)?.prepares.ballots();
                let ballot = Ballot { view, digest: forging.pick(heard)?.value.digest };
                in_slot(match forging.below(2) {
                    0 => SlotMessage::Prepare(ballot, sign("prepare", ballot)),
                    _ => SlotMessage::Commit(ballot, sign("commit", ballot)),
                })
            }
            (Forgery::Block, _) => {
                let block = join_block(&[], forging.junk);
                let vote = sign("prepare", Ballot { view, digest: Digest::of_bytes(&block) });
                in_slot(SlotMessage::PrePrepare(view, block, vote))
            }
            (Forgery::Offer, _) => Relay(forging.batch()).into(),
            (Forgery::Desertion, _) => {
                let stable = self.ledger.stable().filter(|_| forging.below(2) == 0).cloned();
                let vote = keys.vote(&self.view_change_statement(view + 1, stable.as_ref(), &[]));
                let change = ViewChange { view: view + 1, stable, claims: Vec::new(), vote };
                PbftMessage::ViewChange(change, Vec::new())
            }
            (Forgery::Nagging, _) => self.ledger.nag(height, forging)?,
        })
    }
}
