//! A network that moves only when the script says so.
//!
//! A message stays in flight until it is delivered or lost, so to hold one back is not to match
//! it. A faulty party runs the honest code until it is silenced, and may inject at any time.
#![allow(dead_code, reason = "no one protocol's schedules need all of it")]

use std::mem;

use super::{Broken, Outcome, ensure, party};
use crate::{Fault, Keys, Message, Offence, Protocol, Record, StepOf, Timer};

/// A script that delivers so many messages in one go is caught in a loop.
const MAX_DELIVERIES: usize = 200_000;

/// Scripts have hundreds, and code that is generic over each takes long to compile.
type Filter<'a, P> = dyn Fn(&Sent<<P as Protocol>::Message>) -> bool + 'a;

/// A message on one link.
#[derive(Clone, Debug)]
pub(super) struct Sent<M> {
    pub from: usize,
    pub to: usize,
    pub message: M,
}

impl<M: Message> Sent<M> {
    /// Whether its summary has this kind.
    pub fn is(&self, kind: &str) -> bool {
        self.message.summary().kind == kind
    }

    pub fn goes(&self, from: &[usize], to: &[usize]) -> bool {
        from.contains(&self.from) && to.contains(&self.to)
    }

    pub fn is_among(&self, parties: &[usize]) -> bool {
        self.goes(parties, parties)
    }
}

/// A party, and all that its steps have held besides messages.
#[derive(Clone)]
pub(super) struct Node<P: Protocol> {
    pub state: P,
    pub outputs: Vec<P::Output>,
    pub faults: Vec<Fault>,
    pub coins: Vec<[u8; 32]>,
    pub records: Vec<Record>,
    /// Those that have not fired.
    pub timers: Vec<Timer>,
    is_silent: bool,
}

pub(super) struct Net<P: Protocol> {
    nodes: Vec<Node<P>>,
    /// Oldest first.
    pub in_flight: Vec<Sent<P::Message>>,
    /// All that the parties' own code ever sent. The adversary reads every link.
    pub history: Vec<Sent<P::Message>>,
}

impl<P: Protocol> Net<P> {
    pub fn new(keys: &[Keys], make: impl FnMut(&Keys) -> P) -> Self {
        let node = |state| {
            let (outputs, faults, coins, records, timers) = Default::default();
            Node { state, outputs, faults, coins, records, timers, is_silent: false }
        };
        let nodes = keys.iter().map(make).map(node).collect();
        Self { nodes, in_flight: Vec::new(), history: Vec::new() }
    }

    pub fn node(&self, number: usize) -> &Node<P> {
        &self.nodes[number - 1]
    }

    pub fn outputs(&self, number: usize) -> &[P::Output] {
        &self.node(number).outputs
    }

    pub fn blames(&self, number: usize, culprit: usize, offence: Offence) -> bool {
        self.node(number).faults.contains(&Fault { party: party(culprit), offence })
    }

    /// Makes any call on a party, and takes its step.
    pub fn act(&mut self, from: usize, call: impl FnOnce(&mut P) -> StepOf<P>) {
        if !self.node(from).is_silent {
            let step = call(&mut self.nodes[from - 1].state);
            self.take(from, step);
        }
    }

    fn take(&mut self, from: usize, step: StepOf<P>) {
        let (n, node) = (self.nodes.len(), &mut self.nodes[from - 1]);
        node.outputs.extend(step.outputs);
        node.faults.extend(step.faults);
        node.coins.extend(step.coins);
        node.records.extend(step.records);
        node.timers.extend(step.timers);
        for (target, message) in step.messages {
            for to in (1..=n).filter(|&to| target.includes(party(to))) {
                self.history.push(Sent { from, to, message: message.clone() });
                self.in_flight.push(Sent { from, to, message: message.clone() });
            }
        }
    }

    pub fn input(&mut self, number: usize, input: P::Input) {
        self.act(number, |state| state.input(input).unwrap());
    }

