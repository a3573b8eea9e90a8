//! Spreading payloads, apart from agreement.
//!
//! A party has one batch at a time, which it offers in round after round until its requests are
//! final. The batch doubles as gossip: if it keeps missing, others take its requests over.
//!
//! It is sent once on each connection, so a peer must hold it for as long as it can be announced.
//! The peer lets go of it only when it is delivered, which its owner sees in the same round, or for
//! two later ones, which the owner makes only after the rounds that announced it are decided.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use crate::{
    Keys, Step,
    error::Verdict,
    order::{Request, ledger::Ledger},
    parts::Digest,
    repaired,
};

/// How many of a peer's batches are held. Two let it be a round ahead.
const HELD_PER_PEER: usize = 2;

/// After so many rounds in a row that order nothing, a batch is taken over as soon as it comes.
const FRUITLESS_ROUNDS: u64 = 3;

/// A backup that would expire within so many rounds like the last waits for its turn no longer.
const ROUNDS_TO_SPARE: u64 = 6;

/// A batch, and the height at which it was made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spread(pub(crate) u64, pub(crate) Bytes);

#[derive(Clone, Debug, Default)]
pub(crate) struct Batches {
    own: Option<Batch>,
    /// Each peer's latest, by the heights at which it made them.
    peers: BTreeMap<Index, BTreeMap<u64, Batch>>,
    has_open: bool,
    /// The position when the last round began, and how many in a row have ordered nothing.
    fruitless: (u64, u64),
}

#[derive(Clone, Debug)]
struct Batch {
    digest: Digest,
    bytes: Bytes,
    /// Those that may not be final yet.
    requests: Vec<Request>,
    /// The height that was next here when it came.
    since: u64,
}

/// How many rounds this party waits before it proposes what is another's to propose. The parties
/// step in one after another, so that a payload is seldom sent more than twice.
pub(super) fn patience(keys: &Keys, turn: u64) -> u64 {
    2 + 2 * (turn.wrapping_add(keys.me().get().into()) % keys.size().n() as u64)
}

impl Batch {
    fn new(bytes: Bytes, requests: Vec<Request>, ledger: &Ledger) -> Self {
        Self { digest: Digest::of_bytes(&bytes), bytes, requests, since: ledger.height() + 1 }
    }

    fn is_open(&self, ledger: &Ledger) -> bool {
        self.requests.iter().any(|request| ledger.is_open(request))
    }
}

impl Batches {
    /// Whether a peer's batch has a request for the log.
    pub fn has_open(&self) -> bool {
        self.has_open
    }

    /// This party's batch, which may be empty.
    pub fn own(&self) -> (Digest, Bytes) {
        let empty = || (Digest::of_bytes(&[]), Bytes::new());
        self.own.as_ref().map_or_else(empty, |batch| (batch.digest, batch.bytes.clone()))
    }

    /// A checked batch that came from `owner`.
    pub fn get(&self, owner: Index, digest: &Digest) -> Option<Bytes> {
        let mut batches =
            self.peers.get(&owner).into_iter().flat_map(BTreeMap::values).chain(&self.own);
        let batch = batches.find(|batch| batch.digest == *digest).map(|batch| batch.bytes.clone());
        batch.or_else(|| (*digest == Digest::of_bytes(&[])).then(Bytes::new))
    }

    /// Makes and spreads a batch, if this party has none and requests are due.
    pub fn refill<M: From<Spread>, O>(&mut self, ledger: &mut Ledger, step: &mut Step<M, O>) {
        if self.own.is_some() {
            return;
        }
        let requests = ledger.first_batch(ledger.height() + 1);
        if !requests.is_empty() {
            let batch = self.own.insert(Batch::new(Request::join(&requests), requests, ledger));
            step.broadcast(Spread(batch.since, batch.bytes.clone()));
        }
    }

    /// Takes back the batch that this party announced before a crash.
    pub fn resume(&mut self, bytes: Bytes, ledger: &Ledger) {
        let requests =
            Request::split(bytes.clone(), usize::MAX).filter(|requests| !requests.is_empty());
        self.own = requests.map(|requests| Batch::new(bytes, requests, ledger));
    }

    pub fn receive(
        &mut self,
        from: Index,
        Spread(made, bytes): Spread,
        ledger: &mut Ledger,
    ) -> Verdict {
        let held = self.peers.entry(from).or_default();
        if from == ledger.keys.me() || held.get(&made).is_some_and(|batch| batch.bytes == bytes) {
            return Ok(());
        }
        let batch = Batch::new(bytes.clone(), ledger.check_batch(&bytes)?, ledger);
        self.has_open |= batch.is_open(ledger);
        // Now, as the peer may withdraw it once it has made this party run another round.
        if self.fruitless.1 >= FRUITLESS_ROUNDS && repaired("empty-rounds-end") {
            ledger.adopt(from, &batch.requests, ledger.height() + 1);
        }
        held.insert(made, batch);
        if held.len() > HELD_PER_PEER {
            held.pop_first();
        }
        Ok(())
    }

    /// Lets go of a batch that is in the log.
    pub fn delivered(&mut self, height: u64, owner: Index, digest: &Digest) {
        // Peers let go of it too, so it must not be offered again even if a request was skipped.
        self.own.take_if(|batch| batch.digest == *digest);
        let Some(held) = self.peers.get_mut(&owner) else { return };
        // One made later is another batch, even with the same bytes, and is spread only once.
        let latest = if repaired("batches-by-height") { height } else { u64::MAX };
        if let Some((&made, _)) = held.range(..=latest).find(|(_, batch)| batch.digest == *digest) {
            held.retain(|&other, _| other > made);
        }
    }

    /// After rounds were skipped, in which this party's batch may have been delivered.
    pub fn forget_own(&mut self) {
        self.own = None;
    }

    /// At the start of a round: drops this party's batch if it is done, and takes over overdue ones.
    pub fn review(&mut self, ledger: &mut Ledger) {
        self.own.take_if(|batch| !batch.is_open(ledger));
        let next = ledger.height() + 1;
        self.has_open = false;
        let (before, rounds) = self.fruitless;
        self.fruitless =
            (ledger.position(), if before == ledger.position() { rounds + 1 } else { 0 });
        if repaired("hurry-before-expiry") {
            ledger.hurry(ledger.position() + ROUNDS_TO_SPARE * (ledger.position() - before));
        }
        for (&peer, held) in &mut self.peers {
            let Some(mut latest) = held.last_entry() else { continue };
            let turn = latest.key().wrapping_add(peer.get().into());
            let batch = latest.get_mut();
            if next >= batch.since + patience(&ledger.keys, turn) && repaired("gossip") {
                batch.requests.retain(|request| !ledger.is_spent(request));
                ledger.adopt(peer, &batch.requests, next);
            }
            self.has_open |= batch.is_open(ledger);
        }
    }

    pub fn reconnected<M: From<Spread>, O>(&self, peer: Index, step: &mut Step<M, O>) {
        if let Some(batch) = &self.own {
            step.send(peer, Spread(batch.since, batch.bytes.clone()));
        }
    }
}
