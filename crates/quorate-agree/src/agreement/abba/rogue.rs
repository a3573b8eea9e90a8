use super::{Abba, AbbaMessage, Decision, Justification, RoundMessage};
use crate::{
    parts::{Certificate, Staged},
    rogue::{Forgery, Forging},
};

impl Abba {
    pub(super) fn forged(&self, forging: &mut Forging<'_>) -> Option<AbbaMessage> {
        if matches!(forging.forgery, Forgery::Hoarded | Forgery::Flood) {
            return self.backlog.forge(self.backlog.round(), forging).map(Into::into);
        }
        let (round, bit) = (forging.near(self.backlog.round()), forging.bit());
        let sign = |statement| self.keys.vote(&statement);
        let message = match forging.below(6) {
            0 => RoundMessage::PreProcess(bit, sign(self.pre_process(bit))),
            1 | 2 => {
                let why = self.any_justification(forging);
                RoundMessage::PreVote(bit, why, sign(self.pre_vote(round, bit)))
            }
            3 => {
                let vote = sign(self.main_vote(round, Some(bit)));
                RoundMessage::MainVote(bit, self.any_certificate(forging), vote)
            }
            4 => {
                let both = [(); 2].map(|()| self.any_justification(forging));
                RoundMessage::Abstain(both, sign(self.main_vote(round, None)))
            }
            _ => {
                let (certificate, proof) =
                    (self.any_certificate(forging), self.proof().filter(|_| bit));
                return Some(AbbaMessage::Decide(Decision { round, bit, certificate, proof }));
            }
        };
        Some(Staged::At(round, message).into())
    }

    fn any_justification(&self, forging: &mut Forging<'_>) -> Justification {
        let held = forging.pick(self.round.justified.iter().flatten());
        match (held, forging.below(8)) {
            (Some(held), ..5) => held.clone(),
            (_, 5) => Justification::Hard(self.any_certificate(forging)),
            (_, 6) => Justification::Soft(self.any_certificate(forging)),
            _ => Justification::External(self.proof().filter(|_| forging.bit())),
        }
    }

    fn any_certificate(&self, forging: &mut Forging<'_>) -> Certificate {
        use Justification::*;
        let justifying = self.round.justified.iter().flatten().filter_map(|why| match why {
            Inputs(certificate) | Hard(certificate) | Soft(certificate) => Some(certificate),
            External(_) => None,
        });
        let all = justifying.chain(self.round.certified.iter().flatten());
        forging.pick(all).cloned().unwrap_or_default()
    }
}
