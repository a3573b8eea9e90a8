//! The first stage of an attempt: everyone announces a fresh card, so that a key stolen earlier
//! opens nothing. The shares of up to `t` that are too slow go to their reserves.
//!
//! In version 1 there are no reserves, and an identity is enough to announce a card. Those that are
//! too slow take part under the cards in the group file.

use std::collections::{BTreeMap, BTreeSet};

use quorate_agree::Index;
use quorate_client::{
    Member, Proposal,
    internal::{Standing, wire::Digest},
};
use quorate_dkg::Card;
use quorate_group::hex;

use super::motion::{Act, Motion};
use crate::epoch::Epoch;

type Owner = [u8; 32];

#[derive(Clone, Debug)]
pub(crate) struct Cards {
    /// Whether the attempt is of version 2.
    pub are_signed: bool,
    /// The present members, and then those that join. One that is restored has its new card.
    participants: Vec<Member>,
    fresh: BTreeMap<Owner, Fresh>,
    reserves: BTreeMap<Owner, (Standing, Card)>,
    /// The present members that have waited long enough.
    starters: BTreeSet<Index>,
}

#[derive(Clone, Debug)]
pub(super) struct Fresh {
    now: Card,
    /// For the next epoch's group file.
    next: Card,
    standing: Option<Standing>,
}

/// What a valid motion does.
pub(super) enum Effect {
    Announce(Owner, Box<Fresh>),
    Start(Index),
    Reserve(Vec<(Standing, Card)>),
}

impl Cards {
    pub(super) fn new(epoch: &Epoch, proposal: &Proposal, are_signed: bool) -> Self {
        let as_proposed = |member| {
            let mut proposed = proposal.members().iter();
            proposed.find(|it| it.identity() == Member::identity(member)).unwrap_or(member)
        };
        let joins = |member: &&Member| epoch.seat_of(member.identity().as_bytes()).is_none();
        let present = epoch.members().iter().map(as_proposed);
        let participants =
            present.chain(proposal.members().iter().filter(joins)).cloned().collect();
        let (fresh, reserves, starters) = Default::default();
        Self { are_signed, participants, fresh, reserves, starters }
    }

    pub fn participant(&self, identity: &Owner) -> Option<&Member> {
        self.participants.iter().find(|it| it.identity().as_bytes() == identity)
    }

    /// The card that it is in the ceremonies under, or would be if they began now.
    pub fn now(&self, member: &Member) -> Card {
        self.fresh(member).map_or_else(|| self.fallback(member), |fresh| fresh.now)
    }

    /// Its card in the next epoch.
    pub fn next(&self, member: &Member) -> Card {
        self.fresh(member).map_or_else(|| self.fallback(member), |fresh| fresh.next)
    }

    fn fresh(&self, member: &Member) -> Option<&Fresh> {
        self.fresh.get(member.identity().as_bytes())
    }

    fn fallback(&self, member: &Member) -> Card {
        self.reserves.get(member.identity().as_bytes()).map_or(member.card(), |(_, card)| *card)
    }

    /// What is known of its cards until the attempt ends.
    pub fn standing(&self, member: &Member) -> Option<&Standing> {
        self.reserves.get(member.identity().as_bytes()).map(|(standing, _)| standing)
    }

    /// And afterwards.
    pub(super) fn next_standing(&self, member: &Member) -> Option<&Standing> {
        self.fresh(member).map_or(self.standing(member), |fresh| fresh.standing.as_ref())
    }

    pub fn has_fresh(&self, member: &Member) -> bool {
        self.fresh(member).is_some()
    }

