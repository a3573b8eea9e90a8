mod recovery;
mod rogue;
pub(crate) mod slot;
pub(crate) mod view;

use core::time::Duration;
use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use self::{
    slot::{Ballot, Slot, SlotMessage},
    view::{NewView, View, ViewChange},
};
use super::{
    Config, Event, Input,
    leading::{Relay, STATUS_TIMER, Watch, join_block, split_block},
    ledger::{Ledger, LedgerMessage, TRANSFER_TIMER},
    orderer,
};
use crate::{
    Error, Keys, Message, Protocol, Record, Step, StepOf, Summary, Timer,
    error::Verdict,
    parts::{Backlog, Certificate, Staged},
    repaired,
};

/// Castro and Liskov's PBFT, with signatures. It needs only identity keys. It is always safe, and
/// live while messages between honest parties are timely.
///
/// The parties take turns as primary, a view each. For each slot:
///
/// 1. The primary proposes a block. A party *prepares* the first valid one of the view, by a signed
///    vote to all.
/// 2. With a quorum of prepares, it keeps them as a certificate and *commits*, by another vote.
/// 3. A quorum of commits makes the block final. Blocks are executed in the order of their slots.
///
/// A party times the batch of requests that have waited longest. If that is late, it sends it to
/// all. If it is late again, or the primary fills a window of slots with blocks that order nothing,
/// the party stops voting and asks for the next view with its certificates. It also joins `t + 1`
/// who ask. The new primary shows a quorum of these view changes, from which each party works out
/// the same plan: for each slot the block that was prepared in the highest view, or an empty one.
///
/// # Why it is safe
///
/// Two quorums share an honest party, who prepares one block in a slot and view. So a view prepares
/// one block at most. If that is committed, one of the honest parties who committed it is among any
/// quorum of view changes, and it never votes in a view that it has left. So the next view's plan
/// has that block, or starts at a checkpoint that covers it, and by induction so does every later
/// one. With [`Config::is_durable`], votes and certificates are on disk before anything is sent.
///
/// # Why it is live
///
/// A late request reaches all, as far as the sender's quota goes. So either it is ordered or all
/// the honest come to ask for a new view. A view's timer starts only once a quorum has asked for
/// it, so a party that leaves alone goes no further than the next view. Timeouts double after every
/// `t + 1` views that order nothing, as one of those had an honest primary, up to 2¹⁶ times their
/// length. A party that holds a quorum of commits for a slot votes in it no more, but hands that
/// certificate out.
#[derive(Clone, Debug)]
pub struct Pbft {
    pub(crate) ledger: Ledger,
    watch: Watch,
    pub(crate) view: View,
    /// A slot is a height. They stay until a checkpoint above them is stable.
    pub(crate) slots: BTreeMap<u64, Slot>,
    /// A round is a slot. Those from the next to the ledger's limit are open.
    backlog: Backlog<SlotMessage>,
    is_status_due: bool,
    pub(crate) annexes: Option<Annexes>,
}

