//! The orderer that the group file names, under the layers for sealed requests and randomness.

use std::{collections::VecDeque, sync::Arc};

use bytes::Bytes;
use quorate_agree::{
    Error, Index, Keys, Message, Offence, Record, Step, StepOf, Target, Timer,
    order::{Abc, Causal, Clients, CoinTossing, Config, Event, Hybrid, Input, Orderer, Pbft},
};
use quorate_client::Order;

use super::reconfiguration::{Reconfigurable, Reconfiguration};
use crate::storage::NodeConfig;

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

    /// The height up to which all is output.
    fn height(&self) -> u64;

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

    fn height(&self) -> u64 {
        self.orderer.height()
    }

    fn pruned(&self) -> u64 {
        self.orderer.pruned()
    }

    fn leader(&self) -> Option<Index> {
        self.orderer.leader()
    }
}

/// Founders have no coin yet, so they run PBFT on their identity keys. So does a restart.
pub(super) fn build(
    node: &NodeConfig,
    rules: Arc<dyn Reconfiguration>,
) -> Result<Box<dyn AnyOrderer>, Error> {
    let NodeConfig { voting_key, voters, epoch, shares, .. } = node;
    let members: Vec<_> = voters.iter().map(|member| *member.identity()).collect();
    let mut keys = Keys::new(voting_key.clone(), members.clone(), epoch.size().t())?;
    if let Some((public, shares)) = epoch.keys().zip(shares.as_ref()) {
        keys = keys.with_coin(&public.coin, shares.coin.clone())?;
    }

    let committee = epoch.committee().filter(|_| node.restart.is_none());
    let mut config = Config::new(node.log_name());
    let listed = committee.iter().flat_map(|it| it.signers()).chain(members);
    config.clients = Clients::only(listed).until_agreed(rules.clone());
    // The clients are listed, so their windows can stay for good and requests need not expire.
    config.lifetime = u64::MAX;
    (config.is_durable, config.pipeline) = (true, 2);
    config.timeout = node.timeout();
    let order = committee.map_or(Order::Pbft, |committee| committee.order());
    config.checkpoint_interval = if order == Order::Async { 16 } else { 32 };
    match order {
        Order::Async => layered(Abc::new(&keys, config)?, node, rules),
        Order::Pbft => layered(Pbft::new(&keys, config)?, node, rules),
        Order::Hybrid => layered(Hybrid::new(&keys, config)?, node, rules),
        _ => Err(Error::Config("this node does not have the committee's orderer")),
    }
}

fn layered(
    orderer: impl Orderer<Message: Send> + Send + 'static,
    NodeConfig { epoch, shares, restart, .. }: &NodeConfig,
    rules: Arc<dyn Reconfiguration>,
) -> Result<Box<dyn AnyOrderer>, Error> {
    let orderer = Reconfigurable { inner: orderer, rules };
    let Some((public, shares)) = epoch.keys().zip(shares.as_ref()).filter(|_| restart.is_none())
    else {
        return Ok(Box::new(Looped { orderer, own: VecDeque::new() }));
    };
    let causal = Causal::new(orderer, &public.seal, shares.seal.clone())?;
    let orderer = CoinTossing::new(causal, &public.draw, shares.draw.clone())?;
    Ok(Box::new(Looped { orderer, own: VecDeque::new() }))
}
