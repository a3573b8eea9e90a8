//! What a plan says: its checks, the counts that follow from it, and its encoding.

use alloc::{collections::BTreeSet, vec::Vec};

use quorate_group::CipherGroup;
use quorate_sharing::{Index, Object, PublicKeySet, Scheme, Threshold};

use crate::{
    Card, CipherOf, Digest, Error, Purpose, Seat,
    wire::{Reader, Version, put_sized},
};

pub(crate) const MAX_PARTIES: usize = 256;

/// In ascending order of their indices.
pub(crate) type Cards = Vec<(Index, Card)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Terms<S: Scheme> {
    pub version: Version,
    pub name: Digest,
    pub purpose: Purpose,
    /// Of the key set that comes out.
    pub threshold: Threshold,
    pub t: usize,
    pub current: Option<PublicKeySet<S>>,
    pub dealers: Cards,
    pub parties: Cards,
}

impl<S: Scheme> Terms<S> {
    fn k_and_n(&self) -> (usize, usize) {
        (self.threshold.k(), self.parties.len())
    }

    pub fn default_tolerance(&self) -> usize {
        let (k, n) = self.k_and_n();
        let (spare, others) = (n.saturating_sub(k), n.saturating_sub(1));
        match (self.version, self.purpose) {
            (Version::Bivariate, _) => (k - 1).min(spare / 2).min(others / 3),
            (Version::Groth, Purpose::Repair(_)) => spare / 2,
            (Version::Groth, _) => spare.min(others / 2),
        }
    }

    /// Help under two masks can give the key to the party that it is for, and to its friends. So a
    /// repair keeps its secret from as many as cannot confirm two.
    pub fn secrecy(&self) -> usize {
        let (k, n) = self.k_and_n();
        (k - 1).min(match (self.version, self.purpose) {
            (Version::Bivariate, _) => n - 2 * self.t - 1,
            (Version::Groth, Purpose::Repair(_)) => 2 * self.confirmations_needed() - (n - 1),
            (Version::Groth, _) => k,
        })
    }

    /// So many dealings include an honest one, or determine the key that is reshared.
    pub fn dealings_needed(&self) -> usize {
        match (self.purpose, &self.current, self.version) {
            (Purpose::Reshare, Some(current), _) => current.threshold().k(),
            (.., Version::Bivariate) => self.secrecy() + 1,
            (.., Version::Groth) => self.threshold.k(),
        }
    }

    /// The word of the party that a repair is for would add nothing to [`Self::secrecy`].
    pub fn confirms(&self, party: Index) -> bool {
        self.version == Version::Bivariate || self.purpose != Purpose::Repair(party)
    }

    /// More than half of those who confirm, and at least `k`.
    pub fn confirmations_needed(&self) -> usize {
        let confirmers = self.parties.iter().filter(|(party, _)| self.confirms(*party)).count();
        (confirmers - self.t).max(self.threshold.k()).max(confirmers / 2 + 1)
    }

    pub fn check(&self) -> Result<(), Error> {
        let ((k, n), t) = (self.k_and_n(), self.t);
        let held = self.current.as_ref().map_or(self.threshold, PublicKeySet::threshold);
        check_cards(&self.parties, self.threshold, Seat::Party)?;
        check_cards(&self.dealers, held, Seat::Dealer)?;
        let (is_whole, holders) = match self.purpose {
            Purpose::Repair(lost) => {
                let has_lost = self.parties.iter().any(|(index, _)| *index == lost);
                (has_lost && held == self.threshold, n.saturating_sub(1))
            }
            _ => (n == self.threshold.n(), self.dealers.len()),
        };
        let is_bearable = || match self.version {
            Version::Bivariate => t < k && 3 * t < n,
            Version::Groth => 2 * t < n,
        };
        if !is_whole {
            Err(Error::Malformed { what: "plan", problem: "its parties do not fit its key" })
        } else if holders < held.k() {
            Err(Error::TooFewHolders { needed: held.k(), found: holders })
        } else if t > n - k || !is_bearable() {
            Err(Error::Tolerance { t, k, n })
        } else if self.current.as_ref().is_some_and(|keys| keys.epoch() == u32::MAX) {
            Err(Error::LastEpoch)
        } else {
            Ok(())
        }
    }

