use alloc::{sync::Arc, vec::Vec};

use quorate_group::{Group, group::Group as _};
use quorate_sharing::{Index, PublicKeySet, Scheme, feldman::vartime_evaluate};

use crate::{
    Error, Plan, Purpose, bivariate, groth,
    message::{Kind, Message},
    outcome::Outcome,
    wire::{Reader, Version, put_sized},
};

/// The public side of a ceremony: its plan, and the messages that count, in the log's order.
///
/// It holds no secret, and anyone can follow one: it verifies each dealing as it comes. What it makes
/// of a message depends only on the messages before, so it can be replicated state. The plan bounds
/// its size.
#[derive(Clone, Debug)]
pub struct Ceremony<S: Scheme> {
    plan: Plan<S>,
    pub(crate) messages: Vec<Message>,
    /// Version 1's dealings, which count only when enough parties have acknowledged them.
    pub(crate) candidates: Vec<bivariate::Candidate>,
    /// The first dealings to count.
    pub(crate) chosen: Vec<Dealing<S::KeyGroup>>,
    pub(crate) outcome: Option<Arc<Outcome<S>>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Dealing<G> {
    pub message: Message,
    /// To the polynomial whose values the parties get.
    pub commitment: Arc<[G]>,
}

/// What a valid message does, besides being kept.
enum Effect<S: Scheme> {
    /// With the outcome, if it is the last.
    Choose(Dealing<S::KeyGroup>, Option<Outcome<S>>),
    Nominate,
    /// The candidates at these places.
    Acknowledge(Vec<usize>),
    Nothing,
}

impl<S: Scheme> Ceremony<S> {
    /// A ceremony with no messages yet.
    pub fn new(plan: Plan<S>) -> Self {
        let (messages, candidates, chosen) = Default::default();
        Self { plan, messages, candidates, chosen, outcome: None }
    }

    /// Its plan.
    pub fn plan(&self) -> &Plan<S> {
        &self.plan
    }

    /// The messages that it has taken.
    pub fn messages(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.messages.iter().map(|message| &message.bytes[..])
    }

    /// Takes the log's next message. One that is refused changes nothing: skip it and go on.
    pub fn receive(&mut self, message: &[u8]) -> Result<(), Error> {
        let message = Message::read(&self.plan, message)?;
        match self.judge(&message)? {
            Effect::Choose(dealing, outcome) => {
                self.chosen.push(dealing);
                self.outcome = outcome.map(Arc::new);
            }
            Effect::Nominate => self.candidates.push(bivariate::Candidate::new(message.clone())),
            Effect::Acknowledge(places) => self.count_acknowledgement(message.sender, &places),
            Effect::Nothing => {}
        }
        self.messages.push(message);
        Ok(())
    }

    /// What [`Self::receive`] would say, without taking the message.
    pub fn check(&self, message: &[u8]) -> Result<(), Error> {
        self.judge(&Message::read(&self.plan, message)?).map(drop)
    }

    /// Who has signed this, if it is a dealing that the ceremony would verify now. That is cheap to
    /// tell, so a log can give each dealer one try.
    #[doc(hidden)]
    pub fn dealer_of(&self, message: &[u8]) -> Option<Index> {
        let Message { kind, sender, .. } = Message::read(&self.plan, message).ok()?;
        (kind == Kind::Dealing && self.is_open() && !self.has(kind, sender)).then_some(sender)
    }

