//! Carrying out one proposal.
//!
//! First everyone announces a fresh card, so that a key stolen earlier opens nothing. Then the
//! ceremonies run. Up to `t` that were too slow are in them all the same, under their standing
//! cards, and find their shares in the messages whenever they come back.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_dkg::{Card, Seat, Stage};

use super::{
    Era, Proposal,
    ceremonies::{Cast, Ceremonies},
    list,
    motion::{Act, Motion, Signed},
};
use crate::{
    KeySets, Member,
    member::check_members,
    wire::{self, Digest},
};

#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    /// From 1 in each era.
    pub number: u64,
    pub id: Digest,
    pub proposal: Proposal,
    /// The number and the proposal, and then each motion that counted, with their hashes.
    pub record: Vec<(Digest, Bytes)>,
    /// By identity: the card for now, and the one to stand afterwards.
    cards: BTreeMap<[u8; 32], [Card; 2]>,
    impatient: BTreeSet<Index>,
    pub(super) ceremonies: Option<Ceremonies>,
}

/// What a valid act does.
enum Effect {
    Cards([u8; 32], [Card; 2]),
    Start(Index),
}

pub(super) fn hash(item: &[u8]) -> Digest {
    wire::hash("record", &[item])
}

impl Attempt {
    pub fn new(era: &Era, number: u64, proposal: Proposal) -> Self {
        // Founders may differ on where the members are.
        let opening =
            era.committee().map_or(Bytes::new(), |_| wire::encode(&(number, &proposal.0)).into());
        let (cards, impatient, ceremonies) = Default::default();
        let id = wire::hash("attempt", &[&era.digest(), &opening]);
        Self {
            number,
            id,
            proposal,
            record: vec![(hash(&opening), opening)],
            cards,
            impatient,
            ceremonies,
        }
    }

    /// The attempt whose record begins so. That does not show that the proposal was approved.
    pub fn open(era: &Era, opening: &[u8]) -> Option<Self> {
        let (number, proposal) = match era {
            Era::Founding(_) => opening.is_empty().then(|| (1, Proposal::founding(era)))?,
            Era::Epoch(_) => {
                wire::decode(opening).map(|(number, terms)| (number, Proposal(terms)))?
            }
        };
        proposal.check(era).ok().map(|()| Self::new(era, number, proposal))
    }

