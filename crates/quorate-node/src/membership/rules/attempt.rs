//! Carrying out one proposal: fresh cards, and then the ceremonies. Whoever is away finds its
//! shares in their messages when it comes back.

use std::collections::BTreeSet;

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    KeySets, Member, Proposal,
    internal::{
        Standing, Terms, check_members,
        wire::{self, Digest},
    },
};
use quorate_dkg::{Seat, Stage};

use super::{
    cards::{Cards, Effect},
    ceremonies::{Ceremonies, Roster},
    motion::Motion,
};
use crate::{epoch::Epoch, membership::list};

/// It begins an opening of version 2. One of version 1 begins with its number, or is empty.
const SIGNED: u8 = 0;

#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    /// From 1 in each epoch. It goes up when the ceremonies start again, and the id stays.
    pub number: u64,
    first_number: u64,
    pub id: Digest,
    pub proposal: Proposal,
    /// The opening, and then each motion that counted, with their hashes.
    pub record: Vec<(Digest, Bytes)>,
    pub cards: Cards,
    pub ceremonies: Option<Ceremonies>,
    /// The dealers that have signed an invalid dealing, by key. Verifying is slow, so each has one try.
    pub barred: BTreeSet<(u8, Index)>,
}

pub(crate) fn item_hash(item: &[u8]) -> Digest {
    wire::hash("record", &[item])
}

impl Attempt {
    pub fn new(epoch: &Epoch, number: u64, proposal: Proposal, is_signed: bool) -> Self {
        let cards = Cards::new(epoch, &proposal, is_signed);
        let (record, barred) = Default::default();
        let mut attempt = Self {
            number,
            first_number: number,
            id: [0; 32],
            proposal,
            record,
            cards,
            ceremonies: None,
            barred,
        };
        attempt.renumber(epoch, number);
        attempt.id = wire::hash("attempt", &[&epoch.digest(), &attempt.record[0].1]);
        attempt
    }

    /// Writes the record's opening.
    fn renumber(&mut self, epoch: &Epoch, number: u64) {
        // Founders may differ on where the members are.
        let terms = epoch.committee().map(|_| self.proposal.terms());
        let opening = match (self.cards.are_signed, terms) {
            (true, _) => wire::encode(&(SIGNED, number, self.first_number, terms)),
            (false, Some(terms)) => wire::encode(&(number, terms)),
            (false, None) => Vec::new(),
        };
        self.record.splice(..self.record.len().min(1), [(item_hash(&opening), opening.into())]);
        self.number = number;
    }

    /// The attempt whose record begins so. That does not show that the proposal was approved.
    pub fn open(epoch: &Epoch, opening: &[u8]) -> Option<Self> {
        let is_signed = opening.first() == Some(&SIGNED);
        let (number, first_number, terms): (u64, u64, Option<Terms>) = match opening {
            [] => (1, 1, None),
            [SIGNED, rest @ ..] => wire::decode(rest)?,
            _ => wire::decode(opening).map(|(number, terms)| (number, number, Some(terms)))?,
        };
        let proposal = match (epoch, terms) {
            (Epoch::Founding(_), None) => epoch.founding_proposal(),
            (Epoch::Founded(_), Some(terms)) => Proposal::from_terms(terms),
            _ => return None,
        };
        epoch.admits(&proposal, is_signed).ok()?;
        let mut attempt = Self::new(epoch, first_number, proposal, is_signed);
        attempt.renumber(epoch, number);
        Some(attempt)
    }

