//! Changing the primary, without losing a block that anyone may have executed.

use std::collections::BTreeMap;

use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{Pbft, PbftMessage, slot::Ballot};
use crate::{
    Equivocation, Offence, StepOf,
    equivocation::Kind,
    error::{Verdict, require},
    order::{ledger::Stable, promise::Promise},
    parts::{Certificate, Digest, Statement, Vote},
    repaired, wire,
};

#[derive(Clone, Debug)]
pub(crate) struct View {
    /// This party never votes in a lower one.
    pub number: u64,
    pub is_active: bool,
    /// The blocks that the view took over from earlier ones, by slot.
    pub plan: BTreeMap<u64, Digest>,
    pub last_planned: u64,
    pub last_proposed: u64,
    /// How many views in a row have executed nothing.
    pub fruitless: u32,
    /// How many of this primary's blocks in a row have ordered nothing.
    pub empty_blocks: u64,
    /// Runs while the new primary has what it needs, and has not begun.
    pub timer: Option<u64>,
    /// Each party's latest.
    changes: BTreeMap<Index, (ViewChange, Vec<Certificate>)>,
    pub(super) own_change: Option<(ViewChange, Vec<Certificate>)>,
    pub(super) new_view: Option<NewView>,
}

impl Default for View {
    fn default() -> Self {
        let (number, plan, last_planned, last_proposed, fruitless, timer) = Default::default();
        let (changes, own_change, new_view) = Default::default();
        Self {
            number,
            is_active: true,
            plan,
            last_planned,
            last_proposed,
            fruitless,
            empty_blocks: 0,
            timer,
            changes,
            own_change,
            new_view,
        }
    }
}

/// That the sender has left all views below `view`, and what it has prepared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ViewChange {
    pub(crate) view: u64,
    pub(crate) stable: Option<Stable>,
    /// For each slot above the checkpoint, the latest ballot that has a prepared certificate.
    pub(crate) claims: Vec<(u64, Ballot)>,
    pub(crate) vote: Vote,
}

/// A quorum of view changes, and the certificate for the latest claim on each slot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewView {
    pub(crate) view: u64,
    #[serde(deserialize_with = "crate::wire::short_list")]
    pub(crate) changes: Vec<(u16, ViewChange)>,
    #[serde(deserialize_with = "crate::wire::short_list")]
    pub(crate) proofs: Vec<Certificate>,
}

/// The digest of the empty block that fills gaps.
pub(super) fn null() -> Digest {
    Digest::of_bytes(&[])
}

fn height_of(stable: Option<&Stable>) -> u64 {
    stable.map_or(0, |stable| stable.height)
}

/// The highest checkpoint, and above it the claim from the highest view for each slot.
fn choose<'a>(
    changes: impl Iterator<Item = &'a ViewChange> + Clone,
) -> (Option<&'a Stable>, BTreeMap<u64, Ballot>) {
    let stable = changes
        .clone()
        .filter_map(|change| change.stable.as_ref())
        .max_by_key(|stable| stable.height);
    let mut chosen = BTreeMap::new();
    for &(number, ballot) in
        changes.flat_map(|change| &change.claims).filter(|claim| claim.0 > height_of(stable))
    {
        let best: &mut Ballot = chosen.entry(number).or_insert(ballot);
        *best = if repaired("highest-view-wins") { ballot.max(*best) } else { ballot.min(*best) };
    }
    (stable, chosen)
}

impl Pbft {
    pub(crate) fn view_change_statement(
        &self,
        view: u64,
        stable: Option<&Stable>,
        claims: &[(u64, Ballot)],
    ) -> Statement {
        Statement::signed(self.ledger.tag.bind("view-change", (view, height_of(stable), claims)), 1)
    }

    /// What is prepared above the stable checkpoint, with the certificates.
    pub(super) fn claims(&self) -> impl Iterator<Item = ((u64, Ballot), Certificate)> {
        self.slots.range(self.ledger.stable_height() + 1..).filter_map(|(&number, slot)| {
            slot.prepared.clone().map(|(ballot, proof)| ((number, ballot), proof))
        })
    }

