pub(crate) mod lane;
pub(crate) mod pace;
mod rogue;

use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use self::{
    lane::{Lane, LaneMessage},
    pace::{Pace, PaceMessage},
};
use super::{
    Config, Event, Input,
    abc::{
        batches::{Batches, Spread},
        round::{Round, RoundMessage},
    },
    leading::{Relay, STATUS_TIMER, Watch},
    ledger::{Ledger, LedgerMessage, TRANSFER_TIMER},
    orderer,
    promise::{DAMAGED, Promise},
};
use crate::{
    Error, Keys, Message, Protocol, Record, Step, StepOf, Summary, Target, Timer,
    error::Verdict,
    parts::{Backlog, Staged},
    repaired,
};

/// Atomic broadcast with a fast lane. It needs the coin key, and is safe and live however the
/// network delays messages.
///
/// Each epoch has one leader, and three parts. An epoch is one checkpoint interval, so make that
/// long: 64, say.
///
/// 1. **The lane.** The leader proposes a block for each slot, naming the certified block before it.
///    A party votes once in a slot, and only in rising slots. `n - t` votes certify a block, for O(n)
///    messages, and that makes the block *before* it final.
/// 2. **The pace.** A party complains when its oldest batch of requests is late twice, when the slots
///    are used up, or when anyone waits for a leader that was silent all through the last epoch.
///    It joins `t + 1` complaints. At `2t + 1` it stops voting, and signs the highest slot that it
///    knows to be certified. The parties agree on `n - t` of these paces, with a certificate for the
///    highest, and there the chain ends.
/// 3. **The round.** They run one round of [`Abc`](super::Abc), which no leader can stall.
///
/// # Why it is safe
///
/// Two sets of `n - t` voters share an honest party, so a slot has at most one certified block. Its
/// honest voters checked the certificate of the block that it names, so the certified blocks are one
/// chain. Say that a party has made slot `s` final. Then `n - t` voted in slot `s + 1`, each holding
/// the certificate for `s`. One of them is honest and among the `n - t` whose paces are agreed. It
/// voted before it signed its pace, as it never votes afterwards, so that pace is at least `s`. The
/// chain therefore ends at or above every final slot, at the same certified slot for all. With
/// [`Config::is_durable`], votes and paces are on disk before they are sent, so all this holds across
/// crashes. The round is safe as in `Abc`.
///
/// # Why it is live
///
/// A request that is late once is sent to all, so every honest party comes to wait for it, as far
/// as the sender's quota goes. Unless the leader orders it, or fills its slots, each of them
/// complains by its own clock, which needs no timely network. If one honest party stops voting,
/// `t + 1` honest ones have complained, so all do, and all sign a pace. One that forgets its
/// complaint in a crash complains again once a request waits there. Agreement ends with probability
/// 1, counting among the `t` any party that abstains after an upgrade, and `t + 1` honest parties
/// hold each certified block for those who must fetch it. So the round comes, and takes the batches
/// of `n - t` parties. That keeps the log growing. A given request is in it once `t + 1` honest
/// parties announce batches that have it. A wrong complaint costs only speed.
///
/// It follows Kursawe and Shoup, and the Bolt-Dumbo Transformer. These exact rules have no
/// published proof.
#[derive(Clone, Debug)]
pub struct Hybrid {
    pub(crate) ledger: Ledger,
    watch: Watch,
    batches: Batches,
    /// A round is an epoch.
    backlog: Backlog<EpochMessage>,
    pub(crate) epoch: Epoch,
    /// By party: the last epoch in which it was heard. Every live party speaks in every epoch.
    heard: Vec<u64>,
}

