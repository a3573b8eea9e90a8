//! How far a ceremony is, and whom it waits for.

use alloc::vec::Vec;
use core::fmt;

use quorate_sharing::{Index, Scheme};

use crate::{Card, Ceremony, Purpose, message::Kind};

/// A place in a [`Plan`](crate::Plan). In a reshare, one card may have two different indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Seat {
    /// One of [`Plan::dealers`](crate::Plan::dealers).
    Dealer(Index),
    /// One of [`Plan::parties`](crate::Plan::parties).
    Party(Index),
}

impl fmt::Display for Seat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dealer(index) => write!(f, "dealer {index}"),
            Self::Party(index) => write!(f, "party {index}"),
        }
    }
}

/// What a ceremony lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Enough dealings.
    Dealing,
    /// In version 1, enough parties' word that those are good, or other dealings in place of bad ones.
    Acknowledging,
    /// Enough parties' word that they have their shares.
    Confirming,
    /// In a repair, `k` helpers' masked shares.
    Helping,
    /// Nothing. In a repair, more help is still taken, in case some was bad.
    Done,
}

impl Stage {
    /// The name in the program's output.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Dealing => "dealing",
            Self::Acknowledging => "acknowledging",
            Self::Confirming => "confirming",
            Self::Helping => "helping",
            Self::Done => "done",
        }
    }
}

/// A ceremony's stage, and who could move it on. `Display` says it in words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The stage.
    pub stage: Stage,
    /// Who has not sent what the stage takes. Not all of them may be needed.
    pub waits_for: Vec<Seat>,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.stage.name())?;
        for (place, seat) in self.waits_for.iter().enumerate() {
            write!(f, "{}{seat}", if place == 0 { ", and waits for " } else { ", " })?;
        }
        Ok(())
    }
}

impl<S: Scheme> Ceremony<S> {
    /// How far it is.
    pub fn progress(&self) -> Progress {
        let plan = self.plan();
        let among =
            |cards: &[(Index, Card)], seat: fn(Index) -> Seat, lacks: &dyn Fn(Index) -> bool| {
                cards
                    .iter()
                    .map(|(index, _)| *index)
                    .filter(|&i| lacks(i))
                    .map(seat)
                    .collect::<Vec<_>>()
            };
        let dealers = || among(plan.dealers(), Seat::Dealer, &|i| !self.has(Kind::Dealing, i));
        let parties = |lacks: &dyn Fn(Index) -> bool| among(plan.parties(), Seat::Party, lacks);
        let (stage, waits_for) = match plan.purpose() {
            _ if self.of_kind(Kind::Dealing).count() < plan.terms().dealings_needed() => {
                (Stage::Dealing, dealers())
            }
            _ if self.is_open() => {
                let parties = parties(&|i| self.candidates.iter().any(|it| it.waits_for(i, plan)));
                (Stage::Acknowledging, [parties, dealers()].concat())
            }
            _ if !self.is_confirmed() => {
                let lacks = |i| plan.terms().confirms(i) && !self.has(Kind::Confirmation, i);
                (Stage::Confirming, parties(&lacks))
            }
            Purpose::Repair(_) if self.of_kind(Kind::Help).count() < plan.threshold().k() => {
                return self.lacking_help();
            }
            _ => (Stage::Done, Vec::new()),
        };
        Progress { stage, waits_for }
    }

    pub(crate) fn lacking_help(&self) -> Progress {
        let (plan, has_helped) = (self.plan(), |index| self.has(Kind::Help, index));
        let helpers = plan.parties().iter().map(|(index, _)| *index);
        let waits_for = helpers.filter(|&i| plan.purpose() != Purpose::Repair(i) && !has_helped(i));
        Progress { stage: Stage::Helping, waits_for: waits_for.map(Seat::Party).collect() }
    }
}