    /// Stops voting, and asks for `view`.
    pub(super) fn leave_for(&mut self, view: u64, step: &mut StepOf<Self>) {
        let stable = self.ledger.stable().cloned();
        let (claims, proofs): (Vec<_>, _) = self.claims().unzip();
        let vote =
            self.ledger.keys.vote(&self.view_change_statement(view, stable.as_ref(), &claims));
        self.await_view(ViewChange { view, stable, claims, vote }, proofs);
        self.record_view(step);
        self.ledger.keys.size().parties().for_each(|party| self.resend_view(party, step));
    }

    pub(super) fn await_view(&mut self, change: ViewChange, proofs: Vec<Certificate>) {
        let view = &mut self.view;
        (view.number, view.is_active, view.timer, view.new_view) = (change.view, false, None, None);
        view.fruitless = view.fruitless.saturating_add(1);
        view.own_change = Some((change, proofs));
    }

    /// Records are pruned by height, so this one is made anew whenever the window moves.
    pub(super) fn record_view(&self, step: &mut StepOf<Self>) {
        let View { number, own_change, new_view, .. } = &self.view;
        if *number > 0 {
            let promise = || Promise::View(own_change.clone(), new_view.clone());
            Promise::make(&self.ledger.config, self.ledger.limit(), step, promise);
        }
    }

    pub(super) fn resend_view(&self, to: Index, step: &mut StepOf<Self>) {
        if let Some((change, proofs)) = &self.view.own_change {
            let proofs = if to == self.primary(change.view) { proofs.clone() } else { Vec::new() };
            step.send(to, PbftMessage::ViewChange(change.clone(), proofs));
        }
        if let Some(new_view) = self
            .view
            .new_view
            .as_ref()
            .filter(|new| self.primary(new.view) == self.ledger.keys.me())
        {
            step.send(to, PbftMessage::NewView(new_view.clone()));
        }
    }

    fn check_view_change(&self, from: Index, change: &ViewChange) -> Verdict {
        let ViewChange { view, stable, claims, vote } = change;
        let (base, window) =
            (height_of(stable.as_ref()), 2 * self.ledger.config.checkpoint_interval);
        let is_in_window = |number: u64| {
            number > base && (number - base <= window || !repaired("slots-in-window"))
        };
        let are_possible =
            claims.iter().all(|(number, ballot)| is_in_window(*number) && ballot.view < *view);
        require(are_possible && claims.is_sorted_by(|a, b| a.0 < b.0), Offence::Malformed)?;
        stable.as_ref().map_or(Ok(()), |stable| self.ledger.check_stable(stable))?;
        self.ledger.keys.check_vote(
            from,
            &self.view_change_statement(*view, stable.as_ref(), claims),
            vote,
        )
    }

    fn check_claims(
        &self,
        claims: impl ExactSizeIterator<Item = (u64, Ballot)>,
        proofs: &[Certificate],
    ) -> Verdict {
        require(claims.len() == proofs.len(), Offence::Malformed)?;
        let statements = claims.map(|(number, ballot)| self.statement("prepare", number, ballot));
        self.ledger.keys.check_all(&statements.zip(proofs).collect::<Vec<_>>())
    }

    pub(super) fn count_view_change(
        &mut self,
        from: Index,
        change: ViewChange,
        proofs: Vec<Certificate>,
        step: &mut StepOf<Self>,
    ) -> Verdict {
        let (size, me) = (self.ledger.keys.size(), self.ledger.keys.me());
        if let Some((earlier, _)) =
            self.view.changes.get(&from).filter(|(earlier, _)| earlier.view >= change.view)
        {
            if earlier.view > change.view || earlier.vote == change.vote {
                return Ok(());
            }
            // It bounds the size of the proof.
            self.check_view_change(from, &change)?;
            let both = [earlier, &change].map(|ViewChange { view, stable, claims, vote }| {
                (wire::encode(&(view, height_of(stable.as_ref()), claims)), vote.clone())
            });
            let (keys, tag) = (&self.ledger.keys, self.ledger.tag);
            step.equivocations.extend(Equivocation::new(keys, from, tag, Kind::ViewChange, both));
            return Err(Offence::Equivocation);
        }
        self.check_view_change(from, &change)?;
        let claims = if self.primary(change.view) == me { &change.claims[..] } else { &[] };
        self.check_claims(claims.iter().copied(), &proofs)?;
        self.view.changes.insert(from, (change, proofs));

        let mut views: Vec<_> = self.view.changes.values().map(|(change, _)| change.view).collect();
        views.sort_unstable_by(|a, b| b.cmp(a));
        let reached_by = |count: usize| views.get(count - 1).copied().unwrap_or(0);
        let honest_view =
            reached_by(if repaired("join-at-t-plus-one") { size.one_honest() } else { 1 });
        if honest_view > self.view.number {
            self.leave_for(honest_view, step);
        }
        if self.view.is_active {
            return Ok(());
        }
        // A party that ran its timer alone would leave the others behind.
        let needed = if repaired("timer-at-quorum") { size.quorum() } else { 1 };
        if self.view.timer.is_none() && reached_by(needed) >= self.view.number {
            self.view.timer = Some(self.watch.start_timer(self.timeout(), step));
        }
        if let Some(new_view) = self.new_view().filter(|_| self.primary(self.view.number) == me) {
            self.begin_view(new_view.clone(), step);
            step.broadcast(PbftMessage::NewView(new_view));
        }
        Ok(())
    }

