mod rogue;

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{
    BiasedAbba, Predicate,
    abba::{AbbaMessage, Decision},
    finals::HeldFinals,
};
use crate::{
    Error, Keys, MAX_VALUE, Message, Offence, Protocol, Size, Step, StepOf, Summary, Target,
    broadcast::{Certified, Vcbc, VcbcMessage},
    error::{Verdict, require, within},
    parts::{Backlog, Count, Staged, Tag, Toss},
    repaired, wire,
};

/// Multi-valued validated agreement: VBA and VBAconst of Cachin, Kursawe, Petzold and Shoup.
///
/// 1. Each party sends its proposal by [verifiable broadcast](Vcbc), and waits for `n - t` that the
///    predicate accepts.
/// 2. In VBAconst it then broadcasts whose those are, waits for `n - t` such commitments, and
///    releases its share of a coin that puts the candidates in order.
/// 3. For one candidate after another, it tells all whether it holds the proposal, with the proof
///    if it does. After `n - t` votes it enters a [biased agreement](BiasedAbba) with the proof, if
///    it has one by now. In VBAconst a vote for 0 counts only if its sender has committed to that.
/// 4. The first candidate to get 1 is decided.
///
/// # Why it is safe
///
/// All agree on each candidate's bit. A 1 comes with a certified proposal that the predicate
/// accepts, and a broadcast certifies only one. It may be a faulty party's.
///
/// # Why it ends
///
/// Each honest party holds `n - t` proposals, so many candidates are held by `t + 1` honest
/// parties. Everyone hears one of those among `n - t` votes, so such a candidate gets 1. In
/// VBAconst the commitments fix a constant fraction of the candidates as sure to get 1 before their
/// order is known, so a constant number are tried in expectation.
///
/// The paper checks only the first `n - t` proposals. Here no invalid one counts as held, the coin
/// takes `n - t` shares and not `t + 1`, and a party that decides passes the decision on, so that
/// it can halt.
#[derive(Clone, Debug)]
pub struct Vba {
    keys: Keys,
    tag: Tag,
    predicate: Predicate,
    limit: usize,
    has_input: bool,
    proposals: Vec<Vcbc>,
    finals: HeldFinals,
    /// The delivered proposals that satisfy the predicate.
    valid: BTreeMap<Index, Certified>,
    /// Only in VBAconst.
    commitments: Option<Commitments>,
    /// Empty until the first attempt.
    candidates: Vec<Index>,
    /// Round `l` is the attempt on the `l`-th candidate.
    backlog: Backlog<AttemptMessage>,
    attempt: Option<Attempt>,
    is_decided: bool,
}

/// Each party says whose proposals it holds, before the coin orders the candidates.
#[derive(Clone, Debug)]
struct Commitments {
    broadcasts: Vec<Vcbc>,
    finals: HeldFinals,
    has_committed: bool,
    /// One byte per candidate.
    rows: BTreeMap<Index, Bytes>,
    toss: Toss,
}

