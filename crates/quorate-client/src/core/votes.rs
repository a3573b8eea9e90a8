//! Telling from the members' answers what became of one request.

use bytes::Bytes;
use quorate_agree::Index;
use quorate_sign::bls::{Bls, BlsG1, Signature};

use crate::{
    Committee, Submission,
    api::{
        answer::{Answer, Fate, Outcome},
        envelope::signed_message,
    },
};

/// What an honest member has said.
#[derive(Debug)]
pub(super) enum Verdict {
    /// With the signature and the randomness, if they are wanted.
    Settled(Fate, Option<Signature<BlsG1>>, Option<[u8; 32]>),
    Refused(Outcome),
}

/// Each member's latest word, and the randomness that came with it.
#[derive(Debug, Default)]
pub(super) struct Votes(Vec<(Index, Outcome, Option<[u8; 32]>)>);

impl Votes {
    /// `t + 1` members that say the same include an honest one. For a certificate, their shares
    /// must also give the reply key's signature.
    pub fn add(
        &mut self,
        from: Index,
        outcome: Outcome,
        committee: &Committee,
        submission: &Submission,
    ) -> Option<Verdict> {
        self.0.retain(|(member, ..)| *member != from);
        self.0.push(match outcome {
            Outcome::Executed(answer, share, randomness) => {
                (from, Outcome::Settled(Fate::Answered(answer), share), Some(randomness))
            }
            outcome => (from, outcome, None),
        });
        let (needed, (_, outcome, _)) = (committee.size().one_honest(), self.0.last()?);
        let Outcome::Settled(fate, _) = outcome else {
            // Members that have not been told of a new client yet are no reason to give up.
            let is_final = !matches!(outcome, Outcome::Pending | Outcome::Overloaded);
            return (is_final && self.count(outcome) >= committee.size().all_honest())
                .then(|| Verdict::Refused(outcome.clone()));
        };
        if self.those_for(fate).count() < needed {
            return None;
        }
        let answer = match fate {
            Fate::Answered(answer) if answer.request == submission.digest => answer,
            _ => return Some(Verdict::Settled(fate.clone(), None, None)),
        };

        let (mut signature, mut randomness) = (None, None);
        if submission.wants.randomness {
            let said = || self.those_for(fate).filter_map(|(.., randomness)| randomness);
            randomness = said().find(|it| said().filter(|other| other == it).count() >= needed);
            let lacking = self.those_for(fate).count() - said().count();
            if randomness.is_none() && committee.size().n() - lacking >= needed {
                return None;
            }
        }
        if submission.wants.signature {
            let message = signed_message(&committee.chain().hash(), &submission.request, answer);
            let mut collector = BlsG1::collector(&committee.keys().reply, &message);
            for (member, share, _) in self.those_for(fate) {
                // A bad share only fails to count.
                drop(collector.add_bytes(member.into(), share.as_deref().unwrap_or_default()));
            }
            signature = Some(*collector.output()?);
        }
        Some(Verdict::Settled(fate.clone(), signature, randomness))
    }

    pub fn count(&self, outcome: &Outcome) -> usize {
        self.0.iter().filter(|(_, other, _)| other == outcome).count()
    }

    /// The answer that this many members give, though it may lack what is wanted with it.
    pub fn answer_of(&self, members: usize) -> Option<&Answer> {
        self.0.iter().find_map(|(_, outcome, _)| match outcome {
            Outcome::Settled(fate @ Fate::Answered(answer), _) => {
                (self.those_for(fate).count() >= members).then_some(answer)
            }
            _ => None,
        })
    }

    fn those_for(
        &self,
        fate: &Fate,
    ) -> impl Iterator<Item = (Index, &Option<Bytes>, Option<[u8; 32]>)> {
        self.0.iter().filter_map(move |(member, outcome, randomness)| match outcome {
            Outcome::Settled(other, share) if other == fate => Some((*member, share, *randomness)),
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests {
    use quorate_agree::order::{Request, RequestId};
    use quorate_sharing::Object;

    use super::*;
    use crate::{
        Ticket,
        api::{answer::Kind, submission::Wants},
        testing,
    };

    /// How many of these words it takes to give a verdict.
    fn words_needed(
        committee: &Committee,
        wants: Wants,
        words: &[(usize, &Outcome)],
    ) -> Option<usize> {
        let id = RequestId { client: [2; 32], number: 1 };
        let (ticket, request) = (Ticket { number: 1, nonce: [0; 8] }, Request::unsigned(id, 0, ""));
        let submission = Submission { ticket, request: request.unwrap(), digest: [1; 32], wants };
        let mut votes = Votes::default();
        let decides = |&(member, outcome): &(usize, &Outcome)| {
            let member = Index::new(member).unwrap();
            votes.add(member, outcome.clone(), committee, &submission).is_some()
        };
        words.iter().position(decides).map(|place| place + 1)
    }

    #[test]
    fn a_fate_takes_t_plus_one_members_and_a_refusal_n_minus_t() {
        let committee = testing::committee(4).committee;
        let needed = |words: &[_]| words_needed(&committee, Wants::default(), words);
        let [void, forgotten] = &[Fate::Void, Fate::Forgotten].map(|it| Outcome::Settled(it, None));
        assert_eq!(needed(&[(1, void), (1, void), (2, forgotten), (3, void)]), Some(4));
        assert_eq!(needed(&[(1, void), (1, &Outcome::Pending), (2, void)]), None);

        let (no, other) = (&Outcome::NotAdmitted, &Outcome::Refused);
        assert_eq!(needed(&[(1, no), (2, no), (2, no), (3, other), (4, no)]), Some(5));
        for wait in [&Outcome::Pending, &Outcome::Overloaded] {
            assert_eq!(needed(&[1, 2, 3, 4].map(|member| (member, wait))), None);
        }
    }

    #[test]
    fn a_certificate_waits_for_t_plus_one_good_shares() {
        let fixture = testing::committee(4);
        let answer =
            Answer { position: 1, request: [1; 32], kind: Kind::Application, result: "yes".into() };
        let word = |member: usize, message: &[u8]| {
            let keys = &fixture.shares[member - 1];
            let share = BlsG1::share(&keys.reply, message).to_bytes();
            Outcome::Settled(Fate::Answered(answer.clone()), Some(share.into()))
        };
        let message = answer.message(&fixture.committee.chain().hash());
        let (lie, first, second) = (word(1, b"no"), word(2, &message), word(3, &message));
        let words = [(1, &lie), (2, &first), (3, &second)];
        assert_eq!(words_needed(&fixture.committee, Wants::default(), &words), Some(2));
        let wants = Wants { signature: true, randomness: false };
        assert_eq!(words_needed(&fixture.committee, wants, &words), Some(3));
    }

    #[test]
    fn randomness_takes_t_plus_one_members_too() {
        let answer =
            Answer { position: 1, request: [1; 32], kind: Kind::Application, result: "".into() };
        let [lie, truth] = &[6, 7].map(|it| Outcome::Executed(answer.clone(), None, [it; 32]));
        let without = &Outcome::Settled(Fate::Answered(answer), None);
        let words = [(1, lie), (1, lie), (2, truth), (3, without), (4, truth)];
        let wants = Wants { signature: false, randomness: true };
        assert_eq!(words_needed(&testing::committee(4).committee, wants, &words), Some(5));
        // As in a committee of the first release, there is none to wait for.
        let words = [1, 2, 3, 4].map(|member| (member, without));
        assert_eq!(words_needed(&testing::committee(4).committee, wants, &words), Some(3));
    }
}
