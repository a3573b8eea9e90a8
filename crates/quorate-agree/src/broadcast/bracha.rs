use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Opening;
use crate::{
    Error, Keys, Message, Protocol, Step, StepOf, Summary,
    error::Verdict,
    parts::{Count, Digest},
    repaired,
};

/// Bracha's reliable broadcast (Cachin's Algorithm 3). It uses no signatures.
///
/// Unlike the printed one, a party echoes only the first value and delivers only once. As nothing
/// is signed, the driver must keep the messages of different instances apart.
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
