//! Carrying out one proposal: fresh cards, and then the ceremonies. Whoever is away finds its
//! shares in their messages when it comes back.

use bytes::Bytes;
use quorate_client::{
    KeySets, Member, Proposal,
    internal::{
        check_members,
        wire::{self, Digest},
    },
};
use quorate_dkg::{Seat, Stage};

use super::{
    cards::{Cards, Effect},
    ceremonies::{Ceremonies, Roster},
    motion::{Motion, Signed},
};
use crate::{epoch::Epoch, membership::list};

#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    /// From 1 in each epoch.
    pub number: u64,
    pub id: Digest,
    pub proposal: Proposal,
    /// The number and the proposal, and then each motion that counted, with their hashes.
    pub record: Vec<(Digest, Bytes)>,
    pub cards: Cards,
    pub ceremonies: Option<Ceremonies>,
}

pub(crate) fn item_hash(item: &[u8]) -> Digest {
    wire::hash("record", &[item])
}

impl Attempt {
    pub fn new(epoch: &Epoch, number: u64, proposal: Proposal) -> Self {
        // Founders may differ on where the members are.
        let opening = epoch
            .committee()
            .map_or(Bytes::new(), |_| wire::encode(&(number, proposal.terms())).into());
        let id = wire::hash("attempt", &[&epoch.digest(), &opening]);
        let (record, cards) = (vec![(item_hash(&opening), opening)], Cards::new(epoch, &proposal));
        Self { number, id, proposal, record, cards, ceremonies: None }
    }

    /// What the founders carry out unasked.
    pub(super) fn founding(epoch: &Epoch) -> Self {
        Self::new(epoch, 1, Proposal::founding(epoch.digest(), epoch.members()))
    }

    /// The attempt whose record begins so. That does not show that the proposal was approved.
    pub fn open(epoch: &Epoch, opening: &[u8]) -> Option<Self> {
        let attempt = match epoch {
            Epoch::Founding(_) => opening.is_empty().then(|| Self::founding(epoch))?,
            Epoch::Founded(_) => {
                let (number, terms) = wire::decode(opening)?;
                Self::new(epoch, number, Proposal::from_terms(terms))
            }
        };
        epoch.admits(&attempt.proposal).ok().map(|()| attempt)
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

    fn judge(&self, epoch: &Epoch, signed: &Signed) -> Option<Effect> {
        self.ceremonies.is_none().then(|| self.cards.judge(epoch, &self.id, signed))?
    }

    /// Whether the motion would count now.
    pub fn check(&self, epoch: &Epoch, motion: &Motion) -> Option<()> {
        match motion {
            Motion::Act(signed) => self.judge(epoch, signed).map(drop),
            Motion::Ceremony(slot, message) => self.ceremonies.as_ref()?.check(*slot, message),
        }
    }

    /// `None` if the motion does not count, and then nothing has changed.
    pub fn apply(&mut self, epoch: &Epoch, bytes: &[u8]) -> Option<()> {
        match wire::decode(bytes)? {
            Motion::Ceremony(slot, message) => self.ceremonies.as_mut()?.receive(slot, &message)?,
            Motion::Act(signed) => {
                self.cards.apply(self.judge(epoch, &signed)?);
                if self.cards.are_enough(epoch, &self.proposal) {
                    self.ceremonies = self.plan(epoch);
                }
            }
        }
        self.record.push((item_hash(bytes), Bytes::copy_from_slice(bytes)));
        Some(())
    }

    fn plan(&self, epoch: &Epoch) -> Option<Ceremonies> {
        let now = |members: &[Member]| {
            members.iter().map(|it| self.cards.now(it).to_bare()).collect::<Vec<_>>()
        };
        // So the confirmations vouch for the standing cards too.
        let next = self.proposal.members().iter().flat_map(|it| self.cards.next(it).to_bytes());
        let roster = Roster {
            name: wire::hash("ceremonies", &[&self.id, &next.collect::<Vec<_>>()]),
            size: check_members(self.proposal.members()).ok()?,
            cards: &now(self.proposal.members()),
            holders: &epoch.size().parties().zip(now(epoch.members())).collect::<Vec<_>>(),
        };
        Ceremonies::new(&roster, epoch.keys()).ok()
    }

    /// The next committee's members and keys, once every key is confirmed.
    pub fn result(&self) -> Option<(Vec<Member>, KeySets)> {
        let keys = self.ceremonies.as_ref()?.key_sets()?;
        let standing = |member: &Member| member.with_card(self.cards.next(member));
        Some((self.proposal.members().iter().map(standing).collect(), keys))
    }

    /// How far it is, and whom it waits for.
    pub fn describe(&self, epoch: &Epoch) -> String {
        let Some(ceremonies) = &self.ceremonies else {
            let lacking = |members| list(self.cards.lacking(members));
            let (present, proposed) = (lacking(epoch.members()), lacking(self.proposal.members()));
            return format!("collecting fresh cards{}", awaiting(epoch, &present, &proposed));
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
