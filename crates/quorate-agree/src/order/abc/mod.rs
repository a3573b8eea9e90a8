pub(crate) mod batches;
pub(crate) mod journal;
mod rogue;
pub(crate) mod round;

use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use self::{
    batches::{Batches, Spread, patience},
    round::{Round, RoundMessage},
};
use super::{
    Config, Event, Input, Request,
    ledger::{Ledger, LedgerMessage},
    orderer,
    promise::{DAMAGED, Promise},
};
use crate::{
    Error, Keys, Message, Protocol, Record, Step, StepOf, Summary, Target, Timer,
    error::Verdict,
    parts::{Backlog, Staged},
};

/// The atomic broadcast of Cachin, Kursawe, Petzold and Shoup. It needs the coin key, and is safe
/// and live however the network delays messages.
///
/// A party with waiting requests spreads a batch of the oldest to all. It begins a round when it
/// has a request or a peer's batch has one, or when `t + 1` others have begun. In each round:
///
/// 1. Every party announces the digest of its batch, which may be empty.
/// 2. Those who hold that batch, and have checked its requests, sign for it. A quorum makes it
///    available.
/// 3. [VBAconst](crate::agreement::Vba) decides on a list of at least `n - t` available batches.
/// 4. Each party fetches those that it lacks, and appends the requests that the log has not had.
///
/// # Why it is safe
///
/// All decide the same list in each round, and a digest names one batch. Which requests are skipped
/// depends on the log alone. With [`Config::is_durable`], a party's votes follow from its records,
/// so a crash changes none of them.
///
/// # Why it is live
///
/// An honest party with a request that is due spreads it, which makes all want a round. So do `t +
/// 1` honest announcements. The honest parties' batches become available, so each can propose, and
/// agreement ends with probability 1. `t + 1` honest parties hold each decided batch. Any `n - t`
/// batches include one of any `t + 1` honest parties, so a request is ordered once so many announce
/// batches that have it. It gets there because the parties take over the requests of a batch that
/// keeps missing: in turns, or at once if rounds have ordered nothing.
///
/// In the paper whole payloads go through agreement. Here only digests do, and a batch is spread
/// once however many rounds it misses. That change has no published proof.
#[derive(Clone, Debug)]
pub struct Abc {
    pub(crate) ledger: Ledger,
    batches: Batches,
    /// A round is a height.
    backlog: Backlog<RoundMessage>,
    pub(crate) round: Round,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AbcMessage {
    Ledger(LedgerMessage),
    Batch(Spread),
    Round(Staged<RoundMessage>),
}

impl Abc {
    /// One party's side of an empty log.
    pub fn new(keys: &Keys, config: Config) -> Result<Self, Error> {
        keys.coin()?;
        let ledger = Ledger::new(keys, config, "abc")?;
        Ok(Self {
            round: Round::new(&ledger, 1),
            batches: Batches::default(),
            backlog: Backlog::new(1),
            ledger,
        })
    }

    fn receive(&mut self, from: Index, message: AbcMessage, step: &mut StepOf<Self>) -> Verdict {
        let verdict = match message {
            AbcMessage::Ledger(message) => self.ledger.receive(from, message, step),
            AbcMessage::Batch(spread) => self.batches.receive(from, spread, &mut self.ledger),
            AbcMessage::Round(staged) => {
                self.backlog.receive(from, staged, step);
                Ok(())
            }
        };
        self.run(step);
        verdict
    }

    /// Does all that can be done, through any number of rounds.
    fn run(&mut self, step: &mut StepOf<Self>) {
        loop {
            self.enter_next_round(step);
            let (height, mut inner) = (self.round.height, Step::default());
            while let Some((_, from, message)) = self.backlog.next() {
                let verdict = self.round.receive(from, message, &self.ledger, &mut inner);
                inner.judge(from, verdict);
            }
            if height > self.ledger.height() && !self.round.is_decided() {
                self.batches.refill(&mut self.ledger, step);
                // An empty round needs an honest party that wants it.
                let is_wanted = self.ledger.has_waiting(step)
                    || self.round.announcements() >= self.ledger.keys.size().one_honest()
                    || self.batches.has_open();
                self.round.proceed(is_wanted, &self.batches, &mut self.ledger, &mut inner);
            }
            self.backlog.absorb(height, inner, |message| message, step);
            if !self.round.finish(&mut self.batches, &mut self.ledger, step) {
                return;
            }
            // The decision is all that a slow party needs of a past round.
            self.backlog.retain(height, RoundMessage::is_decision);
        }
    }

