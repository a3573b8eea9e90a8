//! The three phases that put one block into one slot.
//!
//! The primary's pre-prepare is its prepare: it signs the same statement as the backups, and so
//! counts once. A commit names its block, so a quorum of commits convinces anyone.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Pbft;
use crate::{
    Message, Offence, StepOf, Summary, Target,
    equivocation::Kind,
    error::{Verdict, require},
    order::{
        leading::{STATUS_TIMER, split_block},
        promise::Promise,
    },
    parts::{Certificate, Digest, Statement, Tally, Vote},
    repaired,
};

/// A block, in a view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Ballot {
    pub(crate) view: u64,
    pub(crate) digest: Digest,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Slot {
    /// Each party's latest pre-prepare, until its view begins here.
    offers: BTreeMap<Index, (Ballot, Bytes)>,
    accepted: Option<Ballot>,
    /// Each party's latest.
    pub(super) prepares: Tally<Ballot>,
    commits: Tally<Ballot>,
    pub prepared: Option<(Ballot, Certificate)>,
    pub committed: Option<Ballot>,
}

impl Slot {
    pub fn committed_digest(&self) -> Option<Digest> {
        self.committed.map(|ballot| ballot.digest)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum SlotMessage {
    PrePrepare(u64, Bytes, Vote),
    Prepare(Ballot, Vote),
    Commit(Ballot, Vote),
    /// For a party that asks again.
    Committed(Ballot, Certificate),
}

/// Counts a vote in place of its sender's votes in earlier views.
fn add_latest(
    tally: &mut Tally<Ballot>,
    from: Index,
    ballot: Ballot,
    statement: Statement,
    vote: Vote,
) -> Verdict {
    require(vote.0.len() <= Vote::MAX_LEN, Offence::InvalidSignature)?;
    if tally.ballots().any(|earlier| earlier.from == from && earlier.value.view > ballot.view) {
        return Ok(());
    }
    tally.retain(|voter, earlier| voter != from || earlier.view >= ballot.view);
    tally.add(from, ballot, statement, vote)
}

impl Pbft {
    pub(crate) fn statement(&self, phase: &str, number: u64, ballot: Ballot) -> Statement {
        let mut statement =
            self.ledger.keys.by_quorum(self.ledger.tag.bind(phase, (number, ballot)));
        statement.needed -= usize::from(!repaired("primary-counts-once") && phase == "prepare");
        statement
    }

    pub(super) fn count(
        &mut self,
        number: u64,
        from: Index,
        message: SlotMessage,
        step: &mut StepOf<Self>,
    ) -> Verdict {
        if self.slots.entry(number).or_default().committed.is_some() {
            return Ok(());
        }
        match message {
            SlotMessage::PrePrepare(..) if !self.view.is_active && !repaired("keep-next-view") => {}
            SlotMessage::PrePrepare(view, block, vote) => {
                require(from == self.primary(view), Offence::WrongRole)?;
                require(block.len() <= self.ledger.blob_limit(), Offence::TooLarge)?;
                let ballot = Ballot { view, digest: Digest::of_bytes(&block) };
                self.count(number, from, SlotMessage::Prepare(ballot, vote), step)?;
                let offers = &mut self.slot(number).offers;
                if offers.get(&from).is_none_or(|(earlier, _)| earlier.view < view) {
                    offers.insert(from, (ballot, block));
                }
            }
            SlotMessage::Prepare(ballot, vote) => {
                let statement = self.statement("prepare", number, ballot);
                let prepares = &mut self.slots.entry(number).or_default().prepares;
                let of = (&self.ledger.keys, self.ledger.tag, Kind::Prepare);
                prepares.expose(of, (from, &ballot, &vote), |&ballot| (number, ballot), step);
                add_latest(prepares, from, ballot, statement, vote)?;
            }
            SlotMessage::Commit(ballot, vote) => {
                let (statement, keys) =
                    (self.statement("commit", number, ballot), &self.ledger.keys);
                let commits = &mut self.slots.entry(number).or_default().commits;
                let of = (keys, self.ledger.tag, Kind::Commit);
                commits.expose(of, (from, &ballot, &vote), |&ballot| (number, ballot), step);
                add_latest(commits, from, ballot, statement, vote)?;
                if let Some(certificate) = commits.certify(keys, &statement, step) {
                    let own =
                        self.slot(number).accepted.filter(|_| !repaired("commits-name-blocks"));
                    self.commit(number, own.unwrap_or(ballot), certificate, step);
                }
            }
            SlotMessage::Committed(ballot, certificate) => {
                self.ledger.keys.check(&self.statement("commit", number, ballot), &certificate)?;
                self.commit(number, ballot, certificate, step);
            }
        }
        self.vote(number, step);
        Ok(())
    }

    pub(super) fn slot(&mut self, number: u64) -> &mut Slot {
        self.slots.entry(number).or_default()
    }

    pub(super) fn vote_in_open_slots(&mut self, step: &mut StepOf<Self>) {
        let open = self.ledger.height() + 1..=self.ledger.limit();
        let known =
            self.view.plan.keys().chain(self.slots.keys()).filter(|number| open.contains(number));
        for number in known.copied().collect::<Vec<_>>() {
            self.vote(number, step);
        }
    }

    /// Prepares and commits, as far as this party may in its view.
    fn vote(&mut self, number: u64, step: &mut StepOf<Self>) -> Option<()> {
        let view = self.view.number;
        if !self.view.is_active || self.slot(number).committed.is_some() {
            return None;
        }
        let ballot = match self.slot(number).accepted.filter(|accepted| accepted.view == view) {
            Some(ballot) => ballot,
            None => {
                let planned = self.view.plan.get(&number).copied();
                let ballot =
                    Ballot { view, digest: planned.or_else(|| self.take_offer(number, step))? };
                Promise::make(&self.ledger.config, number, step, || Promise::Accepted(ballot));
                self.prepare(number, ballot, None, step);
                ballot
            }
        };
        if self.slot(number).prepared.as_ref().is_none_or(|(prepared, _)| prepared.view < view) {
            let (statement, keys) =
                (self.statement("prepare", number, ballot), self.ledger.keys.clone());
            let certificate = self.slot(number).prepares.certify(&keys, &statement, step)?;
            Promise::make(&self.ledger.config, number, step, || {
                Promise::Prepared(ballot, certificate.clone())
            });
            self.send_commit(number, ballot, certificate, step);
        }
        Some(())
    }

    /// The digest of the primary's block for this slot, if it has sent a valid one.
    fn take_offer(&mut self, number: u64, step: &mut StepOf<Self>) -> Option<Digest> {
        let (view, primary) = (self.view.number, self.primary(self.view.number));
        let slot = self.slots.get_mut(&number)?;
        slot.offers.retain(|_, (offered, _)| offered.view >= view);
        slot.offers.get(&primary).filter(|(offered, _)| offered.view == view)?;
        let (Ballot { digest, .. }, block) = slot.offers.remove(&primary)?;
        let verdict = self.check_block(number, &block);
        step.judge(primary, verdict);
        verdict.ok()?;
        self.ledger.keep(number, digest, &block, step);
        Some(digest)
    }

    fn check_block(&self, number: u64, block: &Bytes) -> Verdict {
        // The view's plan has settled these slots.
        require(number > self.view.last_planned, Offence::Unjustified)?;
        let (annex, batch) = split_block(block).ok_or(Offence::Malformed)?;
        let annexes = self.annexes.as_ref();
        let is_valid = annexes
            .map_or(annex.is_empty(), |annexes| (annexes.is_valid)(&self.ledger, number, &annex));
        require(is_valid, Offence::InvalidValue)?;
        self.ledger.check_batch(&batch).map(drop)
    }

    pub(super) fn pre_prepare(&mut self, number: u64, block: Bytes, step: &mut StepOf<Self>) {
        let ballot = Ballot { view: self.view.number, digest: Digest::of_bytes(&block) };
        self.ledger.keep(number, ballot.digest, &block, step);
        Promise::make(&self.ledger.config, number, step, || Promise::Accepted(ballot));
        self.prepare(number, ballot, Some(block), step);
    }

    /// With the block, as the primary.
    pub(super) fn prepare(
        &mut self,
        number: u64,
        ballot: Ballot,
        block: Option<Bytes>,
        step: &mut StepOf<Self>,
    ) {
        // The certificate that this would replace may be the only one among honest parties.
        if self.slot(number).committed.is_some() && repaired("keep-certificates") {
            return;
        }
        self.slot(number).accepted = Some(ballot);
        let vote = self.ledger.keys.vote(&self.statement("prepare", number, ballot));
        let message = match block {
            Some(block) => {
                self.view.last_proposed = self.view.last_proposed.max(number);
                SlotMessage::PrePrepare(ballot.view, block, vote)
            }
            None => SlotMessage::Prepare(ballot, vote),
        };
        self.backlog.retain(number, |_| false);
        self.backlog.send(number, Target::All, message, step);
    }

    pub(super) fn send_commit(
        &mut self,
        number: u64,
        ballot: Ballot,
        prepared: Certificate,
        step: &mut StepOf<Self>,
    ) {
        self.slot(number).prepared = Some((ballot, prepared));
        let vote = self.ledger.keys.vote(&self.statement("commit", number, ballot));
        self.backlog.send(number, Target::All, SlotMessage::Commit(ballot, vote), step);
    }

    pub(super) fn commit(
        &mut self,
        number: u64,
        ballot: Ballot,
        certificate: Certificate,
        step: &mut StepOf<Self>,
    ) {
        Promise::make(&self.ledger.config, number, step, || {
            Promise::Committed(ballot, certificate.clone())
        });
        let slot = self.slot(number);
        let offers = core::mem::take(&mut slot.offers);
        *slot = Slot { prepared: slot.prepared.take(), committed: Some(ballot), ..Slot::default() };
        // A party that did not vote may still have been sent the block.
        if let Some((_, block)) = offers.values().find(|(offer, _)| offer.digest == ballot.digest) {
            self.ledger.keep(number, ballot.digest, block, step);
        }
        // From now on the certificate speaks for this party.
        self.backlog.retain(number, |_| false);
        self.backlog.stage(number, Target::All, SlotMessage::Committed(ballot, certificate));
        if !core::mem::replace(&mut self.is_status_due, true) {
            step.wake(self.ledger.config.timeout / 4, STATUS_TIMER);
        }
    }
}

impl Message for SlotMessage {
    fn summary(&self) -> Summary {
        Summary::new(match self {
            Self::PrePrepare(..) => "pre-prepare",
            Self::Prepare(..) => "prepare",
            Self::Commit(..) => "commit",
            Self::Committed(..) => "committed",
        })
    }
}