    /// What begins this party's view, once a quorum has asked for it.
    fn new_view(&self) -> Option<NewView> {
        let (view, quorum) = (self.view.number, self.ledger.keys.size().quorum());
        let held: Vec<_> = self
            .view
            .changes
            .iter()
            .filter(|(_, (change, _))| change.view == view)
            .take(quorum)
            .collect();
        let proven =
            || held.iter().flat_map(|(_, (change, proofs))| change.claims.iter().zip(proofs));
        let proof = |claim| {
            proven().find(|(claimed, _)| **claimed == claim).map(|(_, proof)| proof.clone())
        };
        let changes: Vec<_> =
            held.iter().map(|(party, (change, _))| (party.get(), change.clone())).collect();
        let (_, chosen) =
            (changes.len() == quorum).then(|| choose(changes.iter().map(|(_, change)| change)))?;
        Some(NewView {
            view,
            proofs: chosen.into_iter().map(proof).collect::<Option<_>>()?,
            changes,
        })
    }

    pub(super) fn take_new_view(
        &mut self,
        from: Index,
        new_view: NewView,
        step: &mut StepOf<Self>,
    ) -> Verdict {
        let (NewView { view, changes, proofs }, size) = (&new_view, self.ledger.keys.size());
        let is_left =
            *view < self.view.number && (self.view.is_active || repaired("never-go-back"));
        if is_left || *view == self.view.number && self.view.is_active {
            return Ok(());
        }
        if repaired("check-before-moving") {
            require(from == self.primary(*view), Offence::WrongRole)?;
            require(
                changes.len() == size.quorum() && changes.is_sorted_by(|a, b| a.0 < b.0),
                Offence::Malformed,
            )?;
        }
        for (party, change) in changes {
            require(change.view == *view, Offence::Malformed)?;
            self.check_view_change(size.party(*party)?, change)?;
        }
        self.check_claims(choose(changes.iter().map(|(_, change)| change)).1.into_iter(), proofs)?;
        self.begin_view(new_view, step);
        Ok(())
    }

    fn begin_view(&mut self, new_view: NewView, step: &mut StepOf<Self>) {
        let primary = self.primary(new_view.view);
        let stable = self.enter_view(new_view);
        self.record_view(step);
        if let Some(stable) = stable {
            let verdict = self.ledger.learn_stable(stable, step);
            step.judge(primary, verdict);
        }
        self.ledger.queue.rewind();
        self.ledger.relay_waiting(primary, step);
        self.watch.forgive();
        // Those who have a slot's commit certificate hand that out, in place of voting again.
        self.announce_commits(step);
        self.vote_in_open_slots(step);
    }

    /// Works out the plan, as every party does for itself. Returns the checkpoint that it starts at.
    pub(super) fn enter_view(&mut self, new_view: NewView) -> Option<Stable> {
        let (stable, chosen) = choose(new_view.changes.iter().map(|(_, change)| change));
        let (base, stable, view) = (height_of(stable), stable.cloned(), &mut self.view);
        view.last_planned = chosen.last_key_value().map_or(base, |(&number, _)| number);
        let digest = |number| chosen.get(&number).map_or_else(null, |ballot| ballot.digest);
        view.plan = (base + 1..=view.last_planned).map(|number| (number, digest(number))).collect();
        (view.number, view.is_active, view.timer) = (new_view.view, true, None);
        view.empty_blocks = 0;
        (view.last_proposed, view.new_view) = (view.last_planned, Some(new_view));
        stable
    }
}
