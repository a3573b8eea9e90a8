use std::collections::{BTreeSet, VecDeque};

use quorate_coin::beacon::BeaconKey;
use quorate_group::{Group, bls::G1, group::Group as _};
use quorate_sharing::{Index, Object};

use super::{
    engine::Step,
    message::{Item, ItemKind, Message, WINDOW},
    *,
};
use crate::{storage::RoundStore, testing};

const GENESIS: u64 = 1_000;

/// Engines in virtual time. Every message is checked not to give away a round early.
struct Network {
    fixture: testing::Fixture,
    engines: Vec<Option<Engine>>,
    now: Duration,
    queue: VecDeque<(usize, usize, Vec<u8>)>,
    blamed: BTreeSet<u16>,
}

fn index(node: usize) -> Index {
    Index::new(node + 1).unwrap()
}

impl Network {
    fn new(n: usize) -> Self {
        let mut network = Self {
            fixture: testing::committee(n, GENESIS),
            engines: (0..n).map(|_| None).collect(),
            now: Duration::from_secs(GENESIS - 2),
            queue: VecDeque::new(),
            blamed: BTreeSet::new(),
        };
        (0..n).for_each(|node| network.start(node));
        network
    }

    fn store(&self, node: usize) -> RoundStore {
        let path = self.fixture.directories[node].path().join("store.redb");
        RoundStore::open(&path, self.fixture.committee.chain()).unwrap()
    }

    fn start(&mut self, node: usize) {
        let shares = self.fixture.directories[node].config().unwrap().0.shares.unwrap();
        self.engines[node] =
            Some(Engine::new(self.fixture.committee.clone(), shares.beacon, self.store(node)));
    }

    fn due(&self) -> u64 {
        self.fixture.committee.chain().schedule().round_at(self.now.as_secs())
    }

    fn heads(&self) -> Vec<u64> {
        self.engines.iter().flatten().map(Engine::head).collect()
    }

    fn absorb(&mut self, node: usize, step: Step) {
        self.blamed.extend(step.faults.iter().map(|(peer, _)| peer.get()));
        for (recipient, message) in step.sends {
            if let Message::Offer(items) = &message {
                assert!(items.iter().all(|item| item.round <= self.due()), "released early");
            }
            let peers = (0..self.engines.len())
                .filter(|&to| to != node && recipient.is_none_or(|r| r == index(to)));
            self.queue.extend(peers.map(|to| (node, to, message.encode())));
        }
    }

    fn run_for(&mut self, seconds: u64) {
        for _ in 0..2 * seconds {
            self.now += Duration::from_millis(500);
            for node in 0..self.engines.len() {
                if let Some(step) = self.engines[node].as_mut().map(|engine| engine.tick(self.now))
                {
                    self.absorb(node, step.unwrap());
                }
            }
            while let Some((from, to, frame)) = self.queue.pop_front() {
                if let Some(step) =
                    self.engines[to].as_mut().map(|e| e.receive(self.now, index(from), &frame))
                {
                    self.absorb(to, step.unwrap());
                }
            }
        }
    }

    fn broadcast(&mut self, from: usize, frame: &[u8]) {
        self.queue.extend((0..self.engines.len()).map(|to| (from, to, frame.to_vec())));
    }

    fn share(&self, node: usize, round: u64) -> Vec<u8> {
        BeaconKey::share(
            &self.fixture.directories[node].config().unwrap().0.shares.unwrap().beacon,
            round,
        )
        .to_bytes()
    }

    /// Stops the nodes, and checks that each has every due round and that each round verifies.
    fn assert_complete(mut self, nodes: std::ops::Range<usize>) {
        self.engines.clear();
        let rounds = self.store(nodes.start).beacons(0..=u64::MAX).unwrap();
        assert_eq!(rounds.len() as u64, self.due());
        rounds.iter().for_each(|beacon| _ = self.fixture.committee.chain().verify(beacon).unwrap());
        nodes.for_each(|node| assert_eq!(self.store(node).beacons(0..=u64::MAX).unwrap(), rounds));
    }
}

fn offer(round: u64, kind: ItemKind, bytes: Vec<u8>) -> Vec<u8> {
    Message::Offer(vec![Item { round, kind, bytes }]).encode()
}

#[test]
fn rounds_come_on_time_with_t_nodes_dead() {
    for (n, t) in [(1, 0), (4, 1), (5, 1), (7, 2)] {
        let mut network = Network::new(n);
        network.engines[n - t..].fill_with(|| None);
        network.run_for(1);
        assert_eq!(network.heads(), vec![0; n - t]);
        network.run_for(3);
        assert_eq!(network.heads(), vec![3; n - t]);
        assert!(network.blamed.is_empty());
        network.assert_complete(0..n - t);
    }
}

#[test]
fn more_dead_stop_the_rounds_and_a_restart_fills_the_gap() {
    let mut network = Network::new(4);
    network.run_for(4);
    network.engines[2..].fill_with(|| None);
    network.now += Duration::from_secs(2 * WINDOW + 10);
    network.run_for(2);
    assert_eq!(network.heads(), [3, 3]);

    network.start(2);
    network.run_for(1);
    assert_eq!(network.heads(), [network.due(); 3]);
    // The last node catches up on signatures alone, from a single peer.
    network.engines[1..].fill_with(|| None);
    network.start(3);
    network.now -= Duration::from_millis(500);
    network.run_for(1);
    network.now -= Duration::from_millis(500);
    assert!(network.blamed.is_empty());
    network.assert_complete(0..4);
}

