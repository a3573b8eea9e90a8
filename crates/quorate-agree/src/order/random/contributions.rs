use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_encrypt::{Encryption, Tdh2};
use quorate_group::{Secret, Transcript, rand_core::CryptoRng};
use quorate_sharing::{Index, KeyShare, PublicKeySet};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::distribute;
use crate::{
    Error, Message, Offence, Protocol, Record, Step, StepOf, Summary, Target, Timer,
    error::{Verdict, require},
    keys::SharedKey,
    order::{
        Block, Event, Input, Orderer, Pbft,
        layer::{Layer, LayerMessage, LayerStep, Reveal, like_inner},
        ledger::Ledger,
        pbft::{Annexes, PbftMessage},
        unsealing::{Unsealing, check_all},
    },
    parts::{Backlog, Digest, Staged, Statement, Tag, Tally, Vote},
    rogue::Forging,
    wire,
};

/// For how many slots ahead a party contributes, so that the primary need not wait.
const AHEAD: u64 = 4;

/// Room for a ciphertext of 32 bytes.
const MAX_CONTRIBUTION: usize = 320;

/// Gives every request [randomness](crate::order::Entry::randomness) that comes from the parties'
/// own generators: the repaired form of Zhao's BA-algorithm, on [`Pbft`].
///
/// 1. For each slot, each party signs a random value that is sealed under the committee's key, with
///    the slot and its own number as the label.
/// 2. The primary puts `2t + 1` of these into its block. The others prepare no proposed block
///    without.
/// 3. When the block is final, `t + 1` parties' shares open them, and the values are hashed
///    together.
///
/// At least `t + 1` of them are honest, and secret until the choice among them is final. The labels
/// keep a faulty party from making its own depend on those. Opening needs no help from their
/// owners, so nobody can withdraw one. Zhao's are in the clear, which lets the last to contribute
/// choose the result.
///
/// [`CoinTossing`](super::CoinTossing) needs less work, and is the one to prefer.
#[derive(Clone, Debug)]
pub struct SealedContributions {
    pub(crate) layer: Layer<Pbft, Opener>,
    seed: Secret<[u8; 32]>,
    /// A round is a slot. This party has contributed to all that are open.
    backlog: Backlog<Contribution>,
    received: BTreeMap<u64, Tally<Bytes>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ContributionsMessage {
    Inner(LayerMessage<PbftMessage>),
    Contribution(Staged<Contribution>),
}

/// A ciphertext, and its owner's signature on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Contribution(pub(crate) Bytes, pub(crate) Vote);

pub(crate) type Annex = Vec<(u16, Contribution)>;

pub(crate) fn label(tag: &Tag, slot: u64, owner: u16) -> Digest {
    tag.bind("contribution-label", (slot, owner))
}

pub(crate) fn statement(tag: &Tag, slot: u64, ciphertext: &Bytes) -> Statement {
    Statement::signed(tag.bind("contribution", (slot, ciphertext)), 1)
}

fn is_valid(ledger: &Ledger, slot: u64, annex: &[u8]) -> bool {
    let (Ok(annex), keys) = (wire::decode::<Annex>(annex), &ledger.keys) else { return false };
    let is_signed = |(owner, Contribution(ciphertext, vote)): &(u16, Contribution)| {
        let check = |owner| keys.check_vote(owner, &statement(&ledger.tag, slot, ciphertext), vote);
        ciphertext.len() <= MAX_CONTRIBUTION && keys.size().party(*owner).and_then(check).is_ok()
    };
    annex.len() == keys.size().honest_majority()
        && annex.is_sorted_by(|a, b| a.0 < b.0)
        && annex.iter().all(is_signed)
}

impl SealedContributions {
    /// The key must be shared `t + 1` of `n`. All of this party's contributions come from what
    /// is drawn from `rng` here.
    pub fn new<R: CryptoRng + ?Sized>(
        mut orderer: Pbft,
        public: &PublicKeySet<Tdh2>,
        share: KeyShare<Tdh2>,
        rng: &mut R,
    ) -> Result<Self, Error> {
        let key =
            orderer.keys().shared("seal", orderer.keys().size().one_honest(), public, share)?;
        let mut seed = Secret::new([0; 32]);
        rng.fill_bytes(seed.expose_mut());
        orderer.annexes = Some(Annexes { is_valid, ready: BTreeMap::new() });
        let opener = Opener { key, tag: orderer.ledger.tag };
        Ok(Self {
            layer: Layer::new(orderer, opener),
            seed,
            backlog: Backlog::closed(),
            received: BTreeMap::new(),
        })
    }

    fn contribute(&self, slot: u64) -> Option<Contribution> {
        let (Opener { key, tag }, keys) = (&self.layer.reveal, self.keys());
        let label = label(tag, slot, keys.me().get());
        let mut stream =
            Transcript::new("contribution").field(self.seed.expose()).field(label.0).squeeze();
        let value = Zeroizing::new(stream.bytes::<32>());
        let sealed =
            Tdh2::encrypt(key.public.public_key(), label.0, &value[..], &mut stream).ok()?;
        let ciphertext = Bytes::copy_from_slice(sealed.as_bytes());
        let vote = keys.vote(&statement(tag, slot, &ciphertext));
        Some(Contribution(ciphertext, vote))
    }