    /// The record's items, each after its length.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.record.iter().map(|(_, item)| wire::encode(item)).collect::<Vec<_>>().concat()
    }

    /// Checks every motion again, and stops at the first that does not count.
    pub fn from_bytes(era: &Era, bytes: &[u8]) -> Option<Self> {
        let (opening, mut rest) = postcard::take_from_bytes(bytes).ok()?;
        let mut attempt = Self::open(era, opening)?;
        while !rest.is_empty() {
            let motion;
            (motion, rest) = postcard::take_from_bytes(rest).ok()?;
            attempt.apply(era, motion)?;
        }
        Some(attempt)
    }

    /// The present members, and then those that join.
    fn participants<'a>(&'a self, era: &'a Era) -> impl Iterator<Item = &'a Member> {
        let joins = |member: &&Member| era.seat_of(member.identity.as_bytes()).is_none();
        era.members().iter().chain(self.proposal.members().iter().filter(joins))
    }

    /// The card that this node is in the ceremonies under, or would be if they began now.
    pub fn card_of(&self, era: &Era, identity: &[u8; 32]) -> Option<Card> {
        let member =
            self.participants(era).find(|member| member.identity.as_bytes() == identity)?;
        Some(self.card(member, 0))
    }

    fn card(&self, member: &Member, which: usize) -> Card {
        self.cards.get(member.identity.as_bytes()).map_or(member.card, |cards| cards[which])
    }

    pub fn has_cards_of(&self, identity: &[u8; 32]) -> bool {
        self.cards.contains_key(identity)
    }

    /// By their indices.
    pub fn lacking_cards<'a>(&'a self, members: &'a [Member]) -> impl Iterator<Item = usize> {
        (1..)
            .zip(members)
            .filter(|(_, it)| !self.has_cards_of(it.identity.as_bytes()))
            .map(|(index, _)| index)
    }

    pub fn has_start_of(&self, member: Index) -> bool {
        self.impatient.contains(&member)
    }

    fn judge(&self, era: &Era, signed: &Signed) -> Option<Effect> {
        let author = &signed.author;
        self.card_of(era, author).filter(|_| self.ceremonies.is_none())?;
        signed.verify(era)?;
        match &signed.act {
            Act::Cards { attempt, cards } if *attempt == self.id && !self.has_cards_of(author) => {
                let cards = [cards[0].open(author)?, cards[1].open(author)?];
                let standing = self.participants(era).map(|member| &member.card);
                let mut taken = standing.chain(self.cards.values().flatten());
                (cards[0] != cards[1] && !taken.any(|card| cards.contains(card)))
                    .then_some(Effect::Cards(*author, cards))
            }
            Act::Start { attempt } if *attempt == self.id => {
                era.seat_of(author).filter(|&member| !self.has_start_of(member)).map(Effect::Start)
            }
            _ => None,
        }
    }

    /// Whether the motion would count now.
    pub fn check(&self, era: &Era, motion: &Motion) -> Option<()> {
        match motion {
            Motion::Act(signed) => self.judge(era, signed).map(drop),
            Motion::Ceremony(slot, message) => self.ceremonies.as_ref()?.check(*slot, message),
        }
    }

    /// `None` if the motion does not count, and then nothing has changed.
    pub fn apply(&mut self, era: &Era, bytes: &[u8]) -> Option<()> {
        match wire::decode(bytes)? {
            Motion::Ceremony(slot, message) => self.ceremonies.as_mut()?.receive(slot, &message)?,
            Motion::Act(signed) => {
                match self.judge(era, &signed)? {
                    Effect::Cards(author, cards) => drop(self.cards.insert(author, cards)),
                    Effect::Start(member) => drop(self.impatient.insert(member)),
                }
                let is_covered = |members: &[Member]| {
                    self.lacking_cards(members).count() <= members.len().saturating_sub(1) / 3
                };
                let has_waited = self.impatient.len() >= era.size().one_honest();
                if self.cards.len() == self.participants(era).count()
                    || has_waited
                        && is_covered(era.members())
                        && is_covered(self.proposal.members())
                {
                    self.ceremonies = self.plan(era);
                }
            }
        }
        self.record.push((hash(bytes), Bytes::copy_from_slice(bytes)));
        Some(())
    }

    fn plan(&self, era: &Era) -> Option<Ceremonies> {
        let now =
            |members: &[Member]| members.iter().map(|it| self.card(it, 0)).collect::<Vec<_>>();
        // So the confirmations vouch for the standing cards too.
        let next = self.proposal.members().iter().flat_map(|it| self.card(it, 1).to_bytes());
        let cast = Cast {
            name: wire::hash("ceremonies", &[&self.id, &next.collect::<Vec<_>>()]),
            size: check_members(self.proposal.members()).ok()?,
            cards: &now(self.proposal.members()),
            holders: &era.size().parties().zip(now(era.members())).collect::<Vec<_>>(),
        };
        Ceremonies::new(&cast, era.keys()).ok()
    }

    /// The next committee's members and keys, once every key is confirmed.
    pub fn result(&self) -> Option<(Vec<Member>, KeySets)> {
        let keys = self.ceremonies.as_ref()?.key_sets()?;
        let standing = |member: &Member| Member { card: self.card(member, 1), ..member.clone() };
        Some((self.proposal.members().iter().map(standing).collect(), keys))
    }

    /// How far it is, and whom it waits for.
    pub fn describe(&self, era: &Era) -> String {
        let Some(ceremonies) = &self.ceremonies else {
            let lacking = |members| list(self.lacking_cards(members));
            let (present, proposed) = (lacking(era.members()), lacking(self.proposal.members()));
            return format!("collecting fresh cards{}", awaiting(era, &present, &proposed));
        };
        let mut all = ceremonies.progress().into_iter();
        let Some((key, progress)) = all.find(|(_, progress)| progress.stage != Stage::Done) else {
            return "the keys are made".into();
        };
        let (mut present, mut proposed) = (Vec::new(), Vec::new());
        for seat in progress.waits_for {
            match seat {
                Seat::Dealer(index) => present.push(index),
                Seat::Party(index) => proposed.push(index),
            }
        }
        let waits_for = awaiting(era, &list(present), &list(proposed));
        format!("{} the {key} key{waits_for}", progress.stage.name())
    }
}

/// Members by their indices now, and by those that the proposal gives them.
fn awaiting(era: &Era, present: &str, proposed: &str) -> String {
    let groups = match era {
        Era::Founding(_) => vec![("", if proposed.is_empty() { present } else { proposed })],
        Era::Epoch(_) => vec![("present ", present), ("proposed ", proposed)],
    };
    let groups = groups.into_iter().filter(|(_, members)| !members.is_empty());
    groups.map(|(which, members)| format!("; waits for {which}members {members}")).collect()
}