    /// Those of `members` that have no fresh card, with their indices there.
    pub fn lacking<'a>(&self, members: &'a [Member]) -> impl Iterator<Item = (usize, &'a Member)> {
        (1..).zip(members).filter(|(_, member)| !self.has_fresh(member))
    }

    pub fn has_start_of(&self, member: Index) -> bool {
        self.starters.contains(&member)
    }

    /// Whether another participant's card has this one's signing key, which only two cheaters can
    /// bring about. No plan could be made with it, and no epoch.
    fn is_taken(&self, card: &Card, owner: &Owner) -> bool {
        let listed = self.participants.iter().map(|it| (it.identity().as_bytes(), it.card()));
        let fresh = self.fresh.iter().flat_map(|(owner, it)| [(owner, it.now), (owner, it.next)]);
        let reserves = self.reserves.iter().map(|(owner, (_, card))| (owner, *card));
        let mut all = listed.chain(fresh).chain(reserves);
        match self.are_signed {
            true => all.any(|(other, it)| other != owner && it.signing_key() == card.signing_key()),
            false => all.any(|(_, it)| it == *card),
        }
    }

    pub(super) fn judge(&self, epoch: &Epoch, id: &Digest, motion: &Motion) -> Option<Effect> {
        if let Motion::Standings(standings) = motion {
            return self.judge_standings(standings);
        }
        let (author, act) = motion.signed().map(|signed| (&signed.author, &signed.act))?;
        let member = self.participant(author)?;
        motion.verify(epoch, self.are_signed.then(|| member.card()))?;
        let fresh = match (act, self.are_signed) {
            (Act::Start { attempt }, _) if attempt == id => {
                return epoch
                    .seat_of(author)
                    .filter(|&it| !self.has_start_of(it))
                    .map(Effect::Start);
            }
            _ if self.has_fresh(member) => return None,
            (Act::SignedCards { attempt, now, next }, true)
                if attempt == id && next.owner == *author =>
            {
                let now = now
                    .open(author)
                    .filter(|it| it.name() == occasion(id) && it.serves_every_scheme())?;
                Fresh { now, next: next.verify()?[0], standing: Some(next.clone()) }
            }
            (Act::Cards { attempt, cards }, false) if attempt == id => {
                let [now, next] =
                    cards.each_ref().map(|it| it.open(author).filter(|it| !it.is_signed()));
                Fresh { now: now?, next: next?, standing: None }
            }
            _ => return None,
        };
        let are_free = !self.is_taken(&fresh.now, author) && !self.is_taken(&fresh.next, author);
        (are_free && fresh.now != fresh.next).then(|| Effect::Announce(*author, fresh.into()))
    }

    fn judge_standings(&self, standings: &[Standing]) -> Option<Effect> {
        let mut new: Vec<(Standing, Card)> = Vec::new();
        for member in self.participants.iter().filter(|_| self.are_signed) {
            let Some(standing) = best(standings, member, self.standing(member)) else { continue };
            let [_, reserve] = standing.verify()?;
            let is_repeated = new.iter().any(|(_, it)| it.signing_key() == reserve.signing_key());
            if !is_repeated && !self.is_taken(&reserve, &standing.owner) {
                new.push((standing.clone(), reserve));
            }
        }
        (!new.is_empty()).then_some(Effect::Reserve(new))
    }

    pub(super) fn apply(&mut self, effect: Effect) {
        match effect {
            Effect::Announce(author, fresh) => drop(self.fresh.insert(author, *fresh)),
            Effect::Start(member) => drop(self.starters.insert(member)),
            Effect::Reserve(new) => {
                self.reserves.extend(new.into_iter().map(|it| (it.0.owner, it)))
            }
        }
    }

    /// Whether the ceremonies can begin.
    pub(super) fn are_enough(&self, epoch: &Epoch, proposal: &Proposal) -> bool {
        let is_covered = |members: &[Member]| {
            self.lacking(members).count() <= members.len().saturating_sub(1) / 3
        };
        let has_waited = self.starters.len() >= epoch.size().one_honest();
        let can_do_without = self.without_reserve(proposal).next().is_none()
            && is_covered(epoch.members())
            && is_covered(proposal.members());
        self.fresh.len() == self.participants.len() || has_waited && can_do_without
    }

    /// The proposed members that have signed no card that shares could go to.
    pub(super) fn without_reserve(&self, proposal: &Proposal) -> impl Iterator<Item = usize> {
        let lacking = self.lacking(proposal.members());
        lacking
            .filter(|(_, it)| self.are_signed && self.standing(it).is_none())
            .map(|(index, _)| index)
    }
}

/// The one that says most of this member, if any says more than `known`. It is yet to be verified.
pub(crate) fn best<'a>(
    standings: impl IntoIterator<Item = &'a Standing>,
    member: &Member,
    known: Option<&Standing>,
) -> Option<&'a Standing> {
    let improving = standings.into_iter().filter(|it| it.improves(member, known));
    improving.min_by_key(|it| !it.is_of(member))
}

/// The name on an attempt's fresh cards, and on their keys' files. So a node can tell if a key that
/// it made for one attempt was used in another.
pub(crate) fn occasion(attempt: &Digest) -> String {
    hex::encode(&attempt[..8])
}