    fn judge(&self, message: &Message) -> Result<Effect<S>, Error> {
        let (seat, kind, sender) = (message.seat(), message.kind, message.sender);
        let require = |holds: bool, problem| {
            holds.then_some(()).ok_or(Error::InvalidMessage { sender: seat, problem })
        };
        if kind != Kind::Acknowledgement && self.has(kind, sender) {
            return Err(Error::Repeated(seat));
        }
        match kind {
            Kind::Dealing | Kind::Acknowledgement if !self.is_open() => Err(Error::Late(seat)),
            Kind::Dealing => {
                if let (Purpose::Reshare, Some(keys)) = (self.plan.purpose(), self.plan.current()) {
                    let held = keys.public_share(sender)?.as_bytes();
                    require(message.head().starts_with(held), "it does not deal its share")?;
                }
                if self.plan.terms().version == Version::Bivariate {
                    return Ok(Effect::Nominate);
                }
                let commitment: Vec<S::KeyGroup> =
                    groth::verify(&self.plan.setting(sender), message.head())
                        .map_err(|problem| Error::InvalidMessage { sender: seat, problem })?;
                match self.plan.purpose() {
                    Purpose::Repair(lost) => {
                        require(vanishes_at(&commitment, lost), "it deals no mask")
                    }
                    _ => require((!commitment[0].is_identity()).into(), "it deals zero"),
                }?;
                let dealing = Dealing { message: message.clone(), commitment: commitment.into() };
                let outcome = self.outcome_with(&dealing);
                require(!matches!(outcome, Some(Err(_))), "it makes the key or a share zero")?;
                Ok(Effect::Choose(dealing, outcome.transpose()?))
            }
            Kind::Acknowledgement => self.judge_acknowledgement(message).map(Effect::Acknowledge),
            Kind::Confirmation | Kind::Help => {
                let is_ours = |outcome: &Outcome<S>| outcome.digest == message.head();
                require(self.outcome.as_deref().is_some_and(is_ours), "it is for another outcome")?;
                require(self.plan.terms().confirms(sender), "only the helpers confirm a repair")?;
                let is_helper =
                    matches!(self.plan.purpose(), Purpose::Repair(lost) if lost != sender);
                let may_help = is_helper && self.is_confirmed();
                require(kind != Kind::Help || may_help, "no help is wanted from it")?;
                Ok(Effect::Nothing)
            }
        }
    }

    /// `None` unless it is the last that is needed. It fails only if all the dealers are in league.
    pub(crate) fn outcome_with(
        &self,
        last: &Dealing<S::KeyGroup>,
    ) -> Option<Result<Outcome<S>, Error>> {
        let all = || [&self.chosen[..], core::slice::from_ref(last)].concat();
        (self.chosen.len() + 1 == self.plan.terms().dealings_needed())
            .then(|| Outcome::new(&self.plan, &all()))
    }

    /// Whether more dealings are still to be chosen.
    pub(crate) fn is_open(&self) -> bool {
        self.chosen.len() < self.plan.terms().dealings_needed()
    }

    /// The dealers whose dealings make the result, as far as they are chosen.
    pub fn dealers(&self) -> impl Iterator<Item = Index> {
        self.chosen.iter().map(|dealing| dealing.message.sender)
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Message> {
        self.messages.iter().filter(move |message| message.kind == kind)
    }

    pub(crate) fn has(&self, kind: Kind, sender: Index) -> bool {
        self.of_kind(kind).any(|message| message.sender == sender)
    }

    pub(crate) fn is_confirmed(&self) -> bool {
        self.of_kind(Kind::Confirmation).count() >= self.plan.terms().confirmations_needed()
    }

    pub(crate) fn confirmed(&self) -> Result<&Outcome<S>, Error> {
        let outcome = self.outcome.as_deref().filter(|_| self.is_confirmed());
        outcome.ok_or_else(|| Error::Unfinished(self.progress()))
    }

    /// The key set, once all but `t` parties have confirmed it. Every party can then get its
    /// share from the messages, and no other result can come of this plan unless `n - 2t` parties
    /// confirm both. Until then, keep the old shares.
    pub fn key_set(&self) -> Result<&PublicKeySet<S>, Error> {
        Ok(&self.confirmed()?.keys)
    }

    /// The plan, and then each message after its length in four bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.plan.to_bytes();
        self.messages().for_each(|message| put_sized(message, &mut bytes));
        bytes
    }

    /// Reads exactly one encoding, and checks every message again.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new("ceremony", bytes)?;
        let mut ceremony = Self::new(Plan::read(&mut reader)?);
        while !reader.rest.is_empty() {
            ceremony.receive(reader.sized()?)?;
        }
        Ok(ceremony)
    }
}

pub(crate) fn vanishes_at<G: Group>(commitment: &[G], x: Index) -> bool {
    vartime_evaluate(commitment.iter().copied(), x).is_identity().into()
}
