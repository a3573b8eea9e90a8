use super::{Link, Pace, PaceMessage, Paces, statement};
use crate::{
    Protocol,
    rogue::{Forgery, Forging},
    wire,
};

impl Pace {
    pub fn forge(&mut self, forging: &mut Forging<'_>) -> Option<PaceMessage> {
        let (me, at_the_start) = (self.keys.me(), self.keys.vote(&statement(&self.tag, 0)));
        Some(match (forging.forgery, forging.below(3)) {
            (Forgery::Desertion, 0) => PaceMessage::Pace(Link::empty(), at_the_start),
            (Forgery::Desertion, _) => PaceMessage::Complain,
            (Forgery::Proposal, _) if !self.agreement.has_input() => {
                let heard = forging.some(self.paces.ballots().filter(|pace| pace.from != me));
                let highest = heard.iter().map(|pace| &pace.value).max_by_key(|link| link.slot);
                let signed = heard.iter().map(|it| (it.from.get(), it.value.slot, it.vote.clone()));
                let mut signed: Vec<_> = signed.chain([(me.get(), 0, at_the_start)]).collect();
                signed.sort_by_key(|(party, ..)| *party);
                let paces: Paces = (signed, highest.cloned().unwrap_or_else(Link::empty));
                let value = wire::encode(&paces);
                PaceMessage::Agreement(self.agreement.vba.forge_proposal(value, forging)?)
            }
            _ => PaceMessage::Agreement(self.agreement.vba.forge(forging)?),
        })
    }
}
