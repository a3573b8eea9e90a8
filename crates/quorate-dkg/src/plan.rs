use alloc::{collections::BTreeSet, sync::Arc, vec::Vec};

use quorate_group::Transcript;
use quorate_sharing::{Index, Object, PublicKeySet, Scheme, Threshold, internal::VERSION};

use crate::{
    Card, Digest, Error, Seat,
    wire::{Reader, put_sized},
};

const MAX_PARTIES: usize = 256;

/// What a ceremony is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Purpose {
    /// A new key.
    Generate,
    /// New shares of a key, for the same holders or for others.
    Reshare,
    /// This share again, for the party that lost it.
    Repair(Index),
}

/// Who takes part in a ceremony, and what for. Cloning is cheap.
///
/// The constructors' `name` tells it from other ceremonies with the same cards.
///
/// A ceremony finishes with up to [`t`](Self::tolerance) parties silent or cheating, and keeps the
/// key from up to [`s`](Self::secrecy) who collude. By default `s` is `k - 1`, like the finished
/// key's, and `t` is the most that goes with it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan<S: Scheme>(Arc<(Terms<S>, Digest)>);

/// In ascending order of their indices.
type Cards = Vec<(Index, Card)>;

#[derive(Clone, Debug, PartialEq, Eq)]
struct Terms<S: Scheme> {
    name: Digest,
    purpose: Purpose,
    /// Of the key set that comes out.
    threshold: Threshold,
    t: usize,
    current: Option<PublicKeySet<S>>,
    dealers: Cards,
    parties: Cards,
}

impl<S: Scheme> Plan<S> {
    /// The most parties, and the most dealers.
    pub const MAX_PARTIES: usize = MAX_PARTIES;

    /// A new key, shared `k` of `cards.len()`. Card `i` of the list gets share `i + 1`.
    pub fn generate(name: impl AsRef<[u8]>, k: usize, cards: &[Card]) -> Result<Self, Error> {
        let threshold = Threshold::new(k, cards.len())?;
        let parties = numbered(threshold, cards);
        Self::propose(name.as_ref(), Purpose::Generate, threshold, None, parties.clone(), parties)
    }

    /// New shares for all the holders of a key. Old shares are useless with the new ones.
    pub fn refresh(
        name: impl AsRef<[u8]>,
        keys: &PublicKeySet<S>,
        cards: &[Card],
    ) -> Result<Self, Error> {
        let threshold = keys.threshold();
        if cards.len() != threshold.n() {
            return Err(Error::WrongCardCount { n: threshold.n(), found: cards.len() });
        }
        Self::reshare(name, keys, &numbered(threshold, cards), threshold.k(), cards)
    }

    /// Has `holders`, by the indices of their present shares, share the key anew, `k` of
    /// `cards.len()`. It takes as many honest holders as the key's present `k`.
    pub fn reshare(
        name: impl AsRef<[u8]>,
        keys: &PublicKeySet<S>,
        holders: &[(Index, Card)],
        k: usize,
        cards: &[Card],
    ) -> Result<Self, Error> {
        let threshold = Threshold::new(k, cards.len())?;
        let (dealers, parties) = (sorted(holders.to_vec()), numbered(threshold, cards));
        Self::propose(name.as_ref(), Purpose::Reshare, threshold, Some(keys), dealers, parties)
    }

    /// Gives the party with the card in `lost` that share again. It takes `k` honest helpers, who
    /// learn nothing. The key set stays as it is.
    pub fn repair(
        name: impl AsRef<[u8]>,
        keys: &PublicKeySet<S>,
        lost: (Index, Card),
        helpers: &[(Index, Card)],
    ) -> Result<Self, Error> {
        let (purpose, parties) = (Purpose::Repair(lost.0), sorted([helpers, &[lost]].concat()));
        let threshold = keys.threshold();
        Self::propose(name.as_ref(), purpose, threshold, Some(keys), parties.clone(), parties)
    }

    /// The same plan, finishing with up to `t` of its `n` parties silent or cheating. It needs
    /// `n > 3t` and `t < k ≤ n - t`, and lowers [`Self::secrecy`] to `n - 2t - 1` if that is less.
    /// In a repair with `k = n - t`, the party that lost its share is one of the `t`.
    pub fn tolerating(&self, t: usize) -> Result<Self, Error> {
        Self::new(Terms { t, ..self.terms().clone() })
    }

    fn propose(
        name: &[u8],
        purpose: Purpose,
        threshold: Threshold,
        current: Option<&PublicKeySet<S>>,
        dealers: Cards,
        parties: Cards,
    ) -> Result<Self, Error> {
        let (k, n) = (threshold.k(), parties.len());
        let t = (k - 1).min(n.saturating_sub(k) / 2).min(n.saturating_sub(1) / 3);
        let (name, current) = (Transcript::new("dkg/name").field(name).digest(), current.cloned());
        Self::new(Terms { name, purpose, threshold, t, current, dealers, parties })
    }

    fn new(terms: Terms<S>) -> Result<Self, Error> {
        terms.check()?;
        let id = Transcript::new("dkg/plan").field(terms.to_bytes()).digest();
        Ok(Self(Arc::new((terms, id))))
    }

    fn terms(&self) -> &Terms<S> {
        &self.0.0
    }

    /// A hash of the whole plan. All parties must compare it before they take part.
    pub fn id(&self) -> [u8; 32] {
        self.0.1
    }

