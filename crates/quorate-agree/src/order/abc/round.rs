//! One round of atomic broadcast: announce a batch, certify that it is held, agree on `n - t`.

mod rogue;

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{batches::Batches, journal::Journaled};
use crate::{
    Keys, Message, Offence, Step, Summary,
    agreement::VbaMessage,
    error::{Verdict, require},
    order::{
        Event,
        ledger::{Carries, Ledger},
        promise::{Promise, Purpose},
    },
    parts::{Certificate, Count, Digest, Statement, Tag, Tally, Vote},
    repaired, wire,
};

/// The batches of a round: each one's owner and digest, and that a quorum holds it.
pub(crate) type Vector = Vec<(u16, Digest, Certificate)>;

type RoundStep = Step<RoundMessage, ()>;

#[derive(Clone, Debug)]
pub(crate) struct Round {
    pub height: u64,
    pub is_finished: bool,
    keys: Keys,
    tag: Tag,
    own: Option<Digest>,
    /// For this party's batch, until they are a quorum.
    acknowledgements: Option<Tally>,
    announced: Count<Digest>,
    /// Announced, and not yet acknowledged by this party.
    awaited: BTreeMap<Index, Digest>,
    available: BTreeMap<Index, (Digest, Certificate)>,
    discredited: BTreeSet<Index>,
    gathering: Gathering,
    pub agreement: Journaled,
    decided: Option<Vec<(Index, Digest)>>,
}

/// With `n - t` certified batches in hand, a party first reads the messages that have already
/// reached it. Otherwise parties that are always a moment late miss round after round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Gathering {
    TooFew,
    ReadingOn,
    Done,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum RoundMessage {
    Announce(Digest),
    Acknowledge(Vote),
    Available(Digest, Certificate),
    Agreement(VbaMessage),
    /// From a party to itself, to mark the end of what had reached it.
    Gathered,
}

/// That the signers hold `owner`'s batch for this round, and have checked its requests.
pub(crate) fn holding(keys: &Keys, tag: &Tag, owner: u16, digest: Digest) -> Statement {
    keys.by_quorum(tag.bind("available", (owner, digest)))
}

/// The round's predicate. Every entry is delivered, so every entry is checked.
fn is_valid(keys: &Keys, tag: &Tag, value: &[u8]) -> bool {
    let Ok(vector) = wire::decode::<Vector>(value) else { return false };
    let size = keys.size();
    let needed = if repaired("n-minus-t-batches") { size.all_honest() } else { size.one_honest() };
    let checked =
        vector.iter().take(if repaired("check-every-entry") { usize::MAX } else { needed });
    let certified: Vec<_> = checked
        .map(|(owner, digest, certificate)| (holding(keys, tag, *owner, *digest), certificate))
        .collect();
    vector.len() >= needed
        && vector.is_sorted_by(|a, b| a.0 < b.0)
        && vector.iter().all(|(owner, ..)| size.party(*owner).is_ok())
        && keys.check_all(&certified).is_ok()
}

impl Round {
    pub fn new(ledger: &Ledger, height: u64) -> Self {
        let (keys, tag) = (ledger.keys.clone(), ledger.tag.child("round", height));
        let accepts = move |value: &[u8]| is_valid(&keys, &tag, value);
        Self {
            height,
            is_finished: false,
            keys: ledger.keys.clone(),
            tag,
            own: None,
            acknowledgements: Some(Tally::default()),
            announced: Count::default(),
            awaited: BTreeMap::new(),
            available: BTreeMap::new(),
            discredited: BTreeSet::new(),
            gathering: Gathering::TooFew,
            agreement: Journaled::new(ledger, Purpose::Batches, height, tag, accepts),
            decided: None,
        }
    }

    pub fn announcements(&self) -> usize {
        self.announced.len()
    }

    pub fn is_decided(&self) -> bool {
        self.decided.is_some()
    }