/// What a layer wants in every block.
#[derive(Clone, Debug)]
pub(crate) struct Annexes {
    pub is_valid: fn(&Ledger, u64, &[u8]) -> bool,
    /// By slot, for when this party is the primary.
    pub ready: BTreeMap<u64, Bytes>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum PbftMessage {
    Ledger(LedgerMessage),
    Relay(Relay),
    Slot(Staged<SlotMessage>),
    /// The certificates for its claims go only to the new primary.
    ViewChange(ViewChange, #[serde(deserialize_with = "crate::wire::short_list")] Vec<Certificate>),
    NewView(NewView),
}

impl Pbft {
    /// One party's side of an empty log. Party 1 is the first primary.
    pub fn new(keys: &Keys, config: Config) -> Result<Self, Error> {
        let ledger = Ledger::new(keys, config, "pbft")?;
        // A new view has, for each slot in the window, a certificate and a claim from each party.
        let per_slot = Certificate::max_len(keys) + 64 * keys.size().n();
        if (2 * ledger.config.checkpoint_interval as usize + keys.size().n()) * per_slot
            > crate::MAX_VALUE
        {
            return Err(Error::Config(
                "checkpoint_interval is too long for so many parties' view changes",
            ));
        }
        let mut backlog = Backlog::closed();
        backlog.open(1, ledger.limit(), &mut StepOf::<Self>::default());
        let (watch, view, slots) = (Watch::new(), View::default(), BTreeMap::new());
        Ok(Self { ledger, watch, view, slots, backlog, is_status_due: false, annexes: None })
    }

    fn primary(&self, view: u64) -> Index {
        self.ledger.keys.size().in_turn(view)
    }

    /// It doubles with every `t + 1` views in which nothing is executed. One of those had an honest
    /// primary, so only then is the network to blame.
    fn timeout(&self) -> Duration {
        let views = if repaired("double-after-t-plus-one") {
            self.ledger.keys.size().one_honest()
        } else {
            1
        };
        let doublings = (self.view.fruitless / views as u32).min(16);
        let doublings = if repaired("timers-double") { doublings } else { 0 };
        self.ledger.config.timeout.saturating_mul(1 << doublings)
    }

    fn receive(&mut self, from: Index, message: PbftMessage, step: &mut StepOf<Self>) -> Verdict {
        let verdict = match message {
            PbftMessage::Ledger(message) => self.ledger.receive(from, message, step),
            PbftMessage::Relay(relay) => self.ledger.take_relay(from, relay),
            PbftMessage::Slot(Staged::At(number, message)) if !repaired("slots-in-window") => {
                self.count(number, from, message, step)
            }
            PbftMessage::Slot(staged) => {
                self.backlog.receive(from, staged, step);
                Ok(())
            }
            PbftMessage::ViewChange(change, proofs) => {
                self.count_view_change(from, change, proofs, step)
            }
            PbftMessage::NewView(new_view) => self.take_new_view(from, new_view, step),
        };
        self.run(step);
        verdict
    }

    /// Does all that can be done.
    pub(crate) fn run(&mut self, step: &mut StepOf<Self>) {
        loop {
            self.move_window(step);
            while let Some((number, from, message)) = self.backlog.next() {
                let verdict = self.count(number, from, message, step);
                step.judge(from, verdict);
            }
            if !self.execute_next(step) {
                break;
            }
        }
        self.propose(step);
        let timeout = self.timeout();
        self.watch.update(&mut self.ledger, timeout, step);
    }

    fn move_window(&mut self, step: &mut StepOf<Self>) {
        let (before, limit) = (self.backlog.round(), self.ledger.limit());
        self.backlog.open(self.ledger.height() + 1, limit, step);
        if limit > before {
            self.backlog.prune(self.ledger.pruned());
            self.slots = self.slots.split_off(&(self.ledger.floor() + 1));
            self.record_view(step);
            self.vote_in_open_slots(step);
        }
    }

    fn execute_next(&mut self, step: &mut StepOf<Self>) -> bool {
        let next = self.ledger.height() + 1;
        let Some(Ballot { view, digest }) = self.slots.get(&next).and_then(|slot| slot.committed)
        else {
            return false;
        };
        let block = if digest == view::null() {
            Some(Bytes::new())
        } else {
            self.ledger.fetch(next, digest, step)
        };
        let Some(block) = block else { return false };
        let ((annex, batch), before) =
            (split_block(&block).unwrap_or_default(), self.ledger.position());
        self.ledger.append(next, &[batch], annex, step);
        if self.ledger.position() > before && self.view.is_active {
            (self.view.fruitless, self.view.empty_blocks) = (0, 0);
        } else if self.view.is_active && view == self.view.number && next > self.view.last_planned {
            // An honest primary's are those that it proposed before it saw what the last ones took.
            self.view.empty_blocks += 1;
            let window = 2 * self.ledger.config.checkpoint_interval;
            if self.view.empty_blocks > window && repaired("empty-blocks-end") {
                self.leave_for(view + 1, step);
            }
        }
        if !repaired("time-the-oldest") {
            self.watch.forgive();
        }
        true
    }

    /// At the primary: numbers batches while the pipeline has room.
    fn propose(&mut self, step: &mut StepOf<Self>) {
        let last = self
            .ledger
            .limit()
            .min(self.ledger.height().saturating_add(self.ledger.config.pipeline));
        while self.view.is_active && self.primary(self.view.number) == self.ledger.keys.me() {
            let number = self.view.last_proposed.max(self.ledger.height()) + 1;
            // A later view has filled it, though this party has yet to hear of that view.
            if self.slots.get(&number).and_then(Slot::committed_digest).is_some()
                && repaired("keep-certificates")
            {
                self.view.last_proposed = number;
                continue;
            }
            let annex = self
                .annexes
                .as_ref()
                .map_or(Some(Bytes::new()), |annexes| annexes.ready.get(&number).cloned());
            let Some(annex) = annex.filter(|_| number <= last) else { return };
            let batch = self.ledger.next_proposal();
            if batch.is_empty() {
                return;
            }
            self.pre_prepare(number, join_block(&annex, &batch), step);
        }
    }

    /// Has those who missed commits ask for the certificates.
    fn announce_commits(&self, step: &mut StepOf<Self>) {
        let committed = self.slots.iter().rev().find(|(_, slot)| slot.committed_digest().is_some());
        let highest =
            committed.map_or(self.ledger.height(), |(&number, _)| number.max(self.ledger.height()));
        if highest > 0 && repaired("announce-commits") {
            step.broadcast(Staged::Missed(highest));
        }
    }
}

impl Protocol for Pbft {
    type Input = Input;
    type Output = Event;
    type Message = PbftMessage;

    fn input(&mut self, input: Input) -> Result<StepOf<Self>, Error> {
        let mut step = Step::default();
        self.ledger.input_under(self.primary(self.view.number), input, &mut step)?;
        self.run(&mut step);
        Ok(step)
    }

    fn message(&mut self, from: Index, message: PbftMessage) -> StepOf<Self> {
        Step::answering(self.ledger.keys.size(), from, |step| self.receive(from, message, step))
    }

    fn timer(&mut self, timer: Timer) -> StepOf<Self> {
        let (mut step, timeout) = (Step::default(), self.timeout());
        let is_late = self.watch.is_overdue(timer, &self.ledger, timeout, &mut step);
        if timer.id == TRANSFER_TIMER {
            self.ledger.check_transfer(&mut step);
        } else if timer.id == STATUS_TIMER {
            self.is_status_due = false;
            self.announce_commits(&mut step);
        } else if is_late && self.view.is_active || self.view.timer == Some(timer.id) {
            self.leave_for(self.view.number + 1, &mut step);
        }
        self.run(&mut step);
        step
    }

    fn reconnected(&mut self, peer: Index) -> StepOf<Self> {
        Step::answering(self.ledger.keys.size(), peer, |step| {
            self.ledger.reconnected(peer, step);
            self.resend_view(peer, step);
            self.backlog.reconnected(peer, step);
            if peer == self.primary(self.view.number) {
                self.ledger.relay_waiting(peer, step);
            }
            Ok(())
        })
    }

    fn recover(&mut self, records: &[Record]) -> Result<StepOf<Self>, Error> {
        self.replay(records)
    }

    fn leader(&self) -> Option<Index> {
        Some(self.primary(self.view.number))
    }

    crate::rogue::forges!();
}

orderer!(Pbft);

crate::wire::wraps!(PbftMessage: Ledger(LedgerMessage), Relay(Relay), Slot(Staged<SlotMessage>));

impl Message for PbftMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Ledger(message) => message.summary(),
            Self::Relay(_) => Summary::new("requests"),
            Self::Slot(staged) => staged.summary(),
            Self::ViewChange(..) => Summary::new("view-change"),
            Self::NewView(_) => Summary::new("new-view"),
        }
    }
}