    /// What it is for.
    pub fn purpose(&self) -> Purpose {
        self.terms().purpose
    }

    /// `k` and `n` of the key set that comes out.
    pub fn threshold(&self) -> Threshold {
        self.terms().threshold
    }

    /// How many parties may be silent or cheating, and the ceremony still finishes.
    pub fn tolerance(&self) -> usize {
        self.terms().t
    }

    /// How many parties may pool all that they see in the ceremony, and learn nothing of the key.
    pub fn secrecy(&self) -> usize {
        (self.threshold().k() - 1).min(self.parties().len() - 2 * self.tolerance() - 1)
    }

    /// The key set that is reshared or repaired.
    pub fn current(&self) -> Option<&PublicKeySet<S>> {
        self.terms().current.as_ref()
    }

    /// Who deals. In a reshare these are the present holders, and otherwise the parties.
    pub fn dealers(&self) -> &[(Index, Card)] {
        &self.terms().dealers
    }

    /// Who checks the dealings and confirms the result.
    pub fn parties(&self) -> &[(Index, Card)] {
        &self.terms().parties
    }

    /// The seat's place in its list, and its card.
    pub(crate) fn find(&self, seat: Seat) -> Option<(usize, &Card)> {
        let (cards, index) = match seat {
            Seat::Dealer(index) => (self.dealers(), index),
            Seat::Party(index) => (self.parties(), index),
        };
        let place = cards.binary_search_by_key(&index, |(index, _)| *index).ok()?;
        Some((place, &cards[place].1))
    }

    /// The coefficients of a dealing in `x`, and in `y`.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.threshold().k(), self.secrecy() + 1)
    }

    /// So many acknowledgements include enough honest ones to give every party its value.
    pub(crate) fn acknowledgements_needed(&self) -> usize {
        self.secrecy() + 1 + self.tolerance()
    }

    /// So many dealings include an honest one, or determine the key that is reshared.
    pub(crate) fn dealings_needed(&self) -> usize {
        match (self.purpose(), self.current()) {
            (Purpose::Reshare, Some(current)) => current.threshold().k(),
            _ => self.secrecy() + 1,
        }
    }

    /// Two such sets share more than `s` parties.
    pub(crate) fn confirmations_needed(&self) -> usize {
        self.parties().len() - self.tolerance()
    }

    /// The encoding.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.terms().to_bytes()
    }

    /// Reads exactly one encoding.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new("plan", bytes)?;
        let plan = Self::read(&mut reader)?;
        if reader.rest.is_empty() {
            Ok(plan)
        } else {
            Err(reader.malformed("bytes follow its end"))
        }
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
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
        let parties = read_cards(reader)?;
        let dealers =
            if purpose == Purpose::Reshare { read_cards(reader)? } else { parties.clone() };
        let current = match purpose {
            Purpose::Generate => None,
            _ => Some(PublicKeySet::from_bytes(reader.sized()?)?),
        };
        Self::new(Terms { name, purpose, threshold, t, current, dealers, parties })
    }
}

impl<S: Scheme> Terms<S> {
    fn check(&self) -> Result<(), Error> {
        let (k, n, t) = (self.threshold.k(), self.parties.len(), self.t);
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
        if !is_whole {
            Err(Error::Malformed { what: "plan", problem: "its parties do not fit its key" })
        } else if holders < held.k() {
            Err(Error::TooFewHolders { needed: held.k(), found: holders })
        } else if t >= k || k + t > n || 3 * t >= n {
            Err(Error::Tolerance { t, k, n })
        } else if self.current.as_ref().is_some_and(|keys| keys.epoch() == u32::MAX) {
            Err(Error::LastEpoch)
        } else {
            Ok(())
        }
    }

    fn to_bytes(&self) -> Vec<u8> {
        let number = |value: usize| (value as u16).to_be_bytes();
        let mut bytes = [&[VERSION, S::ID as u8][..], &self.name].concat();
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
                bytes.extend(number((*index).into()).into_iter().chain(card.to_bytes()));
            }
        }
        self.current.iter().for_each(|keys| put_sized(&keys.to_bytes(), &mut bytes));
        bytes
    }
}

fn numbered(threshold: Threshold, cards: &[Card]) -> Cards {
    threshold.indices().zip(cards.iter().copied()).collect()
}

fn sorted(mut cards: Cards) -> Cards {
    cards.sort_unstable();
    cards
}

fn check_count(n: usize) -> Result<usize, Error> {
    if n > MAX_PARTIES { Err(Error::TooManyParties { n, limit: MAX_PARTIES }) } else { Ok(n) }
}

fn read_cards(reader: &mut Reader<'_>) -> Result<Cards, Error> {
    let count = check_count(reader.number()?)?;
    (0..count).map(|_| Ok((reader.index()?, Card::from_bytes(reader.take(64)?)?))).collect()
}

fn check_cards(cards: &Cards, within: Threshold, seat: fn(Index) -> Seat) -> Result<(), Error> {
    check_count(cards.len())?;
    let (mut seen, mut last) = (BTreeSet::new(), None);
    for &(index, card) in cards {
        within.check(index)?;
        if last.replace(index) >= Some(index) {
            return Err(quorate_sharing::Error::RepeatedIndex(index).into());
        } else if !seen.insert(card) {
            return Err(Error::RepeatedCard(seat(index)));
        }
    }
    Ok(())
}
