use bytes::Bytes;
use quorate_sharing::Index;

use super::{
    Input,
    chains::{Chain, Chains},
};
use crate::{Error, Keys, MAX_VALUE, Protocol, Size, Step, StepOf};

/// Terminating reliable broadcast with signatures, for any number of faulty parties.
///
/// After `f + 1` rounds every party outputs the one value that it has extracted, or `None` to say
/// that the sender is faulty.
#[derive(Clone, Debug)]
pub struct SignedTrb {
    size: Size,
    pub(crate) chains: Chains,
}

impl SignedTrb {
    /// One party's side of a broadcast by `sender`. `f < n` takes the place of the keys' `t`.
    pub fn new(
        keys: &Keys,
        instance: impl AsRef<[u8]>,
        sender: Index,
        f: usize,
    ) -> Result<Self, Error> {
        let tag = keys.tag("signed-trb", instance.as_ref());
        Ok(Self { size: keys.size(), chains: Chains::new(keys, tag, sender, f, MAX_VALUE)? })
    }
}

impl Protocol for SignedTrb {
    type Input = Input<Bytes>;
    type Output = Option<Bytes>;
    type Message = Chain;

    fn input(&mut self, input: Input<Bytes>) -> Result<StepOf<Self>, Error> {
        let mut step = Step::default();
        match input {
            Input::Value(value) => self.chains.start(Some(value))?,
            Input::Tick if self.chains.is_over() => {}
            Input::Tick => {
                self.chains.tick(|chain| chain, &mut step);
                if self.chains.is_over() {
                    step.outputs.push(if let [only] = &self.chains.extracted[..] {
                        Some(only.clone())
                    } else {
                        None
                    });
                }
            }
        }
        Ok(step)
    }

    fn message(&mut self, from: Index, chain: Chain) -> StepOf<Self> {
        Step::answering(self.size, from, |_| self.chains.receive(from, chain))
    }
}
