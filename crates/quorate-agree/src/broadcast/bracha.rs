use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Opening;
use crate::{
    Error, Keys, Message, Protocol, Step, StepOf, Summary,
    error::Verdict,
    parts::{Count, Digest},
    repaired,
    rogue::Forging,
};

/// Bracha's reliable broadcast (Cachin's Algorithm 3). It uses no signatures.
///
/// 1. The sender sends its value to all, and each party echoes the first that it gets to all.
/// 2. A party says to all that it is ready for a value, once: when a quorum has echoed it, or `t +
///    1` are ready for it.
/// 3. It delivers when `2t + 1` are ready.
///
/// Two quorums share an honest party, who echoes once, and the first honest party to be ready has
/// seen a quorum. So the honest are ready for one value only. Whoever delivers has heard `t + 1`
/// honest parties, whom all will hear. Then all the honest are ready, and all deliver.
///
/// As printed, a party echoes every value and may deliver twice. As nothing is signed, the driver
/// must keep the messages of different instances apart.
#[derive(Clone, Debug)]
pub struct Bracha {
    opening: Opening,
    echoes: Count<Digest>,
    readies: Count<Digest>,
    is_ready: bool,
    is_delivered: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum BrachaMessage {
    Send(Bytes),
    Echo(Bytes),
    Ready(Bytes),
}

impl Bracha {
    /// One party's side of a broadcast by `sender`.
    pub fn new(keys: &Keys, sender: Index) -> Result<Self, Error> {
        Ok(Self::inside(keys, sender, Opening::new(keys, sender)?.limit))
    }

    pub(crate) fn inside(keys: &Keys, sender: Index, limit: usize) -> Self {
        Self {
            opening: Opening::inside(keys, sender, limit),
            echoes: Count::default(),
            readies: Count::default(),
            is_ready: false,
            is_delivered: false,
        }
    }

    fn receive(&mut self, from: Index, message: BrachaMessage, step: &mut StepOf<Self>) -> Verdict {
        let size = self.opening.size;
        match message {
            BrachaMessage::Send(value) => {
                if self.opening.is_first(from, self.opening.digest(&value)?)? {
                    step.broadcast(BrachaMessage::Echo(value));
                }
            }
            BrachaMessage::Echo(value) => {
                if self.echoes.add(from, self.opening.digest(&value)?)? >= size.quorum() {
                    self.get_ready(&value, step);
                }
            }
            BrachaMessage::Ready(value) => {
                let readies = self.readies.add(from, self.opening.digest(&value)?)?;
                if readies >= size.one_honest() {
                    self.get_ready(&value, step);
                }
                let may_deliver = !self.is_delivered || !repaired("deliver-once");
                if readies >= size.honest_majority() && may_deliver {
                    self.is_delivered = true;
                    step.outputs.push(value);
                }
            }
        }
        Ok(())
    }

    fn get_ready(&mut self, value: &Bytes, step: &mut StepOf<Self>) {
        if !self.is_ready {
            self.is_ready = true;
            step.broadcast(BrachaMessage::Ready(value.clone()));
        }
    }
}

impl Protocol for Bracha {
    type Input = Bytes;
    type Output = Bytes;
    type Message = BrachaMessage;

    fn input(&mut self, value: Bytes) -> Result<StepOf<Self>, Error> {
        self.opening.start(&value)?;
        Ok(Step::build(|step| step.broadcast(BrachaMessage::Send(value))))
    }

    fn message(&mut self, from: Index, message: BrachaMessage) -> StepOf<Self> {
        Step::answering(self.opening.size, from, |step| self.receive(from, message, step))
    }

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        let kinds = [BrachaMessage::Send, BrachaMessage::Echo, BrachaMessage::Ready];
        Some(forging.pick(kinds.into_iter())?(forging.value()))
    }
}

impl Message for BrachaMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Send(_) => "send",
            Self::Echo(_) => "echo",
            Self::Ready(_) => "ready",
        })
    }
}
