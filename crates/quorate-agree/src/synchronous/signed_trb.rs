use bytes::Bytes;
use quorate_sharing::Index;

use super::{
    Input,
    chains::{Chain, Chains},
};
use crate::{Error, Keys, MAX_VALUE, Protocol, Size, Step, StepOf, rogue::Forging};

/// Terminating reliable broadcast with signatures, by Dolev and Strong, for any number of faulty
/// parties.
///
/// 1. In round 1 the sender signs its value, and sends it to all.
/// 2. At the end of round `r`, a party extracts each new value that has `r` different signatures,
///    the sender's first. It adds its own, and relays the value in the next round.
/// 3. After `f + 1` rounds it outputs the one value that it has extracted, or `None` to say that
///    the sender is faulty.
///
/// What an honest party extracts before the last round, all extract in the next, unless they have
/// two already. What it extracts in the last has `f + 1` signatures, so an honest party has relayed
/// it before. An honest sender signs one value, so that is all that can be extracted.
///
/// As printed, relaying has no bound. Two values already prove the sender faulty, so here a party
/// relays no third. Signatures name the instance.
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
                        Some(only.value.clone())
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

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        Some(self.chains.forge(forging))
    }
}