#[test]
fn a_lying_member_is_named_and_stops_nothing() {
    let point = G1::generator().encode();
    let forged = |mut share: Vec<u8>| {
        share.splice(share.len() - 48.., point);
        share
    };
    type Lie<'a> = &'a dyn Fn(&Network, u64) -> Vec<u8>;
    let lies: [Lie; 7] = [
        &|_, _| vec![0xff; 100],
        &|_, _| [Message::Want { first: 1 }.encode(), vec![0]].concat(),
        &|_, round| offer(round, ItemKind::Share, vec![1, 2, 3]),
        &|_, round| offer(round, ItemKind::Signature, point.into()),
        &|network, round| offer(round, ItemKind::Share, network.share(3, round + 1)),
        &|network, round| offer(round, ItemKind::Share, forged(network.share(3, round))),
        &|network, round| offer(round, ItemKind::Share, forged(network.share(1, round))),
    ];
    for lie in lies {
        let mut network = Network::new(4);
        network.engines[3] = None;
        network.run_for(1);
        for round in 1..=3 {
            network.broadcast(3, &lie(&network, round));
            network.run_for(1);
        }
        assert_eq!(network.blamed, BTreeSet::from([4]));
        network.assert_complete(0..3);
    }
}

#[test]
fn a_node_far_behind_still_gives_its_share_of_a_missed_round() {
    let mut network = Network::new(4);
    network.engines[2] = None;
    network.now += Duration::from_secs(3 * WINDOW);
    network.run_for(1);
    network.engines[3] = None;
    network.run_for(3);
    let stalled_at = network.heads()[0];
    assert_eq!(stalled_at + 3, network.due());

    network.start(2);
    let want = Message::Want { first: stalled_at + 1 }.encode();
    let mut ask =
        || network.engines[2].as_mut().unwrap().receive(network.now, index(0), &want).unwrap();
    let (first, second) = (ask(), ask());
    assert!(second.sends.is_empty(), "signing is not rationed");
    // Only the answer is delivered, so the node learns nothing and stays at round 0.
    let answer = first.sends[0].1.encode();
    network.engines[2] = None;
    network.broadcast(2, &answer);
    network.now -= Duration::from_secs(1);
    network.run_for(1);
    network.assert_complete(0..2);
}

#[test]
fn a_liar_is_named_even_when_the_rounds_have_stopped() {
    let mut network = Network::new(4);
    network.engines[2..].fill_with(|| None);
    network.run_for(1);
    let mut share = network.share(3, 1);
    share.splice(share.len() - 48.., G1::generator().encode());
    network.broadcast(3, &offer(1, ItemKind::Share, share));
    network.run_for(2);
    assert_eq!((network.heads(), network.blamed), (vec![0, 0], BTreeSet::from([4])));
}

#[test]
fn relaying_a_good_share_does_not_frame_its_owner() {
    let mut network = Network::new(4);
    network.engines[3] = None;
    network.run_for(1);
    network.broadcast(3, &offer(1, ItemKind::Share, network.share(1, 1)));
    network.run_for(1);
    assert!(network.blamed.is_empty());
    network.assert_complete(0..3);
}

#[test]
fn rounds_outside_the_window_cost_nothing() {
    let mut network = Network::new(4);
    network.run_for(5);
    for round in [0, 1, network.due(), network.due() + 3, network.due() + WINDOW, u64::MAX] {
        // Garbage, which would be a fault if it were so much as decoded.
        network.broadcast(3, &offer(round, ItemKind::Share, vec![0; 81]));
        network.broadcast(3, &offer(round, ItemKind::Signature, vec![0; 48]));
        network.broadcast(3, &Message::Want { first: round }.encode());
    }
    network.now -= Duration::from_millis(600);
    network.run_for(1);
    assert!(network.blamed.is_empty());
    assert!(network.engines.iter().flatten().all(|engine| engine.open_rounds() == 0));
}

#[test]
fn early_shares_wait_for_the_local_clock() {
    let mut network = Network::new(4);
    let early = Duration::from_millis(GENESIS * 1000 - 1);
    let offers: Vec<_> =
        (1..4).map(|peer| offer(1, ItemKind::Share, network.share(peer, 1))).collect();
    let engine = network.engines[0].as_mut().unwrap();
    for (peer, offer) in (1..).zip(&offers) {
        assert!(engine.receive(early, index(peer), offer).unwrap().sends.is_empty());
    }
    let want = Message::Want { first: 1 }.encode();
    assert!(engine.receive(early, index(1), &want).unwrap().sends.is_empty());
    assert_eq!(engine.head(), 0);
    drop(engine.tick(Duration::from_secs(GENESIS)));
    assert_eq!(engine.head(), 1);
}

#[test]
fn a_store_serves_one_process_and_one_chain() {
    let network = Network::new(1);
    let path = network.fixture.directories[0].path().join("store.redb");
    let error = RoundStore::open(&path, network.fixture.committee.chain()).unwrap_err();
    assert!(error.to_string().contains("another process"), "{error}");
    drop(network.engines);
    let error = RoundStore::open(&path, testing::committee(1, 5).committee.chain()).unwrap_err();
    assert!(error.to_string().contains("another chain"), "{error}");
    RoundStore::open(&path, network.fixture.committee.chain())
        .unwrap()
        .insert(1, &[G1::generator().encode()])
        .unwrap();
    let store = RoundStore::open(&path, network.fixture.committee.chain()).unwrap();
    assert_eq!((store.head(), store.database.damage()), (0, (1, true)));
}

#[test]
fn the_wire_encoding_is_pinned() {
    assert_eq!(Message::Want { first: 300 }.encode(), [0, 0xac, 2]);
    assert_eq!(offer(7, ItemKind::Signature, vec![9, 9]), [1, 1, 7, 1, 2, 9, 9]);
    assert_eq!(Message::decode(&[0, 0x81, 0]), None);
}
