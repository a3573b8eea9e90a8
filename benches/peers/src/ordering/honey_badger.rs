//! hbbft's `HoneyBadger`.
//!
//! A contribution is requests joined into one byte string, which is the cheapest thing for it to
//! encode. Unlike its `QueueingHoneyBadger`, this never proposes a request at two parties, and
//! spends nothing on finding duplicates.

use std::{
    collections::VecDeque,
    sync::{Arc, Once},
};

use bytes::Bytes;
use hbbft::{
    NetworkInfo, Target,
    honey_badger::{EncryptionSchedule, HoneyBadger, Step},
};
use rand06::{SeedableRng, rngs::StdRng};

use super::{
    network::{Network, Party, Port},
    workload::{PAYLOAD_LEN, Payload},
};

/// `n` parties, each of which proposes `batch` requests at a time.
pub fn network(n: usize, batch: usize, schedule: EncryptionSchedule) -> Network {
    keep_to_this_thread();
    let keys = NetworkInfo::generate_map(0..n as u16, &mut StdRng::seed_from_u64(1));
    Network::new(keys.expect("a valid size").into_iter().map(|(id, keys)| Badger {
        protocol: HoneyBadger::builder(Arc::new(keys)).encryption_schedule(schedule).build(),
        n,
        batch,
        waiting: VecDeque::new(),
        rng: StdRng::seed_from_u64(id.into()),
    }))
}

/// Its erasure code hands work to rayon's pool, where this thread's clock would miss it.
fn keep_to_this_thread() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
        pool.build_global().expect("nothing has started the pool");
    });
}

struct Badger {
    protocol: HoneyBadger<Bytes, u16>,
    n: usize,
    batch: usize,
    /// The first is proposed until an epoch takes it.
    waiting: VecDeque<Bytes>,
    rng: StdRng,
}

impl Badger {
    fn propose(&mut self, port: &mut Port<'_>) {
        let is_wanted = !self.waiting.is_empty() || self.protocol.received_proposals() > 0;
        if is_wanted && !self.protocol.has_input() {
            let contribution = self.waiting.front().cloned().unwrap_or_default();
            let step = self.protocol.propose(&contribution, &mut self.rng);
            self.perform(step.expect("a first proposal"), port);
        }
    }

    fn perform(&mut self, step: Step<Bytes, u16>, port: &mut Port<'_>) {
        assert!(step.fault_log.is_empty(), "an honest party was blamed");
        let me = port.me;
        for sent in step.messages {
            let message = bincode::serialize(&sent.message).expect("a message encodes").into();
            match sent.target {
                Target::All => port.send((0..self.n).filter(|&to| to != me), message),
                Target::Node(to) => port.send([to.into()], message),
            }
        }
        for epoch in step.output {
            if epoch.contributions.get(&(me as u16)).is_some_and(|own| !own.is_empty()) {
                self.waiting.pop_front();
            }
            let contributions = epoch.contributions.values();
            port.log.append_epoch(contributions.flat_map(|joined| joined.chunks(PAYLOAD_LEN)));
        }
        self.propose(port);
    }
}

impl Party for Badger {
    fn submit(&mut self, payloads: &[Payload], port: &mut Port<'_>) {
        self.waiting.extend(payloads.chunks(self.batch).map(|batch| batch.concat().into()));
        self.propose(port);
    }

    fn receive(&mut self, from: usize, message: &[u8], port: &mut Port<'_>) {
        let message = bincode::deserialize(message).expect("an honest message decodes");
        let step = self.protocol.handle_message(&(from as u16), message);
        self.perform(step.expect("an honest message is taken"), port);
    }
}