    /// Stops a party's own code, and loses what it has in flight.
    pub fn silence(&mut self, number: usize) {
        self.nodes[number - 1].is_silent = true;
        self.lose(|sent| sent.from == number);
    }

    /// Hands a message to each of `to` at once, through its encoding.
    pub fn inject(&mut self, from: usize, to: &[usize], message: impl Into<P::Message>) {
        self.inject_bytes(from, to, &message.into().to_bytes());
    }

    fn inject_bytes(&mut self, from: usize, to: &[usize], bytes: &[u8]) {
        for &to in to {
            let message = P::Message::from_bytes(bytes).unwrap();
            self.act(to, |state| state.message(party(from), message));
        }
    }

    /// Delivers what matches, oldest first, and what that causes, until nothing matches.
    pub fn deliver(&mut self, matches: impl Fn(&Sent<P::Message>) -> bool) {
        self.deliver_all(&matches);
    }

    fn deliver_all(&mut self, matches: &Filter<'_, P>) {
        let mut delivered = 0;
        while let count @ 1.. = self.deliver_due(matches) {
            delivered += count;
            assert!(delivered < MAX_DELIVERIES, "the parties never go quiet");
        }
    }

    /// Delivers what matches now, but nothing that this causes. Returns how many that was.
    pub fn deliver_once(&mut self, matches: impl Fn(&Sent<P::Message>) -> bool) -> usize {
        self.deliver_due(&matches)
    }

    fn deliver_due(&mut self, matches: &Filter<'_, P>) -> usize {
        let due = self.extract(matches);
        let count = due.len();
        due.into_iter().for_each(|sent| self.inject(sent.from, &[sent.to], sent.message));
        count
    }

    /// Gives one party the messages of a kind, from these senders in this order.
    pub fn hand(&mut self, kind: &str, from: &[usize], to: usize) {
        for &from in from {
            self.deliver_once(|sent| sent.is(kind) && sent.goes(&[from], &[to]));
        }
    }

    /// Delivers everything, until all are quiet.
    pub fn settle(&mut self) {
        self.deliver(|_| true);
    }

    /// Takes what matches out of flight.
    pub fn lose(&mut self, matches: impl Fn(&Sent<P::Message>) -> bool) -> Vec<Sent<P::Message>> {
        self.extract(&matches)
    }

    fn extract(&mut self, matches: &Filter<'_, P>) -> Vec<Sent<P::Message>> {
        self.in_flight.extract_if(.., |sent| matches(sent)).collect()
    }

    /// Fires the timers that a party has now, the shortest first.
    pub fn fire_timers(&mut self, number: usize) {
        let mut timers = mem::take(&mut self.nodes[number - 1].timers);
        timers.sort_by_key(|timer| timer.after);
        timers.into_iter().for_each(|timer| self.act(number, |state| state.timer(timer)));
    }

    /// Fires those that need no time to pass.
    pub fn fire_instant_timers(&mut self, number: usize) {
        let timers = &mut self.nodes[number - 1].timers;
        let due: Vec<_> = timers.extract_if(.., |timer| timer.after.is_zero()).collect();
        due.into_iter().for_each(|timer| self.act(number, |state| state.timer(timer)));
    }

    /// That no two of these parties differ in an output that both have.
    pub fn agree(&self, parties: &[usize]) -> Outcome
    where
        P::Output: PartialEq,
    {
        let alike = |a, b| self.outputs(a).iter().zip(self.outputs(b)).all(|(a, b)| a == b);
        ensure(parties.iter().all(|&a| parties.iter().all(|&b| alike(a, b))), Broken::Agreement)
    }

    /// That each of these parties has exactly one output, and all the same.
    pub fn decision(&self, parties: &[usize]) -> Result<&P::Output, Broken>
    where
        P::Output: PartialEq,
    {
        self.agree(parties)?;
        for &number in parties {
            ensure(!self.outputs(number).is_empty(), Broken::Termination)?;
            ensure(self.outputs(number).len() == 1, Broken::Integrity)?;
        }
        Ok(&self.outputs(parties[0])[0])
    }
}