    /// Takes a step of the layer, and does all that follows from it.
    fn run(&mut self, first: LayerStep<Pbft>, step: &mut StepOf<Self>) {
        let mut next = Some(first);
        while let Some(inner) = next {
            let outputs = step.absorb(inner, ContributionsMessage::Inner);
            step.outputs.extend(outputs);
            let height = self.layer.inner.height();
            for slot in self.backlog.round().max(height) + 1..=height + AHEAD {
                self.contribute(slot)
                    .into_iter()
                    .for_each(|own| self.backlog.send(slot, Target::All, own, step));
            }
            self.backlog.open(height + 1, height + AHEAD, step);
            self.backlog.prune(height);
            self.received = self.received.split_off(&(height + 1));
            while let Some((slot, from, contribution)) = self.backlog.next() {
                step.judge(from, self.count(slot, from, contribution));
            }
            next = self.offer_annexes(step).then(|| {
                let inner = Step::build(|inner| self.layer.inner.run(inner));
                self.layer.wrap(inner)
            });
        }
    }

    fn count(
        &mut self,
        slot: u64,
        from: Index,
        Contribution(ciphertext, vote): Contribution,
    ) -> Verdict {
        require(ciphertext.len() <= MAX_CONTRIBUTION, Offence::TooLarge)?;
        let (statement, tally) = (
            statement(&self.layer.reveal.tag, slot, &ciphertext),
            self.received.entry(slot).or_default(),
        );
        // A party that has restarted contributes anew, which does no harm.
        tally
            .add(from, ciphertext, statement, vote)
            .or_else(|offence| require(offence == Offence::Equivocation, offence))
    }

    /// At the primary: hands over the sets that are complete, and says whether any is new.
    fn offer_annexes(&mut self, step: &mut StepOf<Self>) -> bool {
        let (keys, height) = (self.keys().clone(), self.layer.inner.height());
        let leads = self.leader() == Some(keys.me());
        let Some(Annexes { ready, .. }) = &mut self.layer.inner.annexes else { return false };
        *ready = ready.split_off(&(height + 1));
        let before = ready.len();
        for (&slot, tally) in self.received.iter_mut().filter(|_| leads) {
            if !ready.contains_key(&slot)
                && let Some(first) = tally.first(&keys, keys.size().honest_majority(), step)
            {
                let mut annex: Annex = first
                    .iter()
                    .map(|b| (b.from.get(), Contribution(b.value.clone(), b.vote.clone())))
                    .collect();
                annex.sort_by_key(|(owner, _)| *owner);
                ready.insert(slot, wire::encode(&annex));
            }
        }
        ready.len() > before
    }

    fn after(&mut self, inner: LayerStep<Pbft>) -> StepOf<Self> {
        Step::build(|step| self.run(inner, step))
    }
}

impl Protocol for SealedContributions {
    type Input = Input;
    type Output = Event;
    type Message = ContributionsMessage;

    fn input(&mut self, input: Input) -> Result<StepOf<Self>, Error> {
        let inner = self.layer.inner.input(input)?;
        let inner = self.layer.wrap(inner);
        Ok(self.after(inner))
    }

    fn message(&mut self, from: Index, message: ContributionsMessage) -> StepOf<Self> {
        Step::answering(self.keys().size(), from, |step| {
            let inner = match message {
                ContributionsMessage::Inner(message) => self.layer.message(from, message),
                ContributionsMessage::Contribution(staged) => {
                    self.backlog.receive(from, staged, step);
                    Step::default()
                }
            };
            self.run(inner, step);
            Ok(())
        })
    }

    fn timer(&mut self, timer: Timer) -> StepOf<Self> {
        let inner = self.layer.inner.timer(timer);
        let inner = self.layer.wrap(inner);
        self.after(inner)
    }

    fn reconnected(&mut self, peer: Index) -> StepOf<Self> {
        Step::answering(self.keys().size(), peer, |step| {
            let inner = self.layer.reconnected(peer);
            self.run(inner, step);
            self.backlog.reconnected(peer, step);
            Ok(())
        })
    }

    fn recover(&mut self, records: &[Record]) -> Result<StepOf<Self>, Error> {
        let inner = self.layer.recover(records)?;
        Ok(self.after(inner))
    }

    fn leader(&self) -> Option<Index> {
        self.layer.inner.leader()
    }

    fn forge(&mut self, forging: &mut Forging<'_>) -> Option<Self::Message> {
        self.layer.forge(forging).map(ContributionsMessage::Inner)
    }
}

impl Orderer for SealedContributions {
    like_inner!(layer);
}

#[derive(Clone, Debug)]
pub(crate) struct Opener {
    key: SharedKey<Tdh2>,
    tag: Tag,
}

impl Reveal for Opener {
    const NAME: &'static str = "contributions";

    type Part = Unsealing;

    fn begin(&self, block: &Block) -> Vec<(Unsealing, Bytes)> {
        let annex: Annex = wire::decode(&block.annex).unwrap_or_default();
        let labelled = annex
            .iter()
            .map(|(owner, sealed)| (label(&self.tag, block.height, *owner), &sealed.0[..]));
        // Invalid ones count for nothing. At least `t + 1` are honest parties'.
        let valid: Vec<_> = check_all(&self.key, labelled).into_iter().flatten().collect();
        Vec::from_iter((!valid.is_empty()).then(|| Unsealing::new(&self.key, valid)))
    }

    fn add(unsealing: &mut Unsealing, from: Index, shares: Bytes) -> Verdict {
        unsealing.add(from, shares)
    }

    fn finish<M>(
        &self,
        unsealing: &mut Unsealing,
        block: &mut Block,
        step: &mut Step<M, Event>,
    ) -> bool {
        let values = unsealing.open(&self.key, step);
        values.map(|values| distribute(self.tag.bind("contributions", values).0, block)).is_some()
    }
}

wire::wraps!(ContributionsMessage: Contribution(Staged<Contribution>));

impl Message for ContributionsMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Inner(message) => message.summary(),
            Self::Contribution(staged) => staged.summary(),
        }
    }
}

impl Message for Contribution {
    fn summary(&self) -> Summary {
        Summary::new("contribution")
    }
}
