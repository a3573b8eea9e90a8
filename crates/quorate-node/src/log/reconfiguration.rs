//! The layer at which an epoch's log ends.
//!
//! It lies under the layers for sealed requests and randomness. So nothing that is ordered after
//! the last block is ever opened or given a coin, and its client can safely send it again.

use std::sync::Arc;

use bytes::Bytes;
use quorate_agree::{
    Error, Index, Keys, Protocol, Record, StepOf, Timer,
    order::{Config, Event, Input, Orderer, Registrar},
};

/// The replicated rules that say who may write, and when an epoch ends.
pub(crate) trait Reconfiguration: Registrar {
    /// Takes what is its own out of an event, and says whether the rest goes on.
    fn filter(&self, event: &mut Event) -> bool;

    /// Adds its own state at a checkpoint to the application's.
    fn extend_snapshot(&self, height: u64, snapshot: &mut Bytes);

    /// Whether it has changed since [`Self::publish`].
    fn has_news(&self) -> bool;

    /// All that it has been given is on disk, so the node may act on it.
    fn publish(&self);

    /// The height of the epoch's last block, until [`Self::close`] has been called.
    fn closing_height(&self) -> Option<u64>;

    /// Takes the application's last position and state.
    fn close(&self, position: u64, snapshot: Bytes);
}

pub(crate) struct Reconfigurable<O> {
    pub inner: O,
    pub rules: Arc<dyn Reconfiguration>,
}

impl<O: Orderer> Reconfigurable<O> {
    fn wrap(&self, mut step: StepOf<O>) -> StepOf<O> {
        step.outputs.retain_mut(|event| self.rules.filter(event));
        step
    }
}

impl<O: Orderer> Protocol for Reconfigurable<O> {
    type Input = Input;
    type Output = Event;
    type Message = O::Message;

    fn input(&mut self, mut input: Input) -> Result<StepOf<Self>, Error> {
        if let Input::Snapshot { height, state } = &mut input {
            self.rules.extend_snapshot(*height, state);
        }
        self.inner.input(input).map(|step| self.wrap(step))
    }

    fn message(&mut self, from: Index, message: O::Message) -> StepOf<Self> {
        let step = self.inner.message(from, message);
        self.wrap(step)
    }

    fn timer(&mut self, timer: Timer) -> StepOf<Self> {
        let step = self.inner.timer(timer);
        self.wrap(step)
    }

    fn reconnected(&mut self, peer: Index) -> StepOf<Self> {
        let step = self.inner.reconnected(peer);
        self.wrap(step)
    }

    fn recover(&mut self, records: &[Record]) -> Result<StepOf<Self>, Error> {
        self.inner.recover(records).map(|step| self.wrap(step))
    }

    fn leader(&self) -> Option<Index> {
        self.inner.leader()
    }
}

impl<O: Orderer> Orderer for Reconfigurable<O> {
    fn keys(&self) -> &Keys {
        self.inner.keys()
    }

    fn config(&self) -> &Config {
        self.inner.config()
    }

    fn height(&self) -> u64 {
        self.inner.height()
    }

    fn position(&self) -> u64 {
        self.inner.position()
    }

    fn pruned(&self) -> u64 {
        self.inner.pruned()
    }
}