#[derive(Clone, Debug)]
struct Attempt {
    candidate: Index,
    votes: Count<bool>,
    has_proposed: bool,
    binary: BiasedAbba,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum VbaMessage {
    Proposal(u16, VcbcMessage),
    Commitment(u16, VcbcMessage),
    Coin(Bytes),
    Attempt(Staged<AttemptMessage>),
    /// That the attempt on this candidate gave 1. It decides at any party, in any state.
    Decide(u16, Decision),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AttemptMessage {
    Vote(Option<Certified>),
    Binary(AbbaMessage),
}

impl Vba {
    /// VBA, which tries the candidates in the order of their numbers.
    ///
    /// `accepts` must be pure, and the same at every party.
    pub fn new(
        keys: &Keys,
        instance: impl AsRef<[u8]>,
        accepts: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        keys.coin()?;
        let tag = keys.tag("vba", instance.as_ref());
        Ok(Self { commitments: None, ..Self::inside(keys, tag, MAX_VALUE, accepts) })
    }

    /// VBAconst, which tries them in an order that the scheduler learns too late to use.
    pub fn constant_rounds(
        keys: &Keys,
        instance: impl AsRef<[u8]>,
        accepts: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        keys.coin()?;
        Ok(Self::inside(keys, keys.tag("vba-const", instance.as_ref()), MAX_VALUE, accepts))
    }

    /// VBAconst, for values of at most `limit` bytes.
    pub(crate) fn inside(
        keys: &Keys,
        tag: Tag,
        limit: usize,
        accepts: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Self {
        let size = keys.size();
        let broadcasts = |name, limit| {
            let tag = tag.child(name, 0u8);
            size.parties().map(|sender| Vcbc::inside(keys, &tag, sender, limit)).collect()
        };
        Self {
            keys: keys.clone(),
            tag,
            predicate: Predicate::new(accepts),
            limit,
            has_input: false,
            proposals: broadcasts("proposals", limit),
            finals: HeldFinals::default(),
            valid: BTreeMap::new(),
            commitments: Some(Commitments {
                broadcasts: broadcasts("commitments", size.n()),
                finals: HeldFinals::default(),
                has_committed: false,
                rows: BTreeMap::new(),
                toss: Toss::new(tag.bind("candidates", ())),
            }),
            candidates: Vec::new(),
            backlog: Backlog::closed(),
            attempt: None,
            is_decided: false,
        }
    }

    pub(crate) fn has_input(&self) -> bool {
        self.has_input
    }

    /// The binary agreement on whether a valid proposal of `candidate` is known.
    pub(crate) fn binary(&self, candidate: Index) -> BiasedAbba {
        let (broadcast, predicate) =
            (self.proposals[candidate.position()].clone(), self.predicate.clone());
        let completes = move |proof: &[u8]| {
            wire::decode(proof).is_ok_and(|proof: Certified| {
                broadcast.verify(&proof).is_ok() && predicate.accepts(&proof.value)
            })
        };
        BiasedAbba::inside(
            &self.keys,
            self.tag.child("binary", candidate.get()),
            Predicate::new(completes),
        )
    }

    fn receive(&mut self, from: Index, message: VbaMessage, step: &mut StepOf<Self>) -> Verdict {
        let size = self.keys.size();
        match message {
            _ if self.is_decided => return Ok(()),
            // Here, votes carry the proposals that a party lacks.
            VbaMessage::Proposal(_, VcbcMessage::Request)
            | VbaMessage::Commitment(_, VcbcMessage::Request) => {
                return Err(Offence::Malformed);
            }
            VbaMessage::Proposal(number, message) => {
                let sender = size.party(number)?;
                if let Some(message) = self.finals.hold(&self.keys, sender, from, message) {
                    self.take_proposal(sender, from, message, step);
                }
            }
            VbaMessage::Commitment(number, message) => {
                let sender = size.party(number)?;
                let commitments = self.commitments.as_mut().ok_or(Offence::Malformed)?;
                if let Some(message) = commitments.finals.hold(&self.keys, sender, from, message) {
                    commitments.take(size, sender, from, message, step);
                }
            }
            VbaMessage::Coin(share) => {
                self.commitments.as_mut().ok_or(Offence::Malformed)?.toss.add(from, share)?;
            }
            VbaMessage::Attempt(staged) => self.backlog.receive_unbroken(from, staged, step)?,
            VbaMessage::Decide(number, decision) => {
                require(decision.bit, Offence::Malformed)?;
                let candidate = size.party(number)?;
                let inner = self.binary(candidate).message(from, AbbaMessage::Decide(decision));
                self.conclude(candidate, inner, step);
            }
        }
        self.run(step);
        Ok(())
    }

    fn take_proposal(
        &mut self,
        sender: Index,
        from: Index,
        message: VcbcMessage,
        step: &mut StepOf<Self>,
    ) {
        let inner = self.proposals[sender.position()].message(from, message);
        for proposal in step.absorb(inner, |message| VbaMessage::Proposal(sender.get(), message)) {
            if self.predicate.accepts(&proposal.value) || !repaired("only-valid-proposals") {
                self.valid.insert(sender, proposal);
            } else {
                step.blame(sender, Offence::InvalidValue);
            }
        }
    }

    /// Takes the held proposals, and the held commitments, when they could make up `n - t`.
    fn release_finals(&mut self, step: &mut StepOf<Self>) {
        let size = self.keys.size();
        let completes =
            |taken: usize, held: usize| (taken + 1..=taken + held).contains(&size.all_honest());
        if completes(self.valid.len(), self.finals.len()) {
            for (sender, message) in self.finals.release_all(&self.keys, &self.proposals) {
                self.take_proposal(sender, sender, message, step);
            }
        }
        if let Some(commitments) = &mut self.commitments
            && completes(commitments.rows.len(), commitments.finals.len())
        {
            commitments.release_finals(&self.keys, step);
        }
    }

    fn run(&mut self, step: &mut StepOf<Self>) {
        if self.candidates.is_empty() && !self.is_decided {
            self.release_finals(step);
            let Some(candidates) = self.order_candidates(step) else { return };
            self.candidates = candidates;
            self.next_attempt(step);
        }
        self.weigh_votes(step);
        while let Some((_, from, message)) = self.backlog.next() {
            let verdict = self.count(from, message, step);
            step.judge(from, verdict);
            self.weigh_votes(step);
        }
    }

    fn order_candidates(&mut self, step: &mut StepOf<Self>) -> Option<Vec<Index>> {
        let (size, me) = (self.keys.size(), self.keys.me());
        if self.valid.len() < size.all_honest() {
            return None;
        }
        let mut candidates: Vec<_> = size.parties().collect();
        let Some(commitments) = &mut self.commitments else { return Some(candidates) };
        if !commitments.has_committed {
            commitments.has_committed = true;
            let row =
                size.parties().map(|party| u8::from(self.valid.contains_key(&party))).collect();
            let inner = commitments.broadcasts[me.position()].input(row).ok()?;
            step.absorb(inner, |message| VbaMessage::Commitment(me.get(), message));
        }
        let may_toss =
            commitments.rows.len() >= size.all_honest() || !repaired("toss-after-commitments");
        if may_toss && !commitments.toss.is_released() {
            let share = commitments.toss.release_in(self.keys.coin().ok()?, step);
            step.broadcast(VbaMessage::Coin(share));
        }
        commitments.toss.coin(step)?.draws("candidates").shuffle(&mut candidates);
        Some(candidates)
    }

    fn next_attempt(&mut self, step: &mut StepOf<Self>) {
        let tried = self.backlog.round();
        self.attempt = self.candidates.get(tried as usize).map(|&candidate| Attempt {
            candidate,
            votes: Count::default(),
            has_proposed: false,
            binary: self.binary(candidate),
        });
        self.backlog.enter(tried + 1, step);
        self.release_candidate(step);
        if let Some(attempt) = &self.attempt {
            self.backlog
                .broadcast(AttemptMessage::Vote(self.valid.get(&attempt.candidate).cloned()), step);
        }
    }

    /// Past the first `n - t` proposals, only the candidate's is of use.
    fn release_candidate(&mut self, step: &mut StepOf<Self>) {
        if let Some(Attempt { candidate, .. }) = self.attempt
            && let Some(message) = self.finals.release(candidate)
        {
            self.take_proposal(candidate, candidate, message, step);
        }
    }

    fn count(&mut self, from: Index, message: AttemptMessage, step: &mut StepOf<Self>) -> Verdict {
        let attempt = self.attempt.as_mut().ok_or(Offence::Malformed)?;
        let candidate = attempt.candidate;
        match message {
            AttemptMessage::Vote(vote) => {
                let is_one = vote.is_some();
                // With a valid proposal in hand, another's proof adds nothing.
                if let Some(proposal) = vote
                    && !(self.valid.contains_key(&candidate) && repaired("only-valid-proposals"))
                {
                    self.proposals[candidate.position()].verify(&proposal)?;
                    require(self.predicate.accepts(&proposal.value), Offence::InvalidValue)?;
                    self.valid.insert(candidate, proposal);
                }
                attempt.votes.add(from, is_one)?;
            }
            AttemptMessage::Binary(message) => {
                let inner = attempt.binary.message(from, message);
                self.conclude(candidate, inner, step);
            }
        }
        Ok(())
    }

    /// Starts the binary agreement once `n - t` votes count.
    fn weigh_votes(&mut self, step: &mut StepOf<Self>) -> Option<()> {
        self.release_candidate(step);
        let attempt = self.attempt.as_mut().filter(|attempt| !attempt.has_proposed)?;
        let candidate = attempt.candidate;
        // Past the first `n - t` commitments, the others serve only to weigh votes for 0.
        if let Some(commitments) = &mut self.commitments
            && attempt.votes.of(&false) > 0
        {
            commitments.release_finals(&self.keys, step);
        }
        let commitments =
            self.commitments.as_ref().filter(|_| repaired("zero-votes-are-committed"));
        let may_vote_zero = |voter: Index| {
            commitments.is_none_or(|c| {
                c.rows.get(&voter).is_some_and(|row| row[candidate.position()] != 1)
            })
        };
        let counted =
            attempt.votes.iter().filter(|&(voter, &is_one)| is_one || may_vote_zero(voter));
        if counted.count() < self.keys.size().all_honest() {
            return None;
        }
        attempt.has_proposed = true;
        let inner = attempt.binary.propose(self.valid.get(&candidate).map(wire::encode)).ok()?;
        self.conclude(candidate, inner, step);
        Some(())
    }

    /// Takes a step of the binary agreement on `candidate`, and acts on its decision.
    fn conclude(
        &mut self,
        candidate: Index,
        mut inner: StepOf<BiasedAbba>,
        step: &mut StepOf<Self>,
    ) {
        let is_last = |(_, message): &mut (Target, AbbaMessage)| matches!(message, AbbaMessage::Decide(decision) if decision.bit);
        let last = inner.messages.extract_if(.., is_last).last();
        let decided =
            self.backlog.absorb(self.backlog.round(), inner, AttemptMessage::Binary, step).pop();
        match (decided, last) {
            (Some(Some(proof)), Some((_, AbbaMessage::Decide(decision)))) => {
                if repaired("forward-decision") {
                    step.broadcast(VbaMessage::Decide(candidate.get(), decision));
                }
                step.outputs.extend(wire::decode(&proof).map(|proposal: Certified| proposal.value));
                (self.is_decided, self.attempt, self.backlog) = (true, None, Backlog::closed());
            }
            (Some(_), _) => self.next_attempt(step),
            (None, _) => {}
        }
    }
}

impl Commitments {
    fn take(
        &mut self,
        size: Size,
        sender: Index,
        from: Index,
        message: VcbcMessage,
        step: &mut StepOf<Vba>,
    ) {
        let inner = self.broadcasts[sender.position()].message(from, message);
        let wrap = |message| VbaMessage::Commitment(sender.get(), message);
        for Certified { value: row, .. } in step.absorb(inner, wrap) {
            let ones = row.iter().filter(|&&byte| byte == 1).count();
            if row.len() == size.n() && ones >= size.all_honest() {
                self.rows.insert(sender, row);
            } else {
                step.blame(sender, Offence::InvalidValue);
            }
        }
    }

    fn release_finals(&mut self, keys: &Keys, step: &mut StepOf<Vba>) {
        for (sender, message) in self.finals.release_all(keys, &self.broadcasts) {
            self.take(keys.size(), sender, sender, message, step);
        }
    }
}

impl Protocol for Vba {
    type Input = Bytes;
    type Output = Bytes;
    type Message = VbaMessage;

    fn input(&mut self, value: Bytes) -> Result<StepOf<Self>, Error> {
        within(value.len(), self.limit)?;
        if !self.predicate.accepts(&value) {
            return Err(Error::InvalidProposal);
        }
        let me = self.keys.me();
        let inner = self.proposals[me.position()].input(value)?;
        self.has_input = true;
        Ok(Step::build(|step| {
            if !self.is_decided {
                step.absorb(inner, |message| VbaMessage::Proposal(me.get(), message));
            }
        }))
    }

    fn message(&mut self, from: Index, message: VbaMessage) -> StepOf<Self> {
        Step::answering(self.keys.size(), from, |step| self.receive(from, message, step))
    }

    crate::rogue::forges!();
}

crate::wire::wraps!(VbaMessage: Attempt(Staged<AttemptMessage>));

impl Message for VbaMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Proposal(_, VcbcMessage::Send(_)) => Summary::new("proposal"),
            Self::Commitment(_, VcbcMessage::Send(_)) => Summary::new("commitment"),
            Self::Proposal(_, message) | Self::Commitment(_, message) => message.summary(),
            Self::Coin(_) => Summary::new("coin"),
            Self::Attempt(staged) => staged.summary(),
            Self::Decide(..) => Summary::new("decide"),
        }
    }
}

impl Message for AttemptMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Vote(vote) => Summary::vote("vote", vote.is_some()),
            Self::Binary(message) => message.summary(),
        }
    }
}