    fn enter_next_round(&mut self, step: &mut StepOf<Self>) {
        let next = self.ledger.height() + 1;
        if self.round.height < next && next <= self.ledger.limit() {
            if !self.round.is_finished {
                self.batches.forget_own();
            }
            self.round = Round::new(&self.ledger, next);
            self.backlog.enter(next, step);
            self.backlog.prune(self.ledger.pruned());
            self.batches.review(&mut self.ledger);
        }
    }
}

impl Protocol for Abc {
    type Input = Input;
    type Output = Event;
    type Message = AbcMessage;

    fn input(&mut self, input: Input) -> Result<StepOf<Self>, Error> {
        let (mut step, keys, next) =
            (Step::default(), self.ledger.keys.clone(), self.ledger.height() + 1);
        match input {
            Input::Submit(requests) => drop(self.ledger.submit(requests, |_| next, &mut step)),
            Input::Backup(requests) => {
                let turn = |request: &Request| {
                    request.id().number.wrapping_add(request.id().client[0].into())
                };
                self.ledger.submit(
                    requests,
                    |request| next + patience(&keys, turn(request)),
                    &mut step,
                );
            }
            Input::Snapshot { height, state } => {
                self.ledger.take_snapshot(height, &state, &mut step)?
            }
        }
        self.run(&mut step);
        Ok(step)
    }

    fn message(&mut self, from: Index, message: AbcMessage) -> StepOf<Self> {
        Step::answering(self.ledger.keys.size(), from, |step| self.receive(from, message, step))
    }

    fn timer(&mut self, _: Timer) -> StepOf<Self> {
        Step::build(|step| {
            self.ledger.check_transfer(step);
            self.run(step);
        })
    }

    fn reconnected(&mut self, peer: Index) -> StepOf<Self> {
        Step::answering(self.ledger.keys.size(), peer, |step| {
            self.ledger.reconnected(peer, step);
            self.batches.reconnected(peer, step);
            self.backlog.reconnected(peer, step);
            Ok(())
        })
    }

    fn recover(&mut self, records: &[Record]) -> Result<StepOf<Self>, Error> {
        let (mut promises, mut step) = (Promise::read_all(records)?, Step::default());
        self.ledger.recover(&promises, &mut step)?;
        promises.sort_by_key(|(height, _)| *height);
        for promises in promises.chunk_by(|a, b| a.0 == b.0) {
            let (height, promises) = (promises[0].0, promises.iter().map(|(_, promise)| promise));
            self.enter_next_round(&mut step);
            if height < self.round.height {
                for decision in promises.filter_map(RoundMessage::decision_in) {
                    self.backlog.stage(height, Target::All, decision);
                }
            } else if height == self.round.height {
                let inner =
                    self.round.replay(promises, &mut self.batches, &self.ledger).ok_or(DAMAGED)?;
                self.backlog.absorb(height, inner, |message| message, &mut step);
                step.outputs.extend(self.round.agreement.abstention());
                self.round.finish(&mut self.batches, &mut self.ledger, &mut step);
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
            let own = self.reconnected(self.ledger.keys.me());
            resumed.absorb(own, |message| message);
            self.run(resumed);
        }))
    }

    crate::rogue::forges!();
}

orderer!(Abc);

crate::wire::wraps!(AbcMessage: Ledger(LedgerMessage), Batch(Spread), Round(Staged<RoundMessage>));

impl Message for AbcMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Ledger(message) => message.summary(),
            Self::Batch(_) => Summary::new("batch"),
            Self::Round(staged) => staged.summary(),
        }
    }
}
