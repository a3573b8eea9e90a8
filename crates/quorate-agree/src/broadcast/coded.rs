mod rogue;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Opening;
use crate::{
    Error, Keys, Message, Protocol, Step, StepOf, Summary,
    error::Verdict,
    parts::{Count, Digest, Shard, Shards},
    repaired,
};

/// Reliable broadcast of a large value, after Cachin and Tessaro.
///
/// 1. The sender cuts the value into `n` shards under a Merkle root, of which any `n - 2t` rebuild
///    it, and sends each party its own. Each echoes that to all.
/// 2. With `n - t` echoes under one root, a party rebuilds the value and cuts it up again. If that
///    gives the root, it says to all that it is ready. It also does when `t + 1` are ready.
/// 3. It delivers when `2t + 1` are ready, and it has `n - 2t` shards.
///
/// The root is agreed on as the value is in [`Bracha`](super::Bracha). Some honest party has seen
/// `n - t` echoes, of which `n - 2t` are honest and reach all. It has also checked that the root is
/// one value's, so any of the shards give that value.
///
/// As nothing is signed, the driver must keep the messages of different instances apart.
#[derive(Clone, Debug)]
pub struct Coded {
    opening: Opening,
    echoes: Shards,
    readies: Count<Digest>,
    /// The root that was decoded, and its value if the shards under it were made from one.
    decoded: Option<(Digest, Option<Bytes>)>,
    is_ready: bool,
    is_delivered: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum CodedMessage {
    Send(Shard),
    Echo(Shard),
    Ready(Digest),
}

impl Coded {
    /// One party's side of a broadcast by `sender`.
    pub fn new(keys: &Keys, sender: Index) -> Result<Self, Error> {
        let size = keys.size();
        Ok(Self {
            opening: Opening::new(keys, sender)?,
            echoes: Shards::new(size.n() - 2 * size.t(), size.n()),
            readies: Count::default(),
            decoded: None,
            is_ready: false,
            is_delivered: false,
        })
    }

    fn receive(&mut self, from: Index, message: CodedMessage, step: &mut StepOf<Self>) -> Verdict {
        let Opening { size, me, limit, .. } = self.opening;
        let root = match message {
            CodedMessage::Send(shard) => {
                if self.opening.is_first(from, self.echoes.root(me, &shard, limit)?)? {
                    step.broadcast(CodedMessage::Echo(shard));
                }
                return Ok(());
            }
            CodedMessage::Echo(shard) => self.echoes.add(from, shard, limit)?,
            CodedMessage::Ready(root) => self.readies.add(from, root).map(|_| root)?,
        };
        let (echoes, readies) = (self.echoes.count(&root), self.readies.of(&root));
        if !self.is_ready
            && (readies >= size.one_honest()
                || echoes >= size.all_honest() && self.value(root).is_some())
        {
            self.is_ready = true;
            step.broadcast(CodedMessage::Ready(root));
        }
        if !self.is_delivered
            && readies >= size.honest_majority()
            && echoes >= size.n() - 2 * size.t()
        {
            self.is_delivered = true;
            step.outputs.extend(self.value(root));
        }
        Ok(())
    }

    /// Encoding the value again shows that all other shards under the root give the same one.
    fn value(&mut self, root: Digest) -> Option<Bytes> {
        if self.decoded.as_ref().is_none_or(|(decoded, _)| *decoded != root) {
            let is_whole = |value: &Bytes| {
                value.len() <= self.opening.limit
                    && (!repaired("encode-again") || self.echoes.encode(value).0 == root)
            };
            self.decoded = Some((root, self.echoes.decode(&root).filter(is_whole)));
        }
        self.decoded.as_ref()?.1.clone()
    }
}

impl Protocol for Coded {
    type Input = Bytes;
    type Output = Bytes;
    type Message = CodedMessage;

    fn input(&mut self, value: Bytes) -> Result<StepOf<Self>, Error> {
        self.opening.start(&value)?;
        let shards = self.opening.size.parties().zip(self.echoes.encode(&value).1);
        Ok(Step::build(|step| {
            shards.for_each(|(to, shard)| step.send(to, CodedMessage::Send(shard)))
        }))
    }

    fn message(&mut self, from: Index, message: CodedMessage) -> StepOf<Self> {
        Step::answering(self.opening.size, from, |step| self.receive(from, message, step))
    }

    crate::rogue::forges!();
}

impl Message for CodedMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Send(_) => "send",
            Self::Echo(_) => "echo",
            Self::Ready(_) => "ready",
        })
    }
}
