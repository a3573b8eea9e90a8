use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{Input, SignedAgreement, chains::Chain};
use crate::{Error, Keys, Message, Offence, Protocol, Size, Step, StepOf, Summary, rogue::Forging};

/// Binary agreement with correct-input validity, for `f < n / 2`.
///
/// Parties 1 to `2f + 1` are each the primary of a [`SignedAgreement`], all in the same rounds, and
/// the majority of those is the decision. A party with no input counts as 0.
///
/// All agree on each instance, and so on the majority. That has `f + 1` primaries, one of them
/// honest, so it is an honest party's input.
#[derive(Clone, Debug)]
pub struct ParallelAgreement {
    size: Size,
    me: Index,
    instances: Vec<SignedAgreement>,
    decided: Vec<bool>,
}

/// A chain, and whose instance it belongs to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParallelMessage(pub(crate) u16, pub(crate) Chain);

impl ParallelAgreement {
    /// One party's side of an agreement. `f` takes the place of the keys' `t`.
    pub fn new(keys: &Keys, instance: impl AsRef<[u8]>, f: usize) -> Result<Self, Error> {
        let (size, tag) = (keys.size(), keys.tag("parallel-agreement", instance.as_ref()));
        if f > (size.n() - 1) / 2 {
            return Err(Error::TooManyFaults { n: size.n(), t: f, needs: "f < n / 2" });
        }
        let instances = size
            .parties()
            .take(2 * f + 1)
            .map(|primary| SignedAgreement::inside(keys, tag, primary, f));
        Ok(Self {
            size,
            me: keys.me(),
            instances: instances.collect::<Result<_, _>>()?,
            decided: Vec::new(),
        })
    }
}

impl Protocol for ParallelAgreement {
    type Input = Input<bool>;
    type Output = bool;
    type Message = ParallelMessage;

    fn input(&mut self, input: Input<bool>) -> Result<StepOf<Self>, Error> {
        let (mut step, before) = (Step::default(), self.decided.len());
        for (primary, instance) in self.size.parties().zip(&mut self.instances) {
            if input == Input::Tick || primary == self.me {
                let inner = instance.input(input.clone())?;
                self.decided
                    .extend(step.absorb(inner, |chain| ParallelMessage(primary.get(), chain)));
            }
        }
        if before < self.decided.len() && self.decided.len() == self.instances.len() {
            step.outputs
                .push(2 * self.decided.iter().filter(|&&bit| bit).count() > self.decided.len());
        }
        Ok(step)
    }

    fn message(
        &mut self,
        from: Index,
        ParallelMessage(primary, chain): ParallelMessage,
    ) -> StepOf<Self> {
        Step::answering(self.size, from, |_| {
            let instance = self.instances.get_mut(self.size.party(primary)?.position());
            instance.ok_or(Offence::Malformed)?.chains.receive(from, chain)
        })
    }

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        let (primary, instance) = forging.pick(self.size.parties().zip(&self.instances))?;
        Some(ParallelMessage(primary.get(), instance.chains.forge(forging)))
    }
}

impl Message for ParallelMessage {
    fn summary(&self) -> Summary {
        self.1.summary()
    }
}