    /// The record's items, each after its length.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.record.iter().map(|(_, item)| wire::encode(item)).collect::<Vec<_>>().concat()
    }

    /// Checks every motion again, and stops at the first that does not count.
    pub fn from_bytes(epoch: &Epoch, bytes: &[u8]) -> Option<Self> {
        let (opening, mut rest) = postcard::take_from_bytes(bytes).ok()?;
        let mut attempt = Self::open(epoch, opening)?;
        while !rest.is_empty() {
            let motion;
            (motion, rest) = postcard::take_from_bytes(rest).ok()?;
            attempt.apply(epoch, motion)?;
        }
        Some(attempt)
    }

    /// Once the ceremonies have begun, only a fresh card of version 2 counts. In a founding none does:
    /// its record must be the only one that can be finished, and its reserves are not sealed yet.
    fn judge(&self, epoch: &Epoch, motion: &Motion) -> Option<Effect> {
        let is_late_card = self.cards.are_signed
            && epoch.committee().is_some()
            && matches!(motion, Motion::Countersigned(..))
            && !self.is_finished();
        (self.ceremonies.is_none() || is_late_card).then_some(())?;
        let effect = self.cards.judge(epoch, &self.id, motion)?;
        (self.ceremonies.is_none() || matches!(effect, Effect::Announce(..))).then_some(effect)
    }

    /// In version 2 a dealing counts even if it is invalid: against its dealer.
    fn dealer_of(&self, slot: u8, message: &[u8]) -> Option<Index> {
        self.ceremonies.as_ref().filter(|_| self.cards.are_signed)?.dealer_of(slot, message)
    }

    /// Whether the motion would count now.
    pub fn check(&self, epoch: &Epoch, motion: &Motion) -> Option<()> {
        let Motion::Ceremony(slot, message) = motion else {
            return self.judge(epoch, motion).map(drop);
        };
        match self.dealer_of(*slot, message) {
            Some(dealer) => (!self.barred.contains(&(*slot, dealer))).then_some(()),
            None => self.ceremonies.as_ref()?.check(*slot, message),
        }
    }

    /// `None` if the motion does not count, and then nothing has changed.
    pub fn apply(&mut self, epoch: &Epoch, bytes: &[u8]) -> Option<()> {
        match wire::decode(bytes)? {
            Motion::Ceremony(slot, message) => self.receive(slot, &message)?,
            motion => {
                self.cards.apply(self.judge(epoch, &motion)?);
                if self.cards.are_enough(epoch, &self.proposal) {
                    self.start_ceremonies(epoch);
                }
            }
        }
        self.record.push((item_hash(bytes), Bytes::copy_from_slice(bytes)));
        Some(())
    }

    fn receive(&mut self, slot: u8, message: &[u8]) -> Option<()> {
        let dealer = self.dealer_of(slot, message).map(|dealer| (slot, dealer));
        if dealer.is_some_and(|dealer| self.barred.contains(&dealer)) {
            return None;
        }
        let verdict = self.ceremonies.as_mut()?.receive(slot, message);
        verdict.or_else(|| dealer.map(|dealer| _ = self.barred.insert(dealer)))
    }

    /// A member cannot sign for its reserve, and the others may need it to deal or confirm. So they
    /// start again for each of the at most `2t` that come late.
    fn start_ceremonies(&mut self, epoch: &Epoch) {
        let is_message = |item: &[u8]| matches!(wire::decode(item), Some(Motion::Ceremony(..)));
        if self.record.extract_if(1.., |(_, item)| is_message(item)).count() > 0 {
            self.renumber(epoch, self.number.saturating_add(1));
        }
        self.barred.clear();
        self.ceremonies = self.plan(epoch);
    }

    fn plan(&self, epoch: &Epoch) -> Option<Ceremonies> {
        let (cards, proposed) = (&self.cards, self.proposal.members());
        let present = epoch.size().parties().zip(epoch.members());
        let dealers = present.filter(|(_, member)| !cards.are_signed || cards.has_fresh(member));
        // So the confirmations vouch for the next cards too.
        let next = proposed.iter().flat_map(|it| cards.next(it).to_bytes());
        let roster = Roster {
            name: wire::hash("ceremonies", &[&self.id, &next.collect::<Vec<_>>()]),
            size: check_members(proposed).ok()?,
            cards: &proposed.iter().map(|it| cards.now(it)).collect::<Vec<_>>(),
            holders: &dealers.map(|(index, it)| (index, cards.now(it))).collect::<Vec<_>>(),
        };
        Ceremonies::new(&roster, epoch.keys()).ok()
    }

    /// A founding's ceremonies never start again.
    pub fn is_settled(&self, epoch: &Epoch) -> bool {
        epoch.committee().is_none() && self.ceremonies.is_some()
    }

    pub fn is_finished(&self) -> bool {
        self.ceremonies.as_ref().is_some_and(|ceremonies| ceremonies.key_sets().is_some())
    }

    /// The next committee's signed cards.
    pub fn next_standings(&self) -> Vec<Standing> {
        self.proposal
            .members()
            .iter()
            .filter_map(|it| self.cards.next_standing(it))
            .cloned()
            .collect()
    }

    /// The next committee's members and keys, once every key is confirmed.
    pub fn result(&self) -> Option<(Vec<Member>, KeySets)> {
        let keys = self.ceremonies.as_ref()?.key_sets()?;
        let renewed = |member: &Member| member.with_card(self.cards.next(member));
        Some((self.proposal.members().iter().map(renewed).collect(), keys))
    }

    /// How far it is, and whom it waits for.
    pub fn describe(&self, epoch: &Epoch) -> String {
        let Some(ceremonies) = &self.ceremonies else {
            let lacking = |members| list(self.cards.lacking(members).map(|(index, _)| index));
            let (present, proposed) = (lacking(epoch.members()), lacking(self.proposal.members()));
            let needed = match list(self.cards.without_reserve(&self.proposal)) {
                needed if needed.is_empty() => needed,
                needed => {
                    format!("; has no signed card of members {needed}, and cannot do without them")
                }
            };
            return format!(
                "collecting fresh cards{}{needed}",
                awaiting(epoch, &present, &proposed)
            );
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
        let waits_for = awaiting(epoch, &list(present), &list(proposed));
        format!("{} the {key} key{waits_for}", progress.stage.name())
    }
}

/// Members by their indices now, and by those that the proposal gives them.
fn awaiting(epoch: &Epoch, present: &str, proposed: &str) -> String {
    let groups = match epoch {
        Epoch::Founding(_) => vec![("", if proposed.is_empty() { present } else { proposed })],
        Epoch::Founded(_) => vec![("present ", present), ("proposed ", proposed)],
    };
    let groups = groups.into_iter().filter(|(_, members)| !members.is_empty());
    groups.map(|(which, members)| format!("; waits for {which}members {members}")).collect()
}
