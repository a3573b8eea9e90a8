use alloc::{collections::BTreeMap, vec::Vec};

use quorate_sharing::{Index, PublicKeySet, Scheme};

use crate::{
    Error, Plan, Purpose,
    bivariate::Commitment,
    message::{Kind, Message},
    outcome::Outcome,
    wire::{Reader, put_sized},
};

/// The public side of a ceremony: its plan, and the messages that count, in the log's order.
///
/// It holds no secret, and anyone can follow one. What it makes of a message depends only on the
/// messages before, so it can be replicated state. The plan bounds its size.
#[derive(Clone, Debug)]
pub struct Ceremony<S: Scheme> {
    plan: Plan<S>,
    pub(crate) messages: Vec<Message>,
    /// In the log's order.
    pub(crate) dealings: Vec<Dealing>,
    /// The first dealings to be complete, by their places, each with its commitment to F(·, 0).
    pub(crate) chosen: Vec<(usize, Vec<S::KeyGroup>)>,
    pub(crate) outcome: Option<Outcome<S>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Dealing {
    pub message: Message,
    /// For each party that has acknowledged it: which message did, and at which place in its list.
    pub acknowledgements: BTreeMap<Index, (usize, usize)>,
}

impl<S: Scheme> Ceremony<S> {
    /// A ceremony with no messages yet.
    pub fn new(plan: Plan<S>) -> Self {
        Self { plan, messages: Vec::new(), dealings: Vec::new(), chosen: Vec::new(), outcome: None }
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
        for (slot, place) in self.judge(&message)?.into_iter().enumerate() {
            let source = (self.messages.len(), slot);
            self.dealings[place].acknowledgements.insert(message.sender, source);
            self.choose_if_complete(place);
        }
        if message.kind == Kind::Dealing {
            let acknowledgements = BTreeMap::new();
            self.dealings.push(Dealing { message: message.clone(), acknowledgements });
        }
        self.messages.push(message);
        Ok(())
    }

    /// What [`Self::receive`] would say, without taking the message.
    pub fn check(&self, message: &[u8]) -> Result<(), Error> {
        self.judge(&Message::read(&self.plan, message)?).map(drop)
    }

    /// Gives the places of the dealings that the message acknowledges.
    fn judge(&self, message: &Message) -> Result<Vec<usize>, Error> {
        let (seat, kind) = (message.seat(), message.kind);
        let require = |holds: bool, problem| {
            holds.then_some(()).ok_or(Error::InvalidMessage { sender: seat, problem })
        };
        if kind != Kind::Acknowledgement && self.has(kind, message.sender) {
            return Err(Error::Repeated(seat));
        }
        match kind {
            Kind::Dealing | Kind::Acknowledgement if !self.is_open() => Err(Error::Late(seat))?,
            Kind::Dealing => {
                if let (Purpose::Reshare, Some(keys)) = (self.plan.purpose(), self.plan.current()) {
                    let held = keys.public_share(message.sender)?.as_bytes();
                    require(message.head().starts_with(held), "it does not deal its share")?;
                }
            }
            Kind::Acknowledgement => {
                let place = |reference: &[u8]| {
                    let is_named = |dealing: &Dealing| {
                        dealing.message.reference().eq(reference.iter().copied())
                    };
                    self.dealings.iter().position(is_named)
                };
                let places: Option<Vec<_>> = message.references().map(place).collect();
                let places = places.unwrap_or_default();
                require(!places.is_empty(), "it names a dealing that this ceremony does not have")?;
                require(places.is_sorted_by(|a, b| a < b), "its dealings are out of order")?;
                let is_new =
                    |&at: &usize| !self.dealings[at].acknowledgements.contains_key(&message.sender);
                return places.iter().all(is_new).then_some(places).ok_or(Error::Repeated(seat));
            }
            Kind::Confirmation | Kind::Help => {
                let is_ours = |outcome: &Outcome<S>| outcome.digest == message.head();
                require(self.outcome.as_ref().is_some_and(is_ours), "it is for another outcome")?;
                let is_helper =
                    matches!(self.plan.purpose(), Purpose::Repair(lost) if lost != message.sender);
                let may_help = is_helper && self.is_confirmed();
                require(kind != Kind::Help || may_help, "no help is wanted from it")?;
            }
        }
        Ok(Vec::new())
    }

    fn choose_if_complete(&mut self, place: usize) {
        let Dealing { message, acknowledgements } = &self.dealings[place];
        if !self.is_open() || acknowledgements.len() != self.plan.acknowledgements_needed() {
            return;
        }
        // An honest party has checked it, so neither this nor the outcome can fail within `t`.
        let points = Commitment::decode_at_zero(message.head(), self.plan.shape().1);
        self.chosen.extend(points.map(|points| (place, points)));
        if !self.is_open() {
            let chosen = self.chosen.iter();
            let chosen =
                chosen.map(|(place, points)| (&self.dealings[*place].message, &points[..]));
            self.outcome = Outcome::new(&self.plan, &chosen.collect::<Vec<_>>()).ok();
        }
    }

    /// Whether more dealings are still to be chosen.
    pub(crate) fn is_open(&self) -> bool {
        self.chosen.len() < self.plan.dealings_needed()
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Message> {
        self.messages.iter().filter(move |message| message.kind == kind)
    }

    pub(crate) fn has(&self, kind: Kind, sender: Index) -> bool {
        self.of_kind(kind).any(|message| message.sender == sender)
    }

    pub(crate) fn is_confirmed(&self) -> bool {
        self.of_kind(Kind::Confirmation).count() >= self.plan.confirmations_needed()
    }

    pub(crate) fn confirmed(&self) -> Result<&Outcome<S>, Error> {
        let outcome = self.outcome.as_ref().filter(|_| self.is_confirmed());
        outcome.ok_or_else(|| Error::Unfinished(self.progress()))
    }

    /// The key set, once all but `t` parties have confirmed it. No other can then come of this plan,
    /// and unless more than `t` have cheated, every honest party can get its share from the
    /// messages. Until then, keep the old shares.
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
