//! Telling from the members' answers what became of one request.

use bytes::Bytes;
use quorate_agree::Index;
use quorate_sign::bls::{Bls, BlsG1, Signature};

use crate::{
    Committee,
    api::answer::{Fate, Outcome},
};

/// What an honest member has said.
#[derive(Debug)]
pub(super) enum Verdict {
    Settled(Fate, Option<Signature<BlsG1>>),
    Refused(Outcome),
}

/// Each member's latest word.
#[derive(Debug, Default)]
pub(super) struct Votes(Vec<(Index, Outcome)>);

impl Votes {
    /// `t + 1` members that say the same include an honest one. For a certificate, their shares
    /// must also give the reply key's signature.
    pub fn add(
        &mut self,
        from: Index,
        outcome: Outcome,
        committee: &Committee,
        wants_signature: bool,
    ) -> Option<Verdict> {
        self.0.retain(|(member, _)| *member != from);
        self.0.push((from, outcome));
        let (needed, (_, outcome)) = (committee.size().one_honest(), self.0.last()?);
        let Outcome::Settled(fate, _) = outcome else {
            // Members that have not been told of a new client yet are no reason to give up.
            let is_final = !matches!(outcome, Outcome::Pending | Outcome::Overloaded);
            let count = self.0.iter().filter(|(_, other)| other == outcome).count();
            return (is_final && count >= committee.size().all_honest())
                .then(|| Verdict::Refused(outcome.clone()));
        };
        let shares = || {
            self.0
                .iter()
                .filter_map(|(member, other)| share_for(fate, other).map(|share| (*member, share)))
        };
        if shares().count() < needed {
            return None;
        }
        let (Fate::Answered(answer), true) = (fate, wants_signature) else {
            return Some(Verdict::Settled(fate.clone(), None));
        };
        let mut collector =
            BlsG1::collector(&committee.keys().reply, &answer.message(&committee.chain().hash()));
        for (member, share) in shares() {
            // A bad share only fails to count.
            drop(collector.add_bytes(member.into(), share.as_deref().unwrap_or_default()));
        }
        collector.output().map(|signature| Verdict::Settled(fate.clone(), Some(*signature)))
    }

    pub fn count(&self, outcome: &Outcome) -> usize {
        self.0.iter().filter(|(_, other)| other == outcome).count()
    }
}

fn share_for<'a>(fate: &Fate, outcome: &'a Outcome) -> Option<&'a Option<Bytes>> {
    match outcome {
        Outcome::Settled(other, share) if other == fate => Some(share),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use quorate_sharing::Object;

    use super::*;
    use crate::{
        api::answer::{Answer, Kind},
        testing,
    };

    /// How many of these words it takes to give a verdict.
    fn words_needed(
        committee: &Committee,
        wants_signature: bool,
        words: &[(usize, &Outcome)],
    ) -> Option<usize> {
        let mut votes = Votes::default();
        let decides = |&(member, outcome): &(usize, &Outcome)| {
            let member = Index::new(member).unwrap();
            votes.add(member, outcome.clone(), committee, wants_signature).is_some()
        };
        words.iter().position(decides).map(|place| place + 1)
    }

    #[test]
    fn a_fate_takes_t_plus_one_members_and_a_refusal_n_minus_t() {
        let committee = testing::committee(4).committee;
        let needed = |words: &[_]| words_needed(&committee, false, words);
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
        assert_eq!(words_needed(&fixture.committee, false, &words), Some(2));
        assert_eq!(words_needed(&fixture.committee, true, &words), Some(3));
    }
}
