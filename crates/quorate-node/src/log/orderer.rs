//! The orderer that the group file names, under the layers for sealed requests and randomness.

use std::{collections::VecDeque, time::Duration};

use bytes::Bytes;
use quorate_agree::{
    Error, Index, Keys, Message, Offence, Record, Step, StepOf, Target, Timer,
    order::{Abc, Causal, Clients, CoinTossing, Config, Event, Hybrid, Input, Orderer, Pbft},
};

use crate::{Order, directory::Membership};

/// A step whose messages are encoded, and are all for other nodes.
pub(super) type Effects = Step<Bytes, Event>;

pub(super) enum Stimulus<'a> {
    Input(Input),
    Message(Index, &'a [u8]),
    Timer(Timer),
    Reconnected(Index),
    Recover(&'a [Record]),
}

/// Hides which orderer it is.
pub(super) trait AnyOrderer: Send {
    fn react(&mut self, stimulus: Stimulus<'_>, effects: &mut Effects) -> Result<(), Error>;

    /// Hands the orderer the messages that it has sent to itself. They wait until now, so that it
    /// first hears all that its peers have sent meanwhile.
    fn loop_back(&mut self, effects: &mut Effects);

    fn pruned(&self) -> u64;

    fn leader(&self) -> Option<Index>;
}

struct Looped<O: Orderer> {
    orderer: O,
    own: VecDeque<O::Message>,
}

impl<O: Orderer> Looped<O> {
    fn take(&mut self, mut step: StepOf<O>, effects: &mut Effects) {
        let me = self.orderer.keys().me();
        let own = step.messages.iter().filter(|(to, _)| to.includes(me));
        self.own.extend(own.map(|(_, message)| message.clone()));
        step.messages.retain(|(to, _)| *to != Target::One(me));
        let outputs = effects.absorb(step, |message| message.to_bytes());
        effects.outputs.extend(outputs);
    }
}

impl<O: Orderer<Message: Send> + Send> AnyOrderer for Looped<O> {
    fn react(&mut self, stimulus: Stimulus<'_>, effects: &mut Effects) -> Result<(), Error> {
        let step = match stimulus {
            Stimulus::Input(input) => self.orderer.input(input)?,
            Stimulus::Message(from, bytes) => match Message::from_bytes(bytes) {
                Ok(message) => self.orderer.message(from, message),
                Err(_) => {
                    effects.blame(from, Offence::Malformed);
                    return Ok(());
                }
            },
            Stimulus::Timer(timer) => self.orderer.timer(timer),
            Stimulus::Reconnected(peer) => self.orderer.reconnected(peer),
            Stimulus::Recover(records) => self.orderer.recover(records)?,
        };
        self.take(step, effects);
        Ok(())
    }

    fn loop_back(&mut self, effects: &mut Effects) {
        while let Some(message) = self.own.pop_front() {
            let step = self.orderer.message(self.orderer.keys().me(), message);
            self.take(step, effects);
        }
    }

    fn pruned(&self) -> u64 {
        self.orderer.pruned()
    }

    fn leader(&self) -> Option<Index> {
        self.orderer.leader()
    }
}

pub(super) fn build(member: &Membership) -> Result<Box<dyn AnyOrderer>, Error> {
    let Membership { identity, committee, keys: shares } = member;
    let members = committee.members().iter().map(|member| *member.identity()).collect();
    let keys = Keys::new(identity.clone(), members, committee.size().t())?;
    let keys = keys.with_coin(&committee.keys().coin, shares.coin.clone())?;

    let mut config = Config::new(committee.chain().hash());
    config.clients = Clients::only(committee.signers());
    // The clients are listed, so their windows can stay for good and requests need not expire.
    config.lifetime = u64::MAX;
    (config.is_durable, config.pipeline) = (true, 2);
    // A leader's work for a block grows with the committee, and a false alarm costs n² batches.
    config.timeout = Duration::from_millis(500) * committee.size().n().max(4) as u32;
    config.checkpoint_interval = if committee.order() == Order::Async { 16 } else { 32 };
    match committee.order() {
        Order::Async => layered(Abc::new(&keys, config)?, member),
        Order::Pbft => layered(Pbft::new(&keys, config)?, member),
        Order::Hybrid => layered(Hybrid::new(&keys, config)?, member),
    }
}

fn layered(
    orderer: impl Orderer<Message: Send> + Send + 'static,
    member: &Membership,
) -> Result<Box<dyn AnyOrderer>, Error> {
    let (public, shares) = (member.committee.keys(), &member.keys);
    let causal = Causal::new(orderer, &public.seal, shares.seal.clone())?;
    let orderer = CoinTossing::new(causal, &public.draw, shares.draw.clone())?;
    Ok(Box::new(Looped { orderer, own: VecDeque::new() }))
}
