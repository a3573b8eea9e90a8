//! Batches, blocks and pieces of snapshots, by digest, and how a party gets one that it lacks.
//!
//! Whatever is fetched has a certificate, so `t + 1` honest parties hold it. Each answers with its
//! own shard, which makes the answers together a small multiple of the size, whatever `n` is.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::{Range, RangeInclusive},
};

use bytes::Bytes;
use quorate_sharing::Index;

use super::{Carries, Ledger, LedgerMessage};
use crate::{
    Step,
    error::Verdict,
    order::promise::Promise,
    parts::{Digest, Shard, Shards},
    repaired,
};

/// The size of a snapshot's pieces.
pub(super) const PIECE: usize = 1 << 20;

/// Room for what a block has beside its batch.
const BLOCK_OVERHEAD: usize = 128 << 10;

#[derive(Clone, Debug, Default)]
pub(super) struct Store {
    held: BTreeMap<Digest, Blob>,
    wanted: BTreeMap<Digest, (u64, Shards)>,
    /// The heights whose snapshots each peer wants kept, and their parts so far.
    reserved: BTreeMap<Index, (RangeInclusive<u64>, BTreeSet<Digest>)>,
}

#[derive(Clone, Debug)]
struct Blob {
    bytes: Bytes,
    /// This party's, once it has been asked for.
    shard: Option<Shard>,
    /// The first and last heights at which it was kept.
    heights: (u64, u64),
    /// The height for which each peer was last served.
    served: BTreeMap<Index, u64>,
}

impl Store {
    pub fn insert(&mut self, height: u64, digest: Digest, bytes: Bytes) {
        self.wanted.remove(&digest);
        let new =
            || Blob { bytes, shard: None, heights: (height, height), served: BTreeMap::new() };
        let (first, last) = &mut self.held.entry(digest).or_insert_with(new).heights;
        (*first, *last) = (height.min(*first), height.max(*last));
    }

    pub fn prune(&mut self, height: u64) {
        let is_reserved =
            |digest: &Digest| self.reserved.values().any(|(_, it)| it.contains(digest));
        self.held.retain(|digest, blob| blob.heights.1 > height || is_reserved(digest));
        self.stop_wanting(height);
    }

    /// Takes the place of the peer's last reservation.
    pub fn reserve(&mut self, peer: Index, heights: RangeInclusive<u64>) {
        if self.reserved.get(&peer).is_none_or(|(earlier, _)| *earlier != heights) {
            self.reserved.insert(peer, (heights, BTreeSet::new()));
        }
    }

    pub fn release(&mut self, peer: Index) {
        self.reserved.remove(&peer);
    }

    pub fn fill_reservations(&mut self, height: u64, snapshot: &[Digest]) {
        for (_, parts) in self.reserved.values_mut().filter(|(it, _)| it.contains(&height)) {
            parts.extend(snapshot);
        }
    }

    /// Forgets what was last kept at one of these heights.
    pub fn forget(&mut self, heights: Range<u64>) {
        self.held.retain(|_, blob| !heights.contains(&blob.heights.1));
    }

    pub fn digests(&self) -> impl Iterator<Item = Digest> {
        self.held.keys().copied()
    }

    pub fn stop_wanting(&mut self, height: u64) {
        self.wanted.retain(|_, (wanted_at, _)| *wanted_at > height);
    }

    pub fn reconnected<M: Carries, O>(&mut self, peer: Index, step: &mut Step<M, O>) {
        for blob in self.held.values_mut() {
            blob.served.remove(&peer);
        }
        for (&digest, (height, _)) in &self.wanted {
            step.send(peer, LedgerMessage::Want(digest, *height));
        }
    }
}

impl Ledger {
    /// Holds `bytes` for others to fetch, until `height` is pruned.
    pub fn keep<M, O>(
        &mut self,
        height: u64,
        digest: Digest,
        bytes: &Bytes,
        step: &mut Step<M, O>,
    ) {
        debug_assert_eq!(digest, Digest::of_bytes(bytes));
        // Records are pruned by whole intervals, so one does for all heights of its interval.
        let interval = |height: u64| height.div_ceil(self.config.checkpoint_interval);
        if self
            .store
            .held
            .get(&digest)
            .is_none_or(|blob| interval(blob.heights.1) < interval(height))
        {
            Promise::make(&self.config, height, step, || Promise::Blob(bytes.clone()));
        }
        self.store.insert(height, digest, bytes.clone());
    }

    pub fn held(&self, digest: &Digest) -> Option<&Bytes> {
        self.store.held.get(digest).map(|blob| &blob.bytes)
    }

    /// What has this digest, or `None` while it is being fetched.
    pub fn fetch<M: Carries, O>(
        &mut self,
        height: u64,
        digest: Digest,
        step: &mut Step<M, O>,
    ) -> Option<Bytes> {
        if let Some(bytes) = self.held(&digest).cloned() {
            self.keep(height, digest, &bytes, step);
            return Some(bytes);
        }
        if self.store.wanted.get(&digest).is_none_or(|(wanted_at, _)| *wanted_at < height) {
            // Shards that have come already may not be sent again.
            let shards = self.shards();
            self.store.wanted.entry(digest).or_insert((height, shards)).0 = height;
            step.broadcast(LedgerMessage::Want(digest, height));
        }
        None
    }

    /// The most bytes in anything that is stored.
    pub fn blob_limit(&self) -> usize {
        self.config.batch_bytes.max(PIECE) + BLOCK_OVERHEAD
    }

    fn shards(&self) -> Shards {
        Shards::new(self.keys.size().one_honest(), self.keys.size().n())
    }

    pub(super) fn serve<M: Carries, O>(
        &mut self,
        peer: Index,
        digest: Digest,
        height: u64,
        step: &mut Step<M, O>,
    ) {
        let (shards, pruned) = (self.shards(), self.pruned());
        let Some(blob) = self.store.held.get_mut(&digest) else { return };
        // Once per height for which it is kept, so that a few bytes cannot buy many without end.
        // All earlier heights count as one more: the peer may forget it before it gets to these.
        let (first, last) = (blob.heights.0.max(pruned).min(blob.heights.1), blob.heights.1);
        let height = height.clamp(first.saturating_sub(repaired("serve-again").into()), last);
        if blob.served.get(&peer).is_none_or(|&served| served < height) {
            blob.served.insert(peer, height);
            let own = || shards.encode(&blob.bytes).1.swap_remove(self.keys.me().position());
            step.send(
                peer,
                LedgerMessage::Shard(digest, blob.shard.get_or_insert_with(own).clone()),
            );
        }
    }

    pub(super) fn take_shard<M, O>(
        &mut self,
        from: Index,
        digest: Digest,
        shard: Shard,
        step: &mut Step<M, O>,
    ) -> Verdict {
        let limit = self.blob_limit();
        let Some((height, shards)) = self.store.wanted.get_mut(&digest) else { return Ok(()) };
        let (height, root) = (*height, shards.add(from, shard, limit)?);
        if let Some(bytes) = shards.decode(&root).filter(|bytes| Digest::of_bytes(bytes) == digest)
        {
            self.keep(height, digest, &bytes, step);
        }
        Ok(())
    }
}
