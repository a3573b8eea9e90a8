use super::{
    Pbft, PbftMessage,
    slot::{Ballot, SlotMessage},
    view::{NewView, ViewChange},
};
use crate::{
    order::leading::{Relay, join_block},
    parts::{Certificate, Digest, Staged},
    rogue::{Forgery, Forging},
};

impl Pbft {
    pub(super) fn forged(&self, forging: &mut Forging<'_>) -> Option<PbftMessage> {
        let (height, keys) = (self.ledger.height(), &self.ledger.keys);
        let is_far = forging.strays && forging.below(8) == 0;
        let number = if is_far { forging.far(height) } else { forging.near(height + 1) };
        let view = forging.near(self.view.number);
        let sign = |phase, ballot| keys.vote(&self.statement(phase, number, ballot));
        let in_slot = |message| Staged::At(number, message).into();
        Some(match (forging.forgery, forging.below(8)) {
            (Forgery::Hoarded | Forgery::Flood, _) => self.backlog.forge(height, forging)?.into(),
            (Forgery::Vote, 0) => self.ledger.forge_checkpoint(forging)?.into(),
            (Forgery::Vote, _) => {
                let heard = self.slots.get(&number)?.prepares.ballots();
                let ballot = Ballot { view, digest: forging.pick(heard)?.value.digest };
                in_slot(match forging.bit() {
                    true => SlotMessage::Prepare(ballot, sign("prepare", ballot)),
                    false => SlotMessage::Commit(ballot, sign("commit", ballot)),
                })
            }
            (Forgery::Block | Forgery::Proposal, _) => {
                forging.is_for_all = forging.forgery == Forgery::Proposal;
                let block = join_block(&[], forging.junk);
                let vote = sign("prepare", Ballot { view, digest: Digest::of_bytes(&block) });
                in_slot(SlotMessage::PrePrepare(view, block, vote))
            }
            (Forgery::Offer, _) => Relay(forging.batch()).into(),
            (Forgery::Desertion, _) => {
                let (change, proofs) = self.any_view_change(view + 1, forging);
                let is_for_the_primary = forging.to == self.primary(view + 1);
                PbftMessage::ViewChange(change, if is_for_the_primary { proofs } else { vec![] })
            }
            (Forgery::Usurpation, ..3) => PbftMessage::NewView(self.view.new_view.clone()?),
            (Forgery::Usurpation, ahead) => {
                let view = view + ahead - 2;
                let (change, proofs) = self.any_view_change(view, forging);
                let changes = vec![(keys.me().get(), change)];
                PbftMessage::NewView(NewView { view, changes, proofs })
            }
            (Forgery::Nagging, _) => self.ledger.nag(height, forging)?,
        })
    }

    fn any_view_change(
        &self,
        view: u64,
        forging: &mut Forging<'_>,
    ) -> (ViewChange, Vec<Certificate>) {
        let stable = self.ledger.stable().filter(|_| forging.bit()).cloned();
        let (claims, proofs): (Vec<_>, _) = forging.some(self.claims()).into_iter().unzip();
        let statement = self.view_change_statement(view, stable.as_ref(), &claims);
        (ViewChange { view, stable, claims, vote: self.ledger.keys.vote(&statement) }, proofs)
    }
}
