use core::time::Duration;

use bytes::Bytes;
use quorate_sharing::Index;

use crate::{Equivocation, Error, Fault, Message, Offence, Size, error::Verdict, rogue::Forging};

/// One party's side of a protocol.
///
/// The driver owes it authenticated links that lose nothing, in any order and at any speed, from
/// each party to each party, itself included.
pub trait Protocol {
    /// What the caller puts in.
    type Input;
    /// What the caller gets out.
    type Output;
    /// What the parties send each other. Those of this crate are opaque: use [`Message`]'s methods.
    type Message: Message;

    /// Takes an input.
    fn input(&mut self, input: Self::Input) -> Result<StepOf<Self>, Error>;

    /// Takes a message. Nothing in it can cause a panic, or use memory past the stated bounds.
    fn message(&mut self, from: Index, message: Self::Message) -> StepOf<Self>;

    /// Takes a timer that has run out. Timers are never cancelled: stale ones are ignored.
    fn timer(&mut self, _timer: Timer) -> StepOf<Self> {
        Step::default()
    }

    /// Makes up for a link that broke and may have lost messages. Both ends must call it, before
    /// they take messages from the new link. Only orderers can do this.
    fn reconnected(&mut self, _peer: Index) -> StepOf<Self> {
        Step::default()
    }

    /// Takes up where a crashed party left off, given the [`Step::records`] that it stored, in
    /// their order. It must be the first call on a new value. Only orderers can do this.
    fn recover(&mut self, _records: &[Record]) -> Result<StepOf<Self>, Error> {
        Err(Error::Recovery("this protocol keeps no records"))
    }

    /// Whom this party is waiting for, in a protocol that has a leader.
    fn leader(&self) -> Option<Index> {
        None
    }

    /// What this party could send now if it were faulty, unless it lacks what that takes.
    #[doc(hidden)]
    fn forge(&mut self, _: &mut Forging<'_>) -> Option<Self::Message> {
        None
    }
}

/// Where a message goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// To every party, the sender included.
    All,
    /// To one party, which may be the sender.
    One(Index),
}

impl Target {
    /// Whether `party` is to get the message.
    pub fn includes(self, party: Index) -> bool {
        self == Self::All || self == Self::One(party)
    }

    /// All who are to get it.
    pub fn parties(self, size: Size) -> impl Iterator<Item = Index> {
        size.parties().filter(move |&party| self.includes(party))
    }
}

/// A request to be woken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Timer {
    /// How long from now.
    pub after: Duration,
    /// The protocol's own number for it.
    pub id: u64,
}

/// Something that a party must not forget in a crash.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// It may be deleted once [`Orderer::pruned`](crate::order::Orderer::pruned) has reached this,
    /// and all records up to that moment are on disk.
    pub height: u64,
    /// Its contents. They hold no secret.
    pub bytes: Bytes,
}

impl Record {
    /// Rebuilds a record from storage.
    pub fn new(height: u64, bytes: Bytes) -> Self {
        Self { height, bytes }
    }
}

/// All that the driver must do after one call.
#[derive(Clone, Debug)]
#[must_use = "the protocol stalls unless its messages are sent"]
#[non_exhaustive]
pub struct Step<M, O> {
    /// To be on disk before any message or output of this or a later step is released.
    pub records: Vec<Record>,
    /// To be sent.
    pub messages: Vec<(Target, M)>,
    /// For the caller, in order.
    pub outputs: Vec<O>,
    /// To be started.
    pub timers: Vec<Timer>,
    /// Peers that were caught misbehaving.
    pub faults: Vec<Fault>,
    /// The proofs for those of the faults that are two conflicting signed messages.
    pub equivocations: Vec<Equivocation>,
    /// The names of the agreement coins of which this step releases a share.
    #[doc(hidden)]
    pub coins: Vec<[u8; 32]>,
}

/// The step of a protocol.
pub type StepOf<P> = Step<<P as Protocol>::Message, <P as Protocol>::Output>;

impl<M, O> Default for Step<M, O> {
    fn default() -> Self {
        Self {
            records: Vec::new(),
            messages: Vec::new(),
            outputs: Vec::new(),
            timers: Vec::new(),
            faults: Vec::new(),
            equivocations: Vec::new(),
            coins: Vec::new(),
        }
    }
}

impl<M, O> Step<M, O> {
    /// Adds a message for one party.
    pub fn send(&mut self, to: Index, message: impl Into<M>) {
        self.messages.push((Target::One(to), message.into()));
    }

    /// Adds a message for all.
    pub fn broadcast(&mut self, message: impl Into<M>) {
        self.messages.push((Target::All, message.into()));
    }

    /// Adds a timer.
    pub fn wake(&mut self, after: Duration, id: u64) {
        self.timers.push(Timer { after, id });
    }

    /// Adds a fault.
    pub fn blame(&mut self, party: Index, offence: Offence) {
        self.faults.push(Fault { party, offence });
    }

    /// Takes over the step of a sub-protocol, wrapping its messages, and hands back its outputs.
    pub fn absorb<N, P>(&mut self, inner: Step<N, P>, mut wrap: impl FnMut(N) -> M) -> Vec<P> {
        self.records.extend(inner.records);
        self.messages.extend(inner.messages.into_iter().map(|(to, message)| (to, wrap(message))));
        self.timers.extend(inner.timers);
        self.faults.extend(inner.faults);
        self.equivocations.extend(inner.equivocations);
        self.coins.extend(inner.coins);
        inner.outputs
    }

    pub(crate) fn judge(&mut self, party: Index, verdict: Verdict) {
        if let Err(offence) = verdict {
            self.blame(party, offence);
        }
    }

    pub(crate) fn build(fill: impl FnOnce(&mut Self)) -> Self {
        let mut step = Self::default();
        fill(&mut step);
        step
    }

    /// The step for a message from `peer`, who is blamed if `handle` fails.
    pub(crate) fn answering(
        size: Size,
        peer: Index,
        handle: impl FnOnce(&mut Self) -> Verdict,
    ) -> Self {
        Self::build(|step| {
            let verdict = if size.contains(peer) { handle(step) } else { Err(Offence::Stranger) };
            step.judge(peer, verdict);
        })
    }
}
