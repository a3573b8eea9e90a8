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
    /// Makes the call, and then hands the orderer the messages that it sends to itself.
    fn react(&mut self, stimulus: Stimulus<'_>, effects: &mut Effects) -> Result<(), Error>;

    fn pruned(&self) -> u64;

    fn leader(&self) -> Option<Index>;
}

impl<O: Orderer + Send> AnyOrderer for O {
    fn react(&mut self, stimulus: Stimulus<'_>, effects: &mut Effects) -> Result<(), Error> {
        let mut next: Option<StepOf<O>> = match stimulus {
            Stimulus::Input(input) => Some(self.input(input)?),
            Stimulus::Message(from, bytes) => match Message::from_bytes(bytes) {
                Ok(message) => Some(self.message(from, message)),
                Err(_) => return Ok(effects.blame(from, Offence::Malformed)),
            },
            Stimulus::Timer(timer) => Some(self.timer(timer)),
            Stimulus::Reconnected(peer) => Some(self.reconnected(peer)),
            Stimulus::Recover(records) => Some(self.recover(records)?),
        };
        let (me, mut own) = (self.keys().me(), VecDeque::new());
        while let Some(mut step) = next {
            own.extend(
                step.messages
                    .iter()
                    .filter(|(to, _)| to.includes(me))
                    .map(|(_, message)| message.clone()),
            );
            step.messages.retain(|(to, _)| *to != Target::One(me));
            step.coins.clear();
            let outputs = effects.absorb(step, |message| message.to_bytes());
            effects.outputs.extend(outputs);
            next = own.pop_front().map(|message| self.message(me, message));
        }
        Ok(())
    }

    fn pruned(&self) -> u64 {
        Orderer::pruned(self)
    }

    fn leader(&self) -> Option<Index> {
        quorate_agree::Protocol::leader(self)
    }
}

pub(super) fn build(member: &Membership) -> Result<Box<dyn AnyOrderer>, Error> {
    let Membership { identity, committee, keys: shares } = member;
    let members = committee.members().iter().map(|member| *member.identity()).collect();
    let keys = Keys::new(identity.clone(), members, committee.size().t())?;
    let keys = keys.with_coin(&committee.keys().coin, shares.coin.clone())?;

    let mut config = Config::new(committee.chain().hash());
    config.clients = Clients::only(committee.clients().iter().copied());
    // The clients are listed, so their windows can stay for good and requests need not expire.
    config.lifetime = u64::MAX;
    (config.is_durable, config.timeout, config.pipeline) = (true, Duration::from_secs(2), 2);
    config.checkpoint_interval = if committee.order() == Order::Async { 16 } else { 32 };
    match committee.order() {
        Order::Async => layered(Abc::new(&keys, config)?, member),
        Order::Pbft => layered(Pbft::new(&keys, config)?, member),
        Order::Hybrid => layered(Hybrid::new(&keys, config)?, member),
    }
}

fn layered(
    orderer: impl Orderer + Send + 'static,
    member: &Membership,
) -> Result<Box<dyn AnyOrderer>, Error> {
    let (public, shares) = (member.committee.keys(), &member.keys);
    let causal = Causal::new(orderer, &public.seal, shares.seal.clone())?;
    Ok(Box::new(CoinTossing::new(causal, &public.draw, shares.draw.clone())?))
}
