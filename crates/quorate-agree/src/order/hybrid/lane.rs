//! The fast lane: a chain of consistent broadcasts by the epoch's leader.
//!
//! A certificate for a slot makes the slot *before* it final. Whoever voted in the highest
//! certified slot holds the certificate before it, so any `n - t` parties together know of every
//! final block.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::EpochStep;
use crate::{
    Keys, Message, Offence, Step, Summary,
    error::{Verdict, require},
    order::{
        Event,
        leading::{STATUS_TIMER, join_block, split_block},
        ledger::{Carries, Ledger},
        promise::Promise,
    },
    parts::{Certificate, Digest, Statement, Tag, Tally, Vote},
    repaired,
};

/// That `n - t` parties voted for a block. Slot 0 is the empty chain, and needs no votes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Link {
    pub(crate) slot: u64,
    pub(crate) digest: Digest,
    pub(crate) certificate: Certificate,
}

impl Link {
    pub(crate) fn empty() -> Self {
        Self { slot: 0, digest: Digest([0; 32]), certificate: Certificate::default() }
    }

    pub(crate) fn statement(keys: &Keys, tag: &Tag, slot: u64, digest: Digest) -> Statement {
        keys.by_all_honest(tag.bind("vote", (slot, digest)))
    }

    pub(super) fn check(&self, keys: &Keys, tag: &Tag) -> Verdict {
        match self.slot {
            0 => require(
                self.digest == Self::empty().digest && self.certificate.0.is_empty(),
                Offence::Malformed,
            ),
            slot => keys.check(&Self::statement(keys, tag, slot, self.digest), &self.certificate),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Lane {
    pub leader: Index,
    pub tag: Tag,
    /// The height below slot 1.
    base: u64,
    last_slot: u64,
    pub highest: Link,
    /// The digests of certified blocks, as far as they are known.
    chain: BTreeMap<u64, Digest>,
    voted: (u64, Digest),
    /// At the leader, for its latest block.
    votes: Tally,
    /// While the status timer runs: the highest slot when it was started.
    idle_since: Option<u64>,
    pub is_abandoned: bool,
    /// Where the chain ends, once that is agreed.
    end: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum LaneMessage {
    /// The block for the slot after the link's. Its head is the link's digest.
    Propose(Link, Bytes),
    Vote(u64, Vote),
    Certified(Link),
}

impl Lane {
    pub fn new(ledger: &Ledger, epoch: u64) -> Self {
        let interval = ledger.config.checkpoint_interval;
        Self {
            leader: ledger.keys.size().in_turn(epoch - 1),
            tag: ledger.tag.child("epoch", epoch),
            base: (epoch - 1) * interval,
            last_slot: interval - 1,
            highest: Link::empty(),
            chain: BTreeMap::new(),
            voted: (0, Link::empty().digest),
            votes: Tally::default(),
            idle_since: None,
            is_abandoned: false,
            end: None,
        }
    }

    pub fn is_open(&self) -> bool {
        !self.is_abandoned && self.end.is_none()
    }

    pub fn is_full(&self) -> bool {
        self.highest.slot >= self.last_slot
    }

    pub fn end_at(&mut self, link: &Link) {
        self.end = Some(link.slot);
        self.chain.insert(link.slot, link.digest);
    }

    pub fn receive(
        &mut self,
        from: Index,
        message: LaneMessage,
        ledger: &mut Ledger,
        step: &mut EpochStep,
    ) -> Verdict {
        match message {
            LaneMessage::Propose(..) if from == ledger.keys.me() => {}
            LaneMessage::Propose(parent, block) => {
                require(from == self.leader, Offence::WrongRole)?;
                require(
                    parent.slot < self.last_slot && block.len() <= ledger.blob_limit(),
                    Offence::TooLarge,
                )?;
                parent.check(&ledger.keys, &self.tag)?;
                let (slot, digest, (head, batch)) = (
                    parent.slot + 1,
                    Digest::of_bytes(&block),
                    split_block(&block).ok_or(Offence::Malformed)?,
                );
                require(head == parent.digest.0[..], Offence::Malformed)?;
                require(slot != self.voted.0 || digest == self.voted.1, Offence::Equivocation)?;
                self.learn(parent, ledger, step);
                if slot > self.voted.0 && (self.is_open() || !repaired("abandon-before-pace")) {
                    ledger.check_batch(&batch)?;
                    self.vote(slot, digest, &block, ledger, step);
                } else if self.chain.get(&slot) == Some(&digest) {
                    ledger.keep(self.base + slot, digest, &block, step);
                }
            }
            LaneMessage::Vote(slot, vote) if slot == self.voted.0 && slot > self.highest.slot => {
                require(self.leader == ledger.keys.me(), Offence::WrongRole)?;
                let (digest, statement) =
                    (self.voted.1, Link::statement(&ledger.keys, &self.tag, slot, self.voted.1));
                self.votes.add(from, (), statement, vote)?;
                if let Some(certificate) = self.votes.certify(&ledger.keys, &statement, step) {
                    self.learn(Link { slot, digest, certificate }, ledger, step);
                    if !self.propose(ledger, step) {
                        step.broadcast(LaneMessage::Certified(self.highest.clone()));
                    }
                }
            }
            LaneMessage::Certified(link) if link.slot > self.highest.slot => {
                link.check(&ledger.keys, &self.tag)?;
                self.learn(link, ledger, step);
            }
            LaneMessage::Vote(..) | LaneMessage::Certified(_) => {}
        }
        Ok(())
    }

    /// Takes a link that has been checked.
    pub fn learn(&mut self, link: Link, ledger: &Ledger, step: &mut EpochStep) {
        self.chain.insert(link.slot, link.digest);
        if link.slot > self.highest.slot {
            Promise::make(&ledger.config, self.base + link.slot, step, || {
                Promise::Link(link.clone())
            });
            if self.idle_since.is_none() {
                self.idle_since = Some(link.slot);
                step.wake(ledger.config.timeout / 4, STATUS_TIMER);
            }
            self.highest = link;
        }
    }

    fn vote(
        &mut self,
        slot: u64,
        digest: Digest,
        block: &Bytes,
        ledger: &mut Ledger,
        step: &mut EpochStep,
    ) {
        ledger.keep(self.base + slot, digest, block, step);
        Promise::make(&ledger.config, self.base + slot, step, || Promise::Voted(digest));
        self.send_vote(slot, digest, ledger, step);
    }

    fn send_vote(&mut self, slot: u64, digest: Digest, ledger: &Ledger, step: &mut EpochStep) {
        (self.voted, self.votes) = ((slot, digest), Tally::default());
        let vote = ledger.keys.vote(&Link::statement(&ledger.keys, &self.tag, slot, digest));
        step.send(self.leader, LaneMessage::Vote(slot, vote));
    }

    /// At the leader: proposes the next block, if there are requests for it or in the one before.
    pub fn propose(&mut self, ledger: &mut Ledger, step: &mut EpochStep) -> bool {
        if self.leader != ledger.keys.me()
            || !self.is_open()
            || self.is_full()
            || self.voted.0 > self.highest.slot
        {
            return false;
        }
        let pending = ledger.held(&self.highest.digest).and_then(split_block);
        let (needs_flush, batch) =
            (pending.is_some_and(|(_, batch)| !batch.is_empty()), ledger.next_proposal());
        if batch.is_empty() && !needs_flush {
            return false;
        }
        let block = join_block(&self.highest.digest.0, &batch);
        step.broadcast(LaneMessage::Propose(self.highest.clone(), block.clone()));
        self.vote(self.highest.slot + 1, Digest::of_bytes(&block), &block, ledger, step);
        true
    }

    /// When the lane has gone quiet, tells all how far it got: the leader may have left some out.
    pub fn report_if_idle(&mut self, ledger: &Ledger, step: &mut EpochStep) {
        match self.idle_since.take() {
            Some(slot) if slot < self.highest.slot => {
                self.idle_since = Some(self.highest.slot);
                step.wake(ledger.config.timeout / 4, STATUS_TIMER);
            }
            Some(_) if repaired("report-when-idle") => {
                step.broadcast(LaneMessage::Certified(self.highest.clone()))
            }
            _ => {}
        }
    }

    /// Appends the final blocks. Says whether the chain has ended, and all of it is in the log.
    pub fn deliver<M: Carries>(&mut self, ledger: &mut Ledger, step: &mut Step<M, Event>) -> bool {
        let pending = u64::from(repaired("final-one-slot-later"));
        let through = self.end.unwrap_or(self.highest.slot.saturating_sub(pending));
        while let next = ledger.height() + 1 - self.base
            && next <= through
        {
            // Each block names its parent, so the chain is learned from the top down.
            let Some((&slot, &digest)) = self.chain.range(next..).next() else { return false };
            let Some(block) = ledger.fetch(self.base + slot, digest, step) else { return false };
            let (head, batch) = split_block(&block).unwrap_or_default();
            if slot == next {
                ledger.append(self.base + slot, &[batch], Bytes::new(), step);
            } else {
                self.chain.insert(slot - 1, Digest(head[..].try_into().unwrap_or_default()));
            }
        }
        self.end.is_some()
    }

    pub fn replay<'a>(
        &mut self,
        promises: impl Iterator<Item = &'a (u64, Promise)>,
        ledger: &Ledger,
        step: &mut EpochStep,
    ) -> Option<()> {
        for (height, promise) in promises {
            match promise {
                Promise::Link(link) => self.learn(link.clone(), ledger, step),
                Promise::Voted(digest) => self.voted = (height - self.base, *digest),
                _ => {}
            }
        }
        let (slot, digest) = self.voted;
        if slot > self.highest.slot {
            if self.leader == ledger.keys.me() {
                step.broadcast(LaneMessage::Propose(
                    self.highest.clone(),
                    ledger.held(&digest)?.clone(),
                ));
            }
            self.send_vote(slot, digest, ledger, step);
        }
        Some(())
    }
}

impl Message for LaneMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::Propose(..) => "propose",
            Self::Vote(..) => "lane-vote",
            Self::Certified(_) => "certified",
        })
    }
}
