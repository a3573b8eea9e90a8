//! Quorate's `Abc`, alone or under `Causal`. Each party has its own keys and one client.

use bytes::Bytes;
use quorate::prelude::*;
use quorate_agree::{
    Identity, Index, Keys, Message, Size, StepOf,
    order::{Abc, Causal, Client, Clients, Config, Event, Input, Orderer, Request, RequestId},
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{
    network::{Network, Party, Port},
    workload::Payload,
};
use crate::trial::seeded_rng;

const LOG: &str = "benchmark";

/// Shorter than the default, because one process holds every party's recent batches.
pub const CHECKPOINT_INTERVAL: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Requests {
    Unsigned,
    Signed,
    Sealed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Certificates {
    List,
    Threshold,
}

/// `n` parties, each of which proposes `batch` requests at a time.
pub fn network(n: usize, batch: usize, requests: Requests, certificates: Certificates) -> Network {
    let (size, rng) = (Size::of(n).expect("a valid size"), &mut seeded_rng());
    let mut config = Config::new(LOG);
    config.batch_requests = batch;
    config.batch_bytes = 4 << 20;
    config.checkpoint_interval = CHECKPOINT_INTERVAL as u64;
    if requests == Requests::Unsigned {
        config.clients = Clients::unauthenticated();
    }
    let keys = deal(size, certificates, rng);
    let orderers = keys.iter().map(|keys| Abc::new(keys, config.clone()).expect("valid settings"));
    let (public, shares) = Tdh2::deal(size.one_honest(), n, rng).expect("a valid size");
    let mut author = || Author::new(requests, public.public_key(), rng);
    if requests == Requests::Sealed {
        Network::new(orderers.zip(shares).map(|(orderer, share)| Replica {
            orderer: Causal::new(orderer, &public, share).expect("the party's own share"),
            author: author(),
        }))
    } else {
        Network::new(orderers.map(|orderer| Replica { orderer, author: author() }))
    }
}

fn deal(size: Size, certificates: Certificates, rng: &mut StdRng) -> Vec<Keys> {
    let keys = Keys::deal(size, rng).expect("a valid size");
    if certificates == Certificates::List {
        return keys;
    }
    let (public, shares) = BlsG1::deal(size.all_honest(), size.n(), rng).expect("a valid size");
    let add = |(keys, share): (Keys, _)| keys.with_threshold_certificates(&public, share);
    keys.into_iter().zip(shares).map(add).collect::<Result<_, _>>().expect("their own shares")
}

/// A client, and the number of its last request.
struct Author {
    requests: Requests,
    client: Client,
    last: RequestId,
    seal: PublicKey<Tdh2>,
    rng: StdRng,
}

impl Author {
    fn new(requests: Requests, seal: &PublicKey<Tdh2>, rng: &mut StdRng) -> Self {
        let identity = Identity::generate(rng);
        Self {
            requests,
            last: RequestId { client: *identity.public_key().as_bytes(), number: 0 },
            client: Client::new(identity, LOG),
            seal: *seal,
            rng: StdRng::from_seed(rng.random()),
        }
    }

    fn request(&mut self, expiry: u64, payload: &Payload) -> Request {
        self.last.number += 1;
        let request = match self.requests {
            Requests::Unsigned => Request::unsigned(self.last, expiry, payload),
            Requests::Signed => self.client.request(self.last.number, expiry, payload),
            Requests::Sealed => {
                let (number, rng) = (self.last.number, &mut self.rng);
                self.client.sealed_request(number, expiry, payload, &self.seal, rng)
            }
        };
        request.expect("a small payload")
    }
}

struct Replica<O> {
    orderer: O,
    author: Author,
}

impl<O: Orderer> Replica<O> {
    fn input(&mut self, input: Input, port: &mut Port<'_>) {
        let step = self.orderer.input(input).expect("a valid input");
        self.perform(step, port);
    }

    /// Timers are dropped: they guard state transfers, and nobody falls behind here.
    fn perform(&mut self, step: StepOf<O>, port: &mut Port<'_>) {
        assert!(step.faults.is_empty(), "an honest party was blamed");
        let size = self.orderer.keys().size();
        for (target, message) in step.messages {
            port.send(target.parties(size).map(Index::position), message.to_bytes());
        }
        for event in step.outputs {
            match event {
                Event::Block(block) => {
                    let payloads = block.entries.iter().map(|entry| entry.payload());
                    port.log.append_epoch(payloads.map(|payload| payload.expect("it opens")));
                }
                Event::Checkpoint { height } => {
                    self.input(Input::Snapshot { height, state: Bytes::new() }, port);
                }
                other => panic!("a party output {other:?}"),
            }
        }
    }
}

impl<O: Orderer> Party for Replica<O> {
    fn submit(&mut self, payloads: &[Payload], port: &mut Port<'_>) {
        let expiry = self.orderer.position() + self.orderer.config().lifetime;
        let requests = payloads.iter().map(|payload| self.author.request(expiry, payload));
        let input = Input::Submit(requests.collect());
        self.input(input, port);
    }

    fn receive(&mut self, from: usize, message: &[u8], port: &mut Port<'_>) {
        let from = Index::new(from + 1).expect("a party's number");
        let message = O::Message::from_bytes(message).expect("an honest message decodes");
        let step = self.orderer.message(from, message);
        self.perform(step, port);
    }
}
