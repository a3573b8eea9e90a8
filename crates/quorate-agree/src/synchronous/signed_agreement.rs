use bytes::Bytes;
use quorate_sharing::Index;

use super::{
    Input,
    chains::{Chain, Chains},
};
use crate::{Error, Keys, Protocol, Size, Step, StepOf, parts::Tag, repaired, rogue::Forging};

/// Authenticated agreement on a primary's bit (Wattenhofer's Algorithm 26.2), for any number of
/// faulty parties.
///
/// It is [`SignedTrb`](super::SignedTrb) in which only 1 is ever signed. A party that extracts it
/// relays it, decides 1 and stops. One that has not after `f + 1` rounds decides 0.
///
/// All the honest extract it or none does, as there: the relay goes out before a party stops. An
/// honest primary with 0 signs nothing, so nobody can show 1. A faulty primary can dictate the bit.
#[derive(Clone, Debug)]
pub struct SignedAgreement {
    size: Size,
    pub(crate) chains: Chains,
    is_decided: bool,
}

impl SignedAgreement {
    /// One party's side of an agreement. `f < n` takes the place of the keys' `t`.
    pub fn new(
        keys: &Keys,
        instance: impl AsRef<[u8]>,
        primary: Index,
        f: usize,
    ) -> Result<Self, Error> {
        Self::inside(keys, keys.tag("signed-agreement", instance.as_ref()), primary, f)
    }

    pub(super) fn inside(keys: &Keys, tag: Tag, primary: Index, f: usize) -> Result<Self, Error> {
        // The empty value stands for 1, and no other fits.
        Ok(Self {
            size: keys.size(),
            chains: Chains::new(keys, tag, primary, f, 0)?,
            is_decided: false,
        })
    }
}

impl Protocol for SignedAgreement {
    type Input = Input<bool>;
    type Output = bool;
    type Message = Chain;

    fn input(&mut self, input: Input<bool>) -> Result<StepOf<Self>, Error> {
        let mut step = Step::default();
        match input {
            Input::Value(bit) => self.chains.start(bit.then(Bytes::new))?,
            Input::Tick if self.is_decided => {}
            Input::Tick => {
                self.chains.tick(|chain| chain, &mut step);
                let is_one = !self.chains.extracted.is_empty();
                self.is_decided = is_one || self.chains.is_over();
                step.outputs.extend(self.is_decided.then_some(is_one));
                if !repaired("relay-before-stopping") {
                    step.messages.retain(|(_, chain): &(_, Chain)| chain.signatures.len() == 1);
                }
            }
        }
        Ok(step)
    }

    fn message(&mut self, from: Index, chain: Chain) -> StepOf<Self> {
        Step::answering(self.size, from, |_| self.chains.receive(from, chain))
    }

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        Some(self.chains.forge(forging))
    }
}
