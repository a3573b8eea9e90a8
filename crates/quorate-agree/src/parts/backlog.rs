//! Messages for rounds that a party has not reached.
//!
//! Each peer's early messages are held up to a quota, and dropped past it. Whoever dropped some
//! asks that peer to send them again on reaching their round. So a flood cannot grow memory, and
//! an honest party can be any number of rounds ahead.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    mem,
};

use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use crate::{
    Message, Offence, Step, Summary, Target,
    error::{Verdict, require},
    repaired,
    rogue::{Forgery, Forging},
    wire,
};

/// How many bytes of early messages are held for one peer.
pub(crate) fn early_quota() -> usize {
    #[cfg(quorate_stand_in)]
    if let Some(quota) = crate::stand_in::EARLY_QUOTA.get() {
        return quota;
    }
    1 << 20
}

/// What a held message costs beyond its encoding.
pub(crate) const EARLY_OVERHEAD: usize = 1024;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Staged<M> {
    At(u64, M),
    /// Send again what you sent me in this round.
    Again(u64),
    /// You may have missed what I sent up to this round.
    Missed(u64),
}

impl<M: Message> Message for Staged<M> {
    fn summary(&self) -> Summary {
        match self {
            Self::At(_, message) => message.summary(),
            Self::Again(_) => Summary::new("again"),
            Self::Missed(_) => Summary::new("missed"),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Backlog<M> {
    /// Messages up to this round are due.
    round: u64,
    /// Rounds below this one are of no more interest.
    open_from: u64,
    due: VecDeque<(u64, Index, M)>,
    early: BTreeMap<u64, Vec<(Index, usize, M)>>,
    peers: BTreeMap<Index, Peer>,
    sent: BTreeMap<u64, Sent<M>>,
}

#[derive(Clone, Debug, Default)]
struct Peer {
    held: usize,
    /// The highest round of which a message from it may be lost.
    missed: Option<u64>,
    /// The rounds below this one have been asked for.
    asked_below: u64,
}

#[derive(Clone, Debug)]
struct Sent<M> {
    messages: Vec<(Target, M)>,
    answered: BTreeSet<Index>,
}

impl<M: Message> Backlog<M> {
    pub fn new(round: u64) -> Self {
        let (due, early, peers, sent) = Default::default();
        Self { round, open_from: round, due, early, peers, sent }
    }

    /// Before round 1: nothing is due.
    pub fn closed() -> Self {
        Self { open_from: 1, ..Self::new(0) }
    }

    pub fn round(&self) -> u64 {
        self.round
    }

    pub fn receive<W, O>(&mut self, from: Index, staged: Staged<M>, step: &mut Step<W, O>)
    where
        W: From<Staged<M>>,
    {
        match staged {
            Staged::At(round, _) if round < self.open_from => {}
            Staged::At(round, message) if round <= self.round => {
                self.due.push_back((round, from, message));
            }
            Staged::At(round, message) => {
                let (peer, cost) =
                    (self.peers.entry(from).or_default(), wire::size(&message) + EARLY_OVERHEAD);
                if peer.held + cost <= early_quota() || !repaired("quota-per-peer") {
                    peer.held += cost;
                    self.early.entry(round).or_default().push((from, cost, message));
                } else if repaired("ask-again") {
                    peer.missed = peer.missed.max(Some(round));
                }
            }
            Staged::Again(round) => {
                // Once, so that a few bytes cannot buy many without end.
                let Some(sent) = self.sent.get_mut(&round) else { return };
                if sent.answered.insert(from) {
                    for (_, message) in sent.messages.iter().filter(|(to, _)| to.includes(from)) {
                        step.send(from, Staged::At(round, message.clone()));
                    }
                }
            }
            Staged::Missed(round) => {
                let peer = self.peers.entry(from).or_default();
                (peer.missed, peer.asked_below) = (peer.missed.max(Some(round)), 0);
                self.ask(step);
            }
        }
    }

    /// For a protocol that knows of no broken links. Inside another, each answer to a `Missed`
    /// would be kept for sending again.
    pub fn receive_unbroken<W: From<Staged<M>>, O>(
        &mut self,
        from: Index,
        staged: Staged<M>,
        step: &mut Step<W, O>,
    ) -> Verdict {
        require(!matches!(staged, Staged::Missed(_)), Offence::Malformed)?;
        self.receive(from, staged, step);
        Ok(())
    }

    /// The next message that is due, with its round and sender.
    pub fn next(&mut self) -> Option<(u64, Index, M)> {
        let open_from = self.open_from;
        core::iter::from_fn(|| self.due.pop_front()).find(|(round, ..)| *round >= open_from)
    }

    pub fn is_drained(&self) -> bool {
        self.due.is_empty()
    }

    /// Moves on to `round`, and loses interest in all before it.
    pub fn enter<W: From<Staged<M>>, O>(&mut self, round: u64, step: &mut Step<W, O>) {
        self.open(round, round, step);
    }

    /// Makes the rounds from `first` to `last` the ones whose messages are due.
    pub fn open<W: From<Staged<M>>, O>(&mut self, first: u64, last: u64, step: &mut Step<W, O>) {
        let is_new = last > self.round;
        (self.open_from, self.round) = (first.max(self.open_from), last.max(self.round));
        if !is_new {
            return;
        }
        let later = self.early.split_off(&(self.round + 1));
        for (round, messages) in mem::replace(&mut self.early, later) {
            for (from, cost, message) in messages {
                self.peers.entry(from).or_default().held -= cost;
                self.due.push_back((round, from, message));
            }
        }
        self.ask(step);
    }

    fn ask<W: From<Staged<M>>, O>(&mut self, step: &mut Step<W, O>) {
        for (&party, peer) in &mut self.peers {
            let Some(missed) = peer.missed else { continue };
            for round in self.open_from.max(peer.asked_below)..=missed.min(self.round) {
                step.send(party, Staged::Again(round));
            }
            peer.asked_below = self.round + 1;
        }
    }

    /// Keeps a message for sending again, and wraps it for sending now.
    pub fn stage(&mut self, round: u64, to: Target, message: M) -> Staged<M> {
        let new = || Sent { messages: Vec::new(), answered: BTreeSet::new() };
        self.sent.entry(round).or_insert_with(new).messages.push((to, message.clone()));
        Staged::At(round, message)
    }

    pub fn send<W, O>(&mut self, round: u64, to: Target, message: M, step: &mut Step<W, O>)
    where
        W: From<Staged<M>>,
    {
        step.messages.push((to, self.stage(round, to, message).into()));
    }

    /// Sends to all, in the current round.
    pub fn broadcast<W: From<Staged<M>>, O>(&mut self, message: M, step: &mut Step<W, O>) {
        self.send(self.round, Target::All, message, step);
    }

    /// [`Step::absorb`] for a sub-protocol that belongs to a round.
    pub fn absorb<W: From<Staged<M>>, O, N, P>(
        &mut self,
        round: u64,
        mut inner: Step<N, P>,
        wrap: impl Fn(N) -> M,
        step: &mut Step<W, O>,
    ) -> Vec<P> {
        for (to, message) in mem::take(&mut inner.messages) {
            self.send(round, to, wrap(message), step);
        }
        step.absorb(inner, |_| unreachable!("the messages were taken"))
    }

    /// Of what was sent in `round`, keeps only what passes the test. All may ask for it anew.
    pub fn retain(&mut self, round: u64, keep: impl Fn(&M) -> bool) {
        if let Some(sent) = self.sent.get_mut(&round) {
            sent.messages.retain(|(_, message)| keep(message));
            sent.answered.clear();
        }
    }

    /// What is kept of `round` for sending again.
    pub fn kept(&self, round: u64) -> impl Iterator<Item = &M> {
        let messages = self.sent.get(&round).into_iter().flat_map(|sent| &sent.messages);
        messages.map(|(_, message)| message)
    }

    /// As a faulty party: anything that it has kept, for that round or with `Flood` for one far ahead.
    pub fn forge(&self, round: u64, forging: &mut Forging<'_>) -> Option<Staged<M>> {
        let round = forging.near(round);
        let message = forging.pick(self.kept(round))?.clone();
        let is_flood = forging.forgery == Forgery::Flood;
        Some(Staged::At(if is_flood { forging.far(round) } else { round }, message))
    }

    /// Forgets what was sent up to `round`.
    pub fn prune(&mut self, round: u64) {
        self.sent = self.sent.split_off(&(round + 1));
    }

    /// After a link broke: lets `peer` ask again for all that it may have missed.
    pub fn reconnected<W: From<Staged<M>>, O>(&mut self, peer: Index, step: &mut Step<W, O>) {
        for sent in self.sent.values_mut() {
            sent.answered.remove(&peer);
        }
        if let Some((&round, _)) = self.sent.last_key_value() {
            step.send(peer, Staged::Missed(round));
        }
    }
}