    pub fn holding(&self, owner: Index, digest: Digest) -> Statement {
        holding(&self.keys, &self.tag, owner.get(), digest)
    }

    pub fn receive(
        &mut self,
        from: Index,
        message: RoundMessage,
        ledger: &Ledger,
        step: &mut RoundStep,
    ) -> Verdict {
        match message {
            _ if self.is_decided() => {}
            RoundMessage::Announce(digest) => {
                let before = self.announced.len();
                self.announced.add(from, digest)?;
                if self.announced.len() > before {
                    self.awaited.insert(from, digest);
                }
            }
            RoundMessage::Acknowledge(vote) => {
                let digest = self.own.ok_or(Offence::WrongRole)?;
                let statement = self.holding(self.keys.me(), digest);
                let Some(tally) = &mut self.acknowledgements else { return Ok(()) };
                tally.add(from, (), statement, vote)?;
                if let Some(certificate) = tally.certify(&self.keys, &statement, step) {
                    self.acknowledgements = None;
                    step.broadcast(RoundMessage::Available(digest, certificate));
                }
            }
            RoundMessage::Available(digest, certificate) => {
                require(
                    certificate.0.len() <= Certificate::max_len(&self.keys),
                    Offence::TooLarge,
                )?;
                if !self.discredited.contains(&from) {
                    self.available.entry(from).or_insert((digest, certificate));
                }
            }
            RoundMessage::Gathered => {
                require(from == self.keys.me(), Offence::WrongRole)?;
                self.gathering = Gathering::Done;
            }
            RoundMessage::Agreement(message) => {
                let inner = self.agreement.message(from, message, &ledger.config);
                self.conclude(inner, step);
            }
        }
        Ok(())
    }

    /// Announces this party's batch if the round `is_wanted`, vouches for others', and proposes.
    pub fn proceed(
        &mut self,
        is_wanted: bool,
        batches: &Batches,
        ledger: &mut Ledger,
        step: &mut RoundStep,
    ) {
        if is_wanted && self.own.is_none() {
            let (digest, bytes) = batches.own();
            ledger.keep(self.height, digest, &bytes, step);
            Promise::make(&ledger.config, self.height, step, || Promise::Announced(digest));
            self.announce(digest, step);
        }
        let held = |(&owner, &digest)| Some((owner, digest, batches.get(owner, &digest)?));
        for (owner, digest, bytes) in self.awaited.iter().filter_map(held).collect::<Vec<_>>() {
            ledger.keep(self.height, digest, &bytes, step);
            Promise::make(&ledger.config, self.height, step, || {
                Promise::Acknowledged(owner.get(), digest)
            });
            self.acknowledge(owner, digest, step);
        }
        if !self.agreement.has_input()
            && let Some(vector) = self.vector(step)
        {
            let inner = self.agreement.input(wire::encode(&vector), &ledger.config);
            self.conclude(inner, step);
        }
    }

    fn announce(&mut self, digest: Digest, step: &mut RoundStep) {
        self.own = Some(digest);
        step.broadcast(RoundMessage::Announce(digest));
    }

    fn acknowledge(&mut self, owner: Index, digest: Digest, step: &mut RoundStep) {
        self.awaited.remove(&owner);
        step.send(owner, RoundMessage::Acknowledge(self.keys.vote(&self.holding(owner, digest))));
    }