    /// Checks what version 2 asks of the cards, and gives each party's ElGamal key.
    pub fn receivers(&self) -> Result<Vec<(Index, CipherOf<S>)>, Error> {
        if self.version == Version::Bivariate {
            return Ok(Vec::new());
        }
        let invalid = |seat, problem| Error::InvalidCard { seat, problem };
        if let Some((index, _)) = self.dealers.iter().find(|(_, card)| !card.is_signed()) {
            return Err(invalid(Seat::Dealer(*index), "it has no key in this scheme's group"));
        }
        let receiver = |&(index, card): &(Index, Card)| {
            let key = card.encryption_key();
            Ok((index, key.map_err(|problem| invalid(Seat::Party(index), problem))?))
        };
        self.parties.iter().map(receiver).collect()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let number = |value: usize| (value as u16).to_be_bytes();
        let mut bytes = [&[self.version as u8, S::ID as u8][..], &self.name].concat();
        match self.purpose {
            Purpose::Generate => bytes.push(0),
            Purpose::Reshare => bytes.push(1),
            Purpose::Repair(lost) => bytes.extend([2].into_iter().chain(number(lost.into()))),
        }
        bytes.extend([self.threshold.k(), self.threshold.n(), self.t].map(number).as_flattened());
        let dealers = Some(&self.dealers).filter(|_| self.purpose == Purpose::Reshare);
        for cards in [&self.parties].into_iter().chain(dealers) {
            bytes.extend(number(cards.len()));
            for (index, card) in cards {
                bytes.extend(number((*index).into()));
                match self.version {
                    Version::Bivariate => bytes.extend(card.to_bytes()),
                    Version::Groth => put_sized(&card.to_signed_bytes(), &mut bytes),
                }
            }
        }
        self.current.iter().for_each(|keys| put_sized(&keys.to_bytes(), &mut bytes));
        bytes
    }

    /// They are yet to be checked.
    pub fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let found = reader.scheme()?;
        if found != S::ID {
            return Err(quorate_sharing::Error::WrongScheme { expected: S::ID, found }.into());
        }
        let name = reader.array()?;
        let purpose = match reader.array()? {
            [0] => Purpose::Generate,
            [1] => Purpose::Reshare,
            [2] => Purpose::Repair(reader.index()?),
            _ => return Err(reader.malformed("its purpose is unknown to this release")),
        };
        let (threshold, t) =
            (Threshold::new(reader.number()?, reader.number()?)?, reader.number()?);
        let mut cards = || read_cards(reader, CipherOf::<S>::CODE);
        let parties = cards()?;
        let dealers = if purpose == Purpose::Reshare { cards()? } else { parties.clone() };
        let current = match purpose {
            Purpose::Generate => None,
            _ => Some(PublicKeySet::from_bytes(reader.sized()?)?),
        };
        Ok(Self { version: reader.version, name, purpose, threshold, t, current, dealers, parties })
    }
}

fn check_count(n: usize) -> Result<usize, Error> {
    if n > MAX_PARTIES { Err(Error::TooManyParties { n, limit: MAX_PARTIES }) } else { Ok(n) }
}

fn read_cards(reader: &mut Reader<'_>, group: u8) -> Result<Cards, Error> {
    let count = check_count(reader.number()?)?;
    let mut read = || {
        let index = reader.index()?;
        let bytes = match reader.version {
            Version::Bivariate => reader.take(64)?,
            Version::Groth => reader.sized()?,
        };
        let card = Card::from_bytes(bytes)?.only_for(group);
        let is_exact = card.to_signed_bytes() == bytes;
        is_exact.then_some((index, card)).ok_or(reader.malformed("a card is for another group"))
    };
    (0..count).map(|_| read()).collect()
}

fn check_cards(cards: &Cards, within: Threshold, seat: fn(Index) -> Seat) -> Result<(), Error> {
    check_count(cards.len())?;
    let (mut seen, mut last) = (BTreeSet::new(), None);
    for (index, card) in cards {
        within.check(*index)?;
        if last.replace(index) >= Some(index) {
            return Err(quorate_sharing::Error::RepeatedIndex(*index).into());
        } else if !seen.insert(card) {
            return Err(Error::RepeatedCard(seat(*index)));
        }
    }
    Ok(())
}
