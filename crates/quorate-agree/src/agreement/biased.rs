use bytes::Bytes;
use quorate_sharing::Index;

use super::{Abba, Predicate, abba::AbbaMessage};
use crate::{
    Error, Keys, MAX_VALUE, Protocol, Step, StepOf, error::within, parts::Tag, rogue::Forging,
};

/// [`Abba`], validated and biased to 1. `Some(proof)` stands for 1, and `None` for 0.
///
/// It differs in the first round only. Inputs are pre-voted at once, where 1 is justified by a
/// proof that the predicate accepts and 0 by nothing. And that round's coin is 1.
///
/// Every later vote for 1 goes back to a proof, so 1 is decided only with one. If `t + 1` honest
/// parties propose 1, then 0 cannot gather `n - t` pre-votes, and those who abstain take the coin.
/// So all pre-vote 1 in the second round, and decide it.
///
/// A faulty party with a proof may get 1 decided although all honest ones propose 0. Parties that
/// decide 1 may hold different proofs.
#[derive(Clone, Debug)]
pub struct BiasedAbba {
    pub(crate) abba: Abba,
    predicate: Predicate,
}

impl BiasedAbba {
    /// One party's side of an agreement. `accepts` must be pure, and the same at every party.
    pub fn new(
        keys: &Keys,
        instance: impl AsRef<[u8]>,
        accepts: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        keys.coin()?;
        let predicate = Predicate::new(move |proof| proof.len() <= MAX_VALUE && accepts(proof));
        Ok(Self::inside(keys, keys.tag("biased-abba", instance.as_ref()), predicate))
    }

    pub(super) fn inside(keys: &Keys, tag: Tag, predicate: Predicate) -> Self {
        Self { abba: Abba::inside(keys, tag, Some(predicate.clone())), predicate }
    }

    /// [`Protocol::input`], for a proof that is known to be valid.
    pub(super) fn propose(&mut self, proof: Option<Bytes>) -> Result<StepOf<Self>, Error> {
        let inner = self.abba.propose(proof.is_some(), proof)?;
        Ok(self.with_proofs(inner))
    }

    fn with_proofs(&self, inner: StepOf<Abba>) -> StepOf<Self> {
        Step::build(|step| {
            let bits = step.absorb(inner, |message| message);
            step.outputs.extend(bits.into_iter().map(|bit| self.abba.proof().filter(|_| bit)));
        })
    }
}

impl Protocol for BiasedAbba {
    type Input = Option<Bytes>;
    type Output = Option<Bytes>;
    type Message = AbbaMessage;

    fn input(&mut self, proof: Option<Bytes>) -> Result<StepOf<Self>, Error> {
        if let Some(proof) = &proof {
            within(proof.len(), MAX_VALUE)?;
            self.predicate.accepts(proof).then_some(()).ok_or(Error::InvalidProposal)?;
        }
        self.propose(proof)
    }

    fn message(&mut self, from: Index, message: AbbaMessage) -> StepOf<Self> {
        let inner = self.abba.message(from, message);
        self.with_proofs(inner)
    }

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        self.abba.forge(forging)
    }
}
