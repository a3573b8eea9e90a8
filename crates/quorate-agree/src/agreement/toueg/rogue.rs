use super::{RoundMessage, SecondVote, Toueg, TouegMessage};
use crate::{
    broadcast::BrachaMessage,
    parts::Staged,
    rogue::{Forgery, Forging},
    wire,
};

impl Toueg {
    pub(super) fn forged(&self, forging: &mut Forging<'_>) -> Option<TouegMessage> {
        let (round, bit, me) = (forging.near(self.backlog.round()), forging.bit(), self.keys.me());
        let own = self.keys.vote(&self.first_vote(round, bit));
        let message = match forging.forgery {
            Forgery::Hoarded | Forgery::Flood => {
                return self.backlog.forge(round, forging).map(Into::into);
            }
            Forgery::Desertion => return Some(TouegMessage::Decide(bit)),
            Forgery::Vote | Forgery::Nagging => RoundMessage::First(bit, own),
            _ => {
                let heard = self.rounds.get(&round)?.first_votes.ballots();
                let others = heard.filter(|ballot| ballot.from != me);
                let others = others.map(|it| (it.from.get(), it.value, it.vote.clone()));
                let mut proof = forging.some(others);
                proof.push((me.get(), bit, own));
                proof.sort_by_key(|(signer, ..)| *signer);
                forging.is_for_all = forging.bit();
                let value = wire::encode(&SecondVote { bit, proof });
                RoundMessage::Second(me.get(), BrachaMessage::Send(value))
            }
        };
        Some(Staged::At(round, message).into())
    }
}
