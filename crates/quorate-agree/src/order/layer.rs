//! What sealed requests and randomness have in common: once a block and all before it are final,
//! the parties exchange shares, and the block is output when enough are in.

use std::collections::VecDeque;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{Block, Event, Orderer, promise::Promise};
use crate::{
    Error, Message, Record, Step, StepOf, Summary, Target,
    error::Verdict,
    parts::{Backlog, Staged},
    repaired,
    rogue::{Forgery, Forging},
    wire,
};

/// What a layer does to a block.
pub(crate) trait Reveal {
    /// Tells its records from other layers'.
    const NAME: &'static str;

    /// Work that takes one message from each party.
    type Part: Clone + core::fmt::Debug;

    /// The parts of a final block, each with this party's shares.
    fn begin(&self, block: &Block) -> Vec<(Self::Part, Bytes)>;

    fn add(part: &mut Self::Part, from: Index, shares: Bytes) -> Verdict;

    /// Puts the part's result into the block, if enough shares are in.
    fn finish<M>(
        &self,
        part: &mut Self::Part,
        block: &mut Block,
        step: &mut Step<M, Event>,
    ) -> bool;
}

#[derive(Clone, Debug)]
pub(crate) struct Layer<O, R: Reveal> {
    pub inner: O,
    pub reveal: R,
    /// A round is a height.
    backlog: Backlog<Shares>,
    /// The orderer's events, each with its unfinished parts.
    waiting: VecDeque<(Event, Vec<Option<R::Part>>)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum LayerMessage<M> {
    Inner(M),
    Shares(Staged<Shares>),
}

/// One party's shares for a part of a block.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shares(pub(crate) u32, pub(crate) Bytes);

pub(crate) type LayerStep<O> = Step<LayerMessage<<O as crate::Protocol>::Message>, Event>;

impl<O: Orderer, R: Reveal> Layer<O, R> {
    pub fn new(inner: O, reveal: R) -> Self {
        Self { inner, reveal, backlog: Backlog::closed(), waiting: VecDeque::new() }
    }

    /// The height and the position up to which all is output. A layer above must see no further.
    pub fn progress(&self) -> (u64, u64) {
        let first = self.waiting.iter().find_map(|(event, _)| match event {
            Event::Block(block) => Some((block.height - 1, block.entries.first()?.position - 1)),
            _ => None,
        });
        first.unwrap_or((self.inner.height(), self.inner.position()))
    }

    /// Takes a step of the orderer.
    pub fn wrap(&mut self, inner: StepOf<O>) -> LayerStep<O> {
        let mut step = Step::default();
        for event in step.absorb(inner, LayerMessage::Inner) {
            let mut parts = Vec::new();
            match &event {
                Event::Block(block) => {
                    for (number, (part, shares)) in (0..).zip(self.reveal.begin(block)) {
                        parts.push(Some(part));
                        let shares = Shares(number, shares);
                        let promise = || Promise::Sent(R::NAME.into(), wire::encode(&shares));
                        Promise::make(self.inner.config(), block.height, &mut step, promise);
                        self.backlog.send(block.height, Target::All, shares, &mut step);
                    }
                }
                Event::Restore { .. } => self.waiting.clear(),
                Event::Checkpoint { .. } => self.backlog.prune(self.inner.pruned()),
                Event::Refused { .. } | Event::Diverged { .. } | Event::Abstaining { .. } => {
                    step.outputs.push(event);
                    continue;
                }
            }
            self.waiting.push_back((event, parts));
        }
        self.run(&mut step);
        step
    }

    pub fn message(&mut self, from: Index, message: LayerMessage<O::Message>) -> LayerStep<O> {
        match message {
            LayerMessage::Inner(message) => {
                let inner = self.inner.message(from, message);
                self.wrap(inner)
            }
            LayerMessage::Shares(staged) => {
                Step::answering(self.inner.keys().size(), from, |step| {
                    self.backlog.receive(from, staged, step);
                    self.run(step);
                    Ok(())
                })
            }
        }
    }

    fn run(&mut self, step: &mut LayerStep<O>) {
        let height = self.inner.height();
        let first = self.blocks().next().map_or(height + 1, |(block, _)| block.height);
        self.backlog.open(first, height, step);
        while let Some((height, from, Shares(number, shares))) = self.backlog.next() {
            let parts =
                self.blocks().find(|(block, _)| block.height == height).map(|(_, parts)| parts);
            if let Some(Some(part)) = parts.and_then(|parts| parts.get_mut(number as usize)) {
                step.judge(from, R::add(part, from, shares));
            }
        }
        let mut position = 0;
        while let Some((event, parts)) = self.waiting.get_mut(position) {
            if let Event::Block(block) = event {
                parts.iter_mut().for_each(|part| {
                    drop(part.take_if(|part| self.reveal.finish(part, block, step)))
                });
            }
            if parts.iter().all(Option::is_none) {
                step.outputs.extend(self.waiting.remove(position).map(|(event, _)| event));
            } else if repaired("outputs-in-order") {
                break;
            } else {
                position += 1;
            }
        }
    }