/// Epoch `e` has the heights above `(e - 1) K`: its slots, and at `e K` its randomized round.
#[derive(Clone, Debug)]
pub(crate) struct Epoch {
    number: u64,
    pub lane: Lane,
    pub pace: Pace,
    round: Round,
    is_lane_closed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum HybridMessage {
    Ledger(LedgerMessage),
    Relay(Relay),
    Batch(Spread),
    Epoch(Staged<EpochMessage>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum EpochMessage {
    Lane(LaneMessage),
    Pace(PaceMessage),
    Round(RoundMessage),
}

type EpochStep = Step<EpochMessage, ()>;

impl Epoch {
    fn new(ledger: &Ledger, number: u64) -> Self {
        let (lane, end) = (Lane::new(ledger, number), number * ledger.config.checkpoint_interval);
        Self {
            number,
            pace: Pace::new(ledger, &lane, end),
            lane,
            round: Round::new(ledger, end),
            is_lane_closed: false,
        }
    }

    fn receive(
        &mut self,
        from: Index,
        message: EpochMessage,
        ledger: &mut Ledger,
        step: &mut EpochStep,
    ) -> Verdict {
        match message {
            EpochMessage::Lane(message) => self.lane.receive(from, message, ledger, step),
            EpochMessage::Pace(message) => {
                self.pace.receive(from, message, &mut self.lane, ledger, step)
            }
            EpochMessage::Round(message) => {
                let mut inner = Step::default();
                let verdict = self.round.receive(from, message, ledger, &mut inner);
                step.absorb(inner, EpochMessage::Round);
                verdict
            }
        }
    }
}

impl Hybrid {
    /// One party's side of an empty log. Party 1 leads the first epoch.
    pub fn new(keys: &Keys, config: Config) -> Result<Self, Error> {
        keys.coin()?;
        let ledger = Ledger::new(keys, config, "hybrid")?;
        let (watch, batches, epoch) = (Watch::new(), Batches::default(), Epoch::new(&ledger, 1));
        Ok(Self {
            ledger,
            watch,
            batches,
            backlog: Backlog::new(1),
            epoch,
            heard: vec![0; keys.size().n()],
        })
    }

    fn receive(&mut self, from: Index, message: HybridMessage, step: &mut StepOf<Self>) -> Verdict {
        self.heard[from.position()] = self.epoch.number;
        let verdict = match message {
            HybridMessage::Ledger(message) => self.ledger.receive(from, message, step),
            HybridMessage::Relay(relay) => self.ledger.take_relay(from, relay),
            HybridMessage::Batch(spread) => self.batches.receive(from, spread, &mut self.ledger),
            HybridMessage::Epoch(staged) => {
                self.backlog.receive(from, staged, step);
                Ok(())
            }
        };
        self.run(step);
        verdict
    }

    /// Does all that can be done, through any number of epochs.
    fn run(&mut self, step: &mut StepOf<Self>) {
        loop {
            self.enter_next_epoch(step);
            let mut inner = Step::default();
            while let Some((_, from, message)) = self.backlog.next() {
                if self.ledger.height() < self.epoch.round.height {
                    let verdict = self.epoch.receive(from, message, &mut self.ledger, &mut inner);
                    inner.judge(from, verdict);
                }
            }
            step.records.append(&mut inner.records);
            let is_over =
                self.ledger.height() < self.epoch.round.height && self.proceed(&mut inner, step);
            self.backlog.absorb(self.epoch.number, inner, |message| message, step);
            if !is_over {
                break;
            }
            // The two decisions are all that a slow party needs of a past epoch.
            self.backlog.retain(self.epoch.number, EpochMessage::is_decision);
        }
        let timeout = self.ledger.config.timeout;
        self.watch.update(&mut self.ledger, timeout, step);
        // A request may wait at one party alone, whose complaint is all that the others hear of it.
        let is_wanted = self.watch.is_waiting() || self.epoch.pace.has_complaints();
        if is_wanted && self.is_leader_silent() && repaired("pass-over-the-silent") {
            let complaint = Step::build(|inner| self.epoch.pace.complain(inner));
            self.backlog.absorb(self.epoch.number, complaint, |message| message, step);
        }
    }

    /// Whether the leader said nothing in all of the last epoch, nor since. No timeout is spent on it.
    fn is_leader_silent(&self) -> bool {
        let leader = self.epoch.lane.leader;
        let is_silent = |heard: u64| heard + 1 < self.epoch.number;
        // A party that has just begun or caught up has heard nobody.
        let speakers = self.heard.iter().filter(|&&heard| !is_silent(heard)).count();
        leader != self.ledger.keys.me()
            && is_silent(self.heard[leader.position()])
            && speakers >= self.ledger.keys.size().all_honest()
    }

    /// Takes the epoch as far as it will go, and says whether that is to its end.
    fn proceed(&mut self, inner: &mut EpochStep, step: &mut StepOf<Self>) -> bool {
        let Self {
            ledger, batches, epoch: Epoch { lane, pace, round, is_lane_closed, .. }, ..
        } = self;
        let is_delivered = lane.deliver(ledger, step);
        lane.propose(ledger, inner);
        if lane.is_full() {
            pace.complain(inner);
        }
        if is_delivered && !core::mem::replace(is_lane_closed, true) {
            batches.review(ledger);
        }
        if !round.is_decided() {
            if is_delivered {
                batches.refill(ledger, step);
            }
            let of_round =
                Step::build(|of_round| round.proceed(is_delivered, batches, ledger, of_round));
            inner.absorb(of_round, EpochMessage::Round);
        }
        step.records.append(&mut inner.records);
        is_delivered && round.finish(batches, ledger, step)
    }

    fn enter_next_epoch(&mut self, step: &mut StepOf<Self>) {
        let interval = self.ledger.config.checkpoint_interval;
        let next = self.ledger.height() / interval + 1;
        if self.epoch.number < next && next * interval <= self.ledger.limit() {
            if !self.epoch.round.is_finished {
                self.batches.forget_own();
            }
            self.epoch = Epoch::new(&self.ledger, next);
            self.backlog.enter(next, step);
            self.backlog.prune(self.ledger.pruned() / interval);
            // Blocks past the end of the last chain are gone, and their requests still wait.
            self.ledger.queue.rewind();
            self.ledger.relay_waiting(self.epoch.lane.leader, step);
            self.watch.forgive();
        }
    }

    fn replay_epoch<'a>(
        &mut self,
        promises: impl Iterator<Item = &'a (u64, Promise)> + Clone,
        step: &mut StepOf<Self>,
    ) -> Option<()> {
        let Self {
            ledger, batches, epoch: Epoch { number, lane, pace, round, .. }, backlog, ..
        } = self;
        let (mut inner, unnumbered) =
            (Step::default(), promises.clone().map(|(_, promise)| promise));
        lane.replay(promises, ledger, &mut inner)?;
        pace.replay(unnumbered.clone(), lane, ledger, &mut inner)?;
        inner.absorb(round.replay(unnumbered, batches, ledger)?, EpochMessage::Round);
        backlog.absorb(*number, inner, |message| message, step);
        step.outputs.extend(pace.agreement.abstention().or(round.agreement.abstention()));
        if lane.deliver(ledger, step) {
            round.finish(batches, ledger, step);
        }
        Some(())
    }
}

impl Protocol for Hybrid {
    type Input = Input;
    type Output = Event;
    type Message = HybridMessage;

    fn input(&mut self, input: Input) -> Result<StepOf<Self>, Error> {
        let mut step = Step::default();
        self.ledger.input_under(self.epoch.lane.leader, input, &mut step)?;
        self.run(&mut step);
        Ok(step)
    }

    fn message(&mut self, from: Index, message: HybridMessage) -> StepOf<Self> {
        Step::answering(self.ledger.keys.size(), from, |step| self.receive(from, message, step))
    }

    fn timer(&mut self, timer: Timer) -> StepOf<Self> {
        let (mut step, mut inner, timeout) =
            (Step::default(), Step::default(), self.ledger.config.timeout);
        if timer.id == TRANSFER_TIMER {
            self.ledger.check_transfer(&mut step);
        } else if timer.id == STATUS_TIMER {
            self.epoch.lane.report_if_idle(&self.ledger, &mut inner);
        } else if self.watch.is_overdue(timer, &self.ledger, timeout, &mut step) {
            self.epoch.pace.complain(&mut inner);
        }
        self.backlog.absorb(self.epoch.number, inner, |message| message, &mut step);
        self.run(&mut step);
        step
    }

    fn reconnected(&mut self, peer: Index) -> StepOf<Self> {
        Step::answering(self.ledger.keys.size(), peer, |step| {
            self.ledger.reconnected(peer, step);
            self.batches.reconnected(peer, step);
            self.backlog.reconnected(peer, step);
            if peer == self.epoch.lane.leader {
                self.ledger.relay_waiting(peer, step);
            }
            Ok(())
        })
    }

    fn recover(&mut self, records: &[Record]) -> Result<StepOf<Self>, Error> {
        let (mut promises, mut step) = (Promise::read_all(records)?, Step::default());
        self.ledger.recover(&promises, &mut step)?;
        let interval = self.ledger.config.checkpoint_interval;
        let epoch_of = |(height, _): &(u64, Promise)| height.div_ceil(interval);
        promises.sort_by_key(epoch_of);
        for promises in promises.chunk_by(|a, b| epoch_of(a) == epoch_of(b)) {
            let number = epoch_of(&promises[0]);
            self.enter_next_epoch(&mut step);
            if number < self.epoch.number {
                for decision in
                    promises.iter().filter_map(|(_, promise)| EpochMessage::decision_in(promise))
                {
                    self.backlog.stage(number, Target::All, decision);
                }
            } else if number == self.epoch.number {
                self.replay_epoch(promises.iter(), &mut step).ok_or(DAMAGED)?;
            }
        }
        Ok(Step::build(|resumed| {
            // What was sent is only made ready again. Peers ask for it when they reconnect.
            *resumed = Step {
                messages: Vec::new(),
                faults: Vec::new(),
                equivocations: Vec::new(),
                ..step
            };
            resumed.absorb(self.reconnected(self.ledger.keys.me()), |message| message);
            self.run(resumed);
        }))
    }

    fn leader(&self) -> Option<Index> {
        Some(self.epoch.lane.leader).filter(|_| self.epoch.lane.is_open())
    }

    crate::rogue::forges!();
}

orderer!(Hybrid);

crate::wire::wraps!(HybridMessage: Ledger(LedgerMessage), Relay(Relay), Batch(Spread), Epoch(Staged<EpochMessage>));
crate::wire::wraps!(EpochMessage: Lane(LaneMessage), Pace(PaceMessage));

impl EpochMessage {
    fn is_decision(&self) -> bool {
        match self {
            Self::Lane(_) => false,
            Self::Pace(message) => message.is_decision(),
            Self::Round(message) => message.is_decision(),
        }
    }

    fn decision_in(promise: &Promise) -> Option<Self> {
        PaceMessage::decision_in(promise)
            .map(Self::Pace)
            .or_else(|| RoundMessage::decision_in(promise).map(Self::Round))
    }
}

impl Message for HybridMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Ledger(message) => message.summary(),
            Self::Relay(_) => Summary::new("requests"),
            Self::Batch(_) => Summary::new("batch"),
            Self::Epoch(staged) => staged.summary(),
        }
    }
}

impl Message for EpochMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Lane(message) => message.summary(),
            Self::Pace(message) => message.summary(),
            Self::Round(message) => message.summary(),
        }
    }
}
