//! Checkpoints, after Castro and Liskov.
//!
//! Every `K` heights the parties sign a snapshot, and a quorum makes it stable. A party's floor is
//! the last stable height for which it has a snapshot. It orders up to `2K` above its floor, and
//! remembers down to `K` below. Whoever is further behind than that fetches a snapshot instead.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{Carries, Ledger, LedgerMessage, seen::Frozen, store::PIECE};
use crate::{
    Error, Offence, Step,
    equivocation::Kind,
    error::{Verdict, require, within},
    order::{
        Event,
        promise::{DAMAGED, Promise},
    },
    parts::{Certificate, Digest, Statement, Tally, Vote},
    wire,
};

/// That a quorum has the snapshot with this digest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stable {
    pub(crate) height: u64,
    pub(super) digest: Digest,
    certificate: Certificate,
}

/// The digests of a snapshot's pieces: the ledger's own state, then the application's.
pub(super) type Manifest = (Vec<Digest>, Vec<Digest>);

#[derive(Clone, Debug, Default)]
pub(super) struct Checkpoints {
    /// The ledger's state at checkpoints that wait for the application's.
    waiting: BTreeMap<u64, Bytes>,
    own: BTreeMap<u64, Digest>,
    /// What this party signed before a crash. It signs nothing else for those heights, even if
    /// another release makes other snapshots.
    signed: BTreeMap<u64, Digest>,
    votes: BTreeMap<u64, Tally<Digest>>,
    stable: Option<Stable>,
}

impl Ledger {
    pub fn stable(&self) -> Option<&Stable> {
        self.checkpoints.stable.as_ref()
    }

    pub fn stable_height(&self) -> u64 {
        self.stable().map_or(0, |stable| stable.height)
    }

    pub(super) fn last_snapshot(&self) -> u64 {
        self.checkpoints.own.last_key_value().map_or(0, |(&height, _)| height)
    }

    pub fn floor(&self) -> u64 {
        self.stable_height().min(self.last_snapshot())
    }

    /// The last height that may be ordered.
    pub fn limit(&self) -> u64 {
        self.floor() + 2 * self.config.checkpoint_interval
    }

    pub fn pruned(&self) -> u64 {
        self.floor().saturating_sub(self.config.checkpoint_interval)
    }

    /// Snapshots stay for an interval longer than blocks, to give transfers time.
    pub(super) fn kept_until(&self, height: u64) -> u64 {
        height + self.config.checkpoint_interval
    }

    fn checkpoint_statement(&self, height: u64, digest: Digest) -> Statement {
        Statement::signed(self.tag.bind("checkpoint", (height, digest)), self.keys.size().quorum())
    }

    fn may_sign(&self, height: u64, digest: Digest) -> bool {
        self.checkpoints.signed.get(&height).is_none_or(|signed| *signed == digest)
    }

    pub(super) fn own_vote(&self, height: u64, digest: Digest) -> LedgerMessage {
        LedgerMessage::Checkpoint(
            height,
            digest,
            self.keys.vote(&self.checkpoint_statement(height, digest)),
        )
    }

    pub(super) fn start_checkpoint<M>(&mut self, step: &mut Step<M, Event>) {
        self.checkpoints.waiting.insert(self.height, wire::encode(&self.seen.freeze()));
        self.config.clients.1.iter().for_each(|registrar| registrar.checkpoint(self.height));
        step.outputs.push(Event::Checkpoint { height: self.height });
    }

    pub fn take_snapshot<M: Carries>(
        &mut self,
        height: u64,
        state: &Bytes,
        step: &mut Step<M, Event>,
    ) -> Result<(), Error> {
        if (1..=self.last_snapshot()).contains(&height) {
            // A transfer has overtaken it.
            return Ok(());
        }
        let first = self.checkpoints.waiting.first_entry().filter(|first| *first.key() == height);
        let first = first.ok_or(Error::UnexpectedSnapshot(height))?;
        within(first.get().len() + state.len(), PIECE.saturating_mul(PIECE / 32 - 8))?;
        let own_state = first.remove();
        let until = self.kept_until(height);
        let mut keep = |bytes: Bytes| {
            let digest = Digest::of_bytes(&bytes);
            self.keep(until, digest, &bytes, step);
            digest
        };
        // Copies, so that one unchanged piece does not keep a whole old snapshot in memory.
        let mut pieces = |bytes: &Bytes| {
            bytes.chunks(PIECE).map(|piece| keep(Bytes::copy_from_slice(piece))).collect()
        };
        let manifest: Manifest = (pieces(&own_state), pieces(state));
        let digest = keep(wire::encode(&manifest));
        let parts = [&[digest][..], &manifest.0, &manifest.1].concat();
        self.store.fill_reservations(height, &parts);
        if self.may_sign(height, digest) {
            step.broadcast(self.own_vote(height, digest));
        }
        self.hold_snapshot(height, digest, step);
        Ok(())
    }

    pub(super) fn hold_snapshot<M>(
        &mut self,
        height: u64,
        digest: Digest,
        step: &mut Step<M, Event>,
    ) {
        Promise::make(&self.config, height, step, || Promise::Snapshot(digest));
        self.checkpoints.own.insert(height, digest);
        self.settle(step);
    }