    fn blocks(&mut self) -> impl Iterator<Item = (&Block, &mut Vec<Option<R::Part>>)> {
        self.waiting.iter_mut().filter_map(|(event, parts)| match event {
            Event::Block(block) => Some((&*block, parts)),
            _ => None,
        })
    }

    pub fn reconnected(&mut self, peer: Index) -> LayerStep<O> {
        let inner = self.inner.reconnected(peer);
        let mut step = self.wrap(inner);
        if self.inner.keys().size().contains(peer) {
            self.backlog.reconnected(peer, &mut step);
        }
        step
    }

    pub fn recover(&mut self, records: &[Record]) -> Result<LayerStep<O>, Error> {
        let inner = self.inner.recover(records)?;
        // The blocks above the snapshot come again. For those below, slow parties may still ask.
        let restored = match inner.outputs.first() {
            Some(Event::Restore { height, .. }) => *height,
            _ => 0,
        };
        for (height, promise) in Promise::read_all(records)? {
            if let Promise::Sent(name, bytes) = promise
                && name == R::NAME
                && height <= restored
                && let Ok(shares) = wire::decode(&bytes)
            {
                self.backlog.stage(height, Target::All, shares);
            }
        }
        Ok(self.wrap(inner))
    }

    /// The layer's own forgery is to pass one block's shares off as another's.
    pub fn forge(&mut self, forging: &mut Forging<'_>) -> Option<LayerMessage<O::Message>> {
        if forging.forgery != Forgery::Vote || forging.below(4) > 0 {
            return self.inner.forge(forging).map(LayerMessage::Inner);
        }
        let height = self.inner.height();
        let earlier = (height.saturating_sub(8)..=height).flat_map(|it| self.backlog.kept(it));
        let shares = forging.pick(earlier)?.clone();
        Some(Staged::At(forging.near(height + 1), shares).into())
    }
}

impl<M> From<Staged<Shares>> for LayerMessage<M> {
    fn from(staged: Staged<Shares>) -> Self {
        Self::Shares(staged)
    }
}

impl<M: Message> Message for LayerMessage<M> {
    fn summary(&self) -> Summary {
        match self {
            Self::Inner(message) => message.summary(),
            Self::Shares(staged) => staged.summary(),
        }
    }
}

impl Message for Shares {
    fn summary(&self) -> Summary {
        Summary::new("shares")
    }
}

/// Implements `Protocol` and `Orderer` for a struct whose one field is a [`Layer`] over `O`.
macro_rules! layered {
    ($name:ty $(, $parameter:ident: $bound:path)*) => {
        impl<O: $crate::order::Orderer $(, $parameter: $bound)*> $crate::Protocol for $name {
            type Input = $crate::order::Input;
            type Output = $crate::order::Event;
            type Message = $crate::order::layer::LayerMessage<O::Message>;

            fn input(&mut self, input: Self::Input) -> Result<$crate::StepOf<Self>, $crate::Error> {
                let inner = self.0.inner.input(input)?;
                Ok(self.0.wrap(inner))
            }

            fn message(&mut self, from: $crate::Index, message: Self::Message) -> $crate::StepOf<Self> {
                self.0.message(from, message)
            }

            fn timer(&mut self, timer: $crate::Timer) -> $crate::StepOf<Self> {
                let inner = self.0.inner.timer(timer);
                self.0.wrap(inner)
            }

            fn reconnected(&mut self, peer: $crate::Index) -> $crate::StepOf<Self> {
                self.0.reconnected(peer)
            }

            fn recover(&mut self, records: &[$crate::Record]) -> Result<$crate::StepOf<Self>, $crate::Error> {
                self.0.recover(records)
            }

            fn leader(&self) -> Option<$crate::Index> {
                self.0.inner.leader()
            }

            fn forge(&mut self, forging: &mut $crate::rogue::Forging<'_>) -> Option<Self::Message> {
                self.0.forge(forging)
            }
        }

        impl<O: $crate::order::Orderer $(, $parameter: $bound)*> $crate::order::Orderer for $name {
            $crate::order::layer::like_inner!(0);
        }
    };
}
pub(crate) use layered;

/// The methods of `Orderer`, for a struct with a [`Layer`] in this field.
macro_rules! like_inner {
    ($field:tt) => {
        fn keys(&self) -> &$crate::Keys {
            self.$field.inner.keys()
        }

        fn config(&self) -> &$crate::order::Config {
            self.$field.inner.config()
        }

        fn height(&self) -> u64 {
            self.$field.progress().0
        }

        fn position(&self) -> u64 {
            self.$field.progress().1
        }

        fn pruned(&self) -> u64 {
            self.$field.inner.pruned()
        }
    };
}
pub(crate) use like_inner;
