//! Telling from the members' answers what became of one request.

use bytes::Bytes;
use quorate_agree::Index;
use quorate_sign::bls::{Bls, BlsG1, Signature};

use crate::{Committee, api::Outcome, service::replies::Fate};

/// What an honest member has said.
pub(super) enum Verdict {
    Settled(Fate, Option<Signature<BlsG1>>),
    Refused(Outcome),
}

/// Each member's latest word.
#[derive(Default)]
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
