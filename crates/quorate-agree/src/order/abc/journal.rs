//! An agreement that survives a crash: all that goes into it is recorded, and replayed.
//!
//! A later release may follow other rules, under which the same messages give other votes. So the
//! digests of what was sent are recorded too. A party whose replay lacks one of them abstains from
//! that agreement, and only waits for its decision.

use std::collections::{BTreeMap, HashSet};

use bytes::Bytes;
use quorate_sharing::Index;

use crate::{
    Offence, Protocol, Size, Step, StepOf,
    agreement::{Vba, VbaMessage},
    order::{
        Config, Event,
        ledger::Ledger,
        promise::{Promise, Purpose},
    },
    parts::{Certificate, Digest, EARLY_OVERHEAD, Tag, early_quota},
    repaired, wire,
};

/// How many of a peer's messages are recorded in one agreement, beyond two per party. An honest
/// peer needs more only if a hundred coins in a row go against it.
const MESSAGES_PER_PEER: usize = 1024;

/// What has been recorded of one peer.
#[derive(Clone, Debug, Default)]
struct Recorded {
    digests: HashSet<Digest>,
    count: usize,
    cost: usize,
    is_faulty: bool,
}

impl Recorded {
    /// Notes a message, unless it cannot matter or is past the quota.
    fn admit(&mut self, bytes: &[u8], size: Size) -> bool {
        // A repeat matters only if the first may have been dropped for coming too early.
        let digest = Digest::of_bytes(bytes);
        let is_redundant = self.digests.contains(&digest) && self.cost <= early_quota();
        if is_redundant || self.is_faulty || self.count >= MESSAGES_PER_PEER + 2 * size.n() {
            return false;
        }
        self.digests.insert(digest);
        self.count += 1;
        self.cost += bytes.len() + EARLY_OVERHEAD;
        true
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Journaled {
    pub vba: Vba,
    size: Size,
    purpose: Purpose,
    height: u64,
    message_limit: usize,
    recorded: BTreeMap<Index, Recorded>,
    is_decided: bool,
    abstains: bool,
}

impl Journaled {
    /// For a value that has a certificate or less from each party.
    pub fn new(
        ledger: &Ledger,
        purpose: Purpose,
        height: u64,
        tag: Tag,
        accepts: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
    ) -> Self {
        let (size, entry) = (ledger.keys.size(), Certificate::max_len(&ledger.keys) + 160);
        let vba = Vba::inside(&ledger.keys, tag, size.n() * entry, accepts);
        let message_limit = (size.n() + 4) * entry;
        Self {
            vba,
            size,
            purpose,
            height,
            message_limit,
            recorded: BTreeMap::new(),
            is_decided: false,
            abstains: false,
        }
    }

    /// What the caller is to hear after a replay.
    pub fn abstention(&self) -> Option<Event> {
        self.abstains.then_some(Event::Abstaining { height: self.height })
    }

    pub fn has_input(&self) -> bool {
        self.abstains || self.vba.has_input()
    }

    /// The value must be valid, and the first.
    pub fn input(&mut self, value: Bytes, config: &Config) -> StepOf<Vba> {
        let mut step = self.vba.input(value.clone()).unwrap_or_default();
        Promise::make(config, self.height, &mut step, || Promise::Journal(self.purpose, 0, value));
        self.record_sent(config, &mut step);
        step
    }

    pub fn message(&mut self, from: Index, message: VbaMessage, config: &Config) -> StepOf<Vba> {
        if wire::size(&message) > self.message_limit {
            return Step::build(|step| step.blame(from, Offence::TooLarge));
        } else if self.abstains && !is_decision(&message) {
            return Step::default();
        } else if !config.is_durable || self.is_decided {
            return self.vba.message(from, message);
        }
        // A decision counts whatever the quota, and is recorded only if it is valid.
        let entry = (!is_decision(&message)).then(|| wire::encode(&message));
        let recorded = self.recorded.entry(from).or_default();
        if entry.as_ref().is_some_and(|bytes| !recorded.admit(bytes, self.size)) {
            return Step::default();
        }
        let mut step = self.vba.message(from, message);
        recorded.is_faulty |= step.faults.iter().any(|fault| fault.party == from);
        self.is_decided = !step.outputs.is_empty();
        let decision = step.messages.iter().map(|(_, sent)| sent).find(|sent| is_decision(sent));
        let promise = match decision {
            Some(decision) => Some(Promise::Decided(self.purpose, wire::encode(decision))),
            None => entry.map(|bytes| Promise::Journal(self.purpose, from.get(), bytes)),
        };
        promise
            .into_iter()
            .for_each(|promise| Promise::make(config, self.height, &mut step, || promise));
        self.record_sent(config, &mut step);
        step
    }

    fn record_sent(&self, config: &Config, step: &mut StepOf<Vba>) {
        if config.is_durable && !self.is_decided && !step.messages.is_empty() {
            let digests = sent_digests(step).flat_map(|digest| digest.0).collect();
            Promise::make(config, self.height, step, || {
                Promise::Sent(self.purpose.name().into(), digests)
            });
        }
    }

    pub fn decision_in(purpose: Purpose, promise: &Promise) -> Option<VbaMessage> {
        match promise {
            Promise::Decided(of, bytes) if *of == purpose => wire::decode(bytes).ok(),
            _ => None,
        }
    }

    pub fn replay<'a>(
        &mut self,
        promises: impl Iterator<Item = &'a Promise> + Clone,
        config: &Config,
    ) -> Option<StepOf<Vba>> {
        let any = self.size.in_turn(0);
        if let Some(decision) =
            promises.clone().find_map(|promise| Self::decision_in(self.purpose, promise))
        {
            self.is_decided = true;
            return Some(self.vba.message(any, decision)).filter(|step| step.faults.is_empty());
        }
        let (fresh, mut step, mut recorded) = (self.vba.clone(), Step::default(), HashSet::new());
        for promise in promises {
            let inner = match promise {
                Promise::Journal(of, 0, value) if *of == self.purpose => {
                    self.vba.input(value.clone()).ok()?
                }
                Promise::Journal(of, from, bytes) if *of == self.purpose => {
                    let from = self.size.party(*from).ok()?;
                    self.recorded.entry(from).or_default().admit(bytes, self.size);
                    self.vba.message(from, wire::decode(bytes).ok()?)
                }
                Promise::Sent(name, digests) if name == self.purpose.name() => {
                    recorded.extend(digests.as_chunks().0.iter().copied().map(Digest));
                    continue;
                }
                _ => continue,
            };
            let outputs = step.absorb(inner, |message| message);
            step.outputs.extend(outputs);
        }
        let replayed: HashSet<_> = sent_digests(&step).collect();
        if !recorded.is_subset(&replayed) && repaired("replay-what-was-sent") {
            (self.vba, self.abstains) = (fresh, true);
            return Some(Step::default());
        } else if recorded != replayed {
            // The crash cut their record short, or a release that kept none sent them.
            self.record_sent(config, &mut step);
        }
        Some(step)
    }
}

fn is_decision(message: &VbaMessage) -> bool {
    matches!(message, VbaMessage::Decide(..))
}

fn sent_digests(step: &StepOf<Vba>) -> impl Iterator<Item = Digest> {
    step.messages.iter().map(|(_, message)| Digest::of("sent", message))
}
