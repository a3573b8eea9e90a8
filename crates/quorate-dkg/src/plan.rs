use alloc::{sync::Arc, vec::Vec};

use quorate_group::{CipherGroup, Transcript};
use quorate_sharing::{Index, PublicKeySet, Scheme, Threshold};

use crate::{
    Card, CipherOf, Digest, Error, Seat,
    groth::Setting,
    terms::{Cards, MAX_PARTIES, Terms},
    wire::{Reader, Version},
};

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
/// A ceremony finishes with up to [`t`](Self::tolerance) parties silent or cheating, and fewer than
/// `k` who collude learn nothing of the key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan<S: Scheme>(Arc<Checked<S>>);

#[derive(Debug, PartialEq, Eq)]
struct Checked<S: Scheme> {
    terms: Terms<S>,
    id: Digest,
    /// Each party's ElGamal key. Version 1 has none.
    receivers: Vec<(Index, CipherOf<S>)>,
}

// It never changes. Left to the compiler, this would depend on a group that callers cannot name.
impl<S: Scheme> core::panic::RefUnwindSafe for Checked<S> {}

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
    /// `k ≤ n - t` and `n > 2t`, and the default is the most that those allow. With less, it takes
    /// more parties who confirm two results, `n - 2t`, for whoever keeps the log to make two.
    ///
    /// In a repair, and in [version 1](Self::version), the default is the most that keeps
    /// [`Self::secrecy`] at `k - 1`, and more lowers it. Version 1 needs `n > 3t` and `t < k` too.
    pub fn tolerating(&self, t: usize) -> Result<Self, Error> {
        Self::seal(Terms { t, ..self.terms().clone() }, |_| Ok(self.0.receivers.clone()))
    }

    fn propose(
        name: &[u8],
        purpose: Purpose,
        threshold: Threshold,
        current: Option<&PublicKeySet<S>>,
        dealers: Cards,
        parties: Cards,
    ) -> Result<Self, Error> {
        let are_signed = dealers.iter().chain(&parties).all(|(_, card)| card.is_signed());
        let version = if are_signed { Version::Groth } else { Version::Bivariate };
        let trim = |cards: Cards| {
            let trim = |card: Card| match version {
                Version::Groth => card.only_for(CipherOf::<S>::CODE),
                Version::Bivariate => card.to_bare(),
            };
            cards.into_iter().map(|(index, card)| (index, trim(card))).collect()
        };
        let (name, current) = (Transcript::new("dkg/name").field(name).digest(), current.cloned());
        let (dealers, parties) = (trim(dealers), trim(parties));
        let terms = Terms { version, name, purpose, threshold, t: 0, current, dealers, parties };
        Self::seal(Terms { t: terms.default_tolerance(), ..terms }, Terms::receivers)
    }

    fn seal(
        terms: Terms<S>,
        receivers: impl FnOnce(&Terms<S>) -> Result<Vec<(Index, CipherOf<S>)>, Error>,
    ) -> Result<Self, Error> {
        terms.check()?;
        let id = Transcript::new("dkg/plan").field(terms.to_bytes()).digest();
        Ok(Self(Arc::new(Checked { receivers: receivers(&terms)?, terms, id })))
    }

    pub(crate) fn terms(&self) -> &Terms<S> {
        &self.0.terms
    }

    /// A hash of the whole plan. All parties must compare it before they take part.
    pub fn id(&self) -> [u8; 32] {
        self.0.id
    }

    /// 2, for Groth's DKG. It is 1 if a [`Card`] is bare, for a construction that has no published
    /// proof, takes an exchange more, and has dealings that only their receivers can check.
    pub fn version(&self) -> u8 {
        self.terms().version as u8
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
    /// That is `k - 1`, unless [`Self::tolerating`] has lowered it.
    pub fn secrecy(&self) -> usize {
        self.terms().secrecy()
    }

    /// The key set that is reshared or repaired.
    pub fn current(&self) -> Option<&PublicKeySet<S>> {
        self.terms().current.as_ref()
    }

    /// Who deals. In a reshare these are the present holders, and otherwise the parties.
    pub fn dealers(&self) -> &[(Index, Card)] {
        &self.terms().dealers
    }

    /// Who is dealt to, and confirms the result.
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

    pub(crate) fn setting(&self, dealer: Index) -> Setting<'_, CipherOf<S>> {
        Setting { plan: self.id(), dealer, k: self.threshold().k(), receivers: &self.0.receivers }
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
        Self::seal(Terms::read(reader)?, Terms::receivers)
    }
}

fn numbered(threshold: Threshold, cards: &[Card]) -> Cards {
    threshold.indices().zip(cards.iter().copied()).collect()
}

fn sorted(mut cards: Cards) -> Cards {
    cards.sort_unstable();
    cards
}