    pub(super) fn count_vote<M: Carries>(
        &mut self,
        from: Index,
        height: u64,
        digest: Digest,
        vote: Vote,
        step: &mut Step<M, Event>,
    ) -> Verdict {
        let (stable, interval) = (self.stable_height(), self.config.checkpoint_interval);
        require(height.is_multiple_of(interval), Offence::Malformed)?;
        // The first honest party to vote for a height hears all the others, and tells everyone.
        if height <= stable || height > stable + 3 * interval {
            return Ok(());
        }
        let statement = self.checkpoint_statement(height, digest);
        let votes = self.checkpoints.votes.entry(height).or_default();
        let of = (&self.keys, self.tag, Kind::Checkpoint);
        votes.expose(of, (from, &digest, &vote), |&digest| (height, digest), step);
        votes.add(from, digest, statement, vote)?;
        match votes.certify(&self.keys, &statement, step) {
            Some(certificate) => self.learn_stable(Stable { height, digest, certificate }, step),
            None => Ok(()),
        }
    }

    pub fn check_stable(&self, stable: &Stable) -> Verdict {
        self.keys
            .check(&self.checkpoint_statement(stable.height, stable.digest), &stable.certificate)
    }

    pub fn learn_stable<M: Carries>(
        &mut self,
        stable: Stable,
        step: &mut Step<M, Event>,
    ) -> Verdict {
        if self.awaits_reserved(stable.height) {
            self.check_stable(&stable)?;
            self.turn_to_reserved(&stable, step);
        }
        if stable.height > self.stable_height() {
            self.check_stable(&stable)?;
            Promise::make(&self.config, stable.height, step, || Promise::Stable(stable.clone()));
            // Whoever needs what this party is about to forget must hear of it.
            step.broadcast(LedgerMessage::Stable(stable.clone()));
            self.checkpoints.stable = Some(stable);
            self.settle(step);
            self.transfer(step);
        }
        Ok(())
    }

    /// Forgets what a new floor allows.
    fn settle<M>(&mut self, step: &mut Step<M, Event>) {
        let (floor, pruned) = (self.floor(), self.pruned());
        let Checkpoints { own, votes, stable: Some(stable), .. } = &mut self.checkpoints else {
            return;
        };
        if own.get(&stable.height).is_some_and(|digest| *digest != stable.digest) {
            step.outputs.push(Event::Diverged { height: stable.height });
        }
        votes.retain(|&height, _| height > stable.height);
        own.retain(|&height, _| height >= floor);
        self.store.prune(pruned);
    }

    pub(super) fn restore<M>(
        &mut self,
        height: u64,
        digest: Digest,
        step: &mut Step<M, Event>,
    ) -> Option<()> {
        let (own, state): Manifest = wire::decode(self.held(&digest)?).ok()?;
        let join = |pieces: Vec<Digest>| {
            let pieces = pieces.iter().map(|piece| self.held(piece).map(|bytes| &bytes[..]));
            Some(Bytes::from(pieces.collect::<Option<Vec<_>>>()?.concat()))
        };
        let (frozen, state): (Frozen, _) = (wire::decode(&join(own)?).ok()?, join(state)?);
        self.seen.thaw(frozen)?;
        self.height = height;
        self.checkpoints.waiting.clear();
        if let Some(registrar) = &self.config.clients.1 {
            registrar.restore(&state);
            self.agreed = registrar.list();
        }
        step.outputs.push(Event::Restore { height, position: self.position(), state });
        self.refuse_skipped(step);
        Some(())
    }

    pub(super) fn resend_checkpoints<M: Carries>(
        &mut self,
        peer: Index,
        step: &mut Step<M, Event>,
    ) {
        if let Some(stable) = self.stable() {
            step.send(peer, LedgerMessage::Stable(stable.clone()));
        }
        for (&height, &digest) in self.checkpoints.own.range(self.stable_height() + 1..) {
            if self.may_sign(height, digest) {
                step.send(peer, self.own_vote(height, digest));
            }
        }
    }

    pub(super) fn recover_checkpoint<M>(
        &mut self,
        promises: &[(u64, Promise)],
        step: &mut Step<M, Event>,
    ) -> Result<(), Error> {
        let mut snapshots = BTreeMap::new();
        for (height, promise) in promises {
            match promise {
                Promise::Stable(stable) if stable.height > self.stable_height() => {
                    self.check_stable(stable).map_err(|_| DAMAGED)?;
                    self.checkpoints.stable = Some(stable.clone());
                }
                Promise::Snapshot(digest) => {
                    self.checkpoints.signed.entry(*height).or_insert(*digest);
                    snapshots.insert(*height, *digest);
                }
                _ => {}
            }
        }
        if let Some((&height, &digest)) = snapshots.range(..=self.stable_height()).next_back() {
            self.restore(height, digest, step).ok_or(DAMAGED)?;
            self.checkpoints.own.insert(height, digest);
            self.settle(step);
        }
        Ok(())
    }
}