    /// The certified batches, once they are `n - t`.
    fn vector(&mut self, step: &mut RoundStep) -> Option<Vector> {
        let needed = self.keys.size().all_honest();
        if self.available.len() < needed {
            return None;
        }
        if self.gathering == Gathering::TooFew {
            self.gathering = Gathering::ReadingOn;
            step.send(self.keys.me(), RoundMessage::Gathered);
        }
        if self.gathering != Gathering::Done {
            return None;
        }
        let offers = self.available.iter();
        let all: Vec<_> =
            offers.map(|(&owner, (digest, proof))| (self.holding(owner, *digest), proof)).collect();
        if self.keys.check_all(&all).is_err() {
            let is_forged =
                |(statement, certificate)| self.keys.check(statement, certificate).is_err();
            let owners = self.available.keys().zip(&all).filter(|(_, (s, c))| is_forged((s, *c)));
            for owner in owners.map(|(&owner, _)| owner).collect::<Vec<_>>() {
                step.blame(owner, Offence::InvalidCertificate);
                self.available.remove(&owner);
                self.discredited.insert(owner);
            }
        }
        let entries = self
            .available
            .iter()
            .map(|(owner, (digest, proof))| (owner.get(), *digest, proof.clone()));
        (self.available.len() >= needed).then(|| entries.collect())
    }

    fn conclude(&mut self, inner: Step<VbaMessage, Bytes>, step: &mut RoundStep) {
        for value in step.absorb(inner, RoundMessage::Agreement) {
            let vector: Vector = wire::decode(&value).unwrap_or_default();
            let entry = |(owner, digest, _)| Some((self.keys.size().party(owner).ok()?, digest));
            let mut batches: Vec<_> = vector.into_iter().filter_map(entry).collect();
            // No party's requests always come first.
            let first = self.height % batches.len().max(1) as u64;
            batches.rotate_left(first as usize);
            self.decided = Some(batches);
        }
    }

    /// Appends the round's block, once it is decided and its batches are here.
    pub fn finish<M: Carries>(
        &mut self,
        batches: &mut Batches,
        ledger: &mut Ledger,
        step: &mut Step<M, Event>,
    ) -> bool {
        let Some(decided) = self.decided.as_ref().filter(|_| ledger.height() < self.height) else {
            return false;
        };
        let mut contents = Vec::new();
        for (owner, digest) in decided {
            if let Some(bytes) = batches.get(*owner, digest) {
                ledger.keep(self.height, *digest, &bytes, step);
            }
            contents.extend(ledger.fetch(self.height, *digest, step));
        }
        if contents.len() < decided.len() {
            return false;
        }
        decided.iter().for_each(|(owner, digest)| batches.delivered(self.height, *owner, digest));
        ledger.append(self.height, &contents, Bytes::new(), step);
        self.is_finished = true;
        true
    }

    /// Does again what the records of this round say was done.
    pub fn replay<'a>(
        &mut self,
        promises: impl Iterator<Item = &'a Promise> + Clone,
        batches: &mut Batches,
        ledger: &Ledger,
    ) -> Option<RoundStep> {
        let mut step = Step::default();
        let inner = self.agreement.replay(promises.clone(), &ledger.config)?;
        self.conclude(inner, &mut step);
        for promise in promises.filter(|_| self.decided.is_none()).collect::<Vec<_>>() {
            match *promise {
                Promise::Announced(digest) => {
                    batches.resume(ledger.held(&digest)?.clone(), ledger);
                    self.announce(digest, &mut step);
                }
                Promise::Acknowledged(owner, digest) => {
                    let owner = self.keys.size().party(owner).ok()?;
                    self.announced.add(owner, digest).ok()?;
                    self.acknowledge(owner, digest, &mut step);
                }
                _ => {}
            }
        }
        Some(step)
    }
}

impl RoundMessage {
    pub(crate) fn is_decision(&self) -> bool {
        matches!(self, Self::Agreement(VbaMessage::Decide(..)))
    }

    pub(crate) fn decision_in(promise: &Promise) -> Option<Self> {
        Journaled::decision_in(Purpose::Batches, promise).map(Self::Agreement)
    }
}

impl Message for RoundMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Announce(_) => Summary::new("announce"),
            Self::Acknowledge(_) => Summary::new("acknowledge"),
            Self::Available(..) => Summary::new("available"),
            Self::Gathered => Summary::new("gathered"),
            Self::Agreement(message) => message.summary(),
        }
    }
}
