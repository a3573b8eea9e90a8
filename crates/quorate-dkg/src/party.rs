use alloc::{collections::BTreeSet, vec, vec::Vec};

use quorate_group::{Secret, Transcript};
use quorate_sharing::{Index, KeyShare, Scheme};
use zeroize::Zeroizing;

use crate::{
    Card, Ceremony, CeremonyKey, Error, Plan, Purpose, ScalarOf, Seat,
    bivariate::{Commitment, Polynomial, Scalars, evaluate},
    message::{Kind, Message},
    recovery::Recovery,
};

/// One party's side of a ceremony.
#[derive(Clone, Debug)]
pub struct Party<S: Scheme> {
    ceremony: Ceremony<S>,
    pub(crate) key: CeremonyKey,
    /// What its polynomial follows from.
    dealing_key: CeremonyKey,
    held: Option<KeyShare<S>>,
    /// Its index as a dealer, if it has what it takes to deal.
    pub(crate) dealer: Option<Index>,
    /// Its place among the parties, and its index there.
    pub(crate) seat: Option<(usize, Index)>,
    /// Its value of the chosen dealings' sum, once it has looked for it.
    value: Option<Option<Secret<ScalarOf<S>>>>,
    /// The message that is under way, and what [`Self::standing`] was when it was made.
    posted: Option<((usize, bool), Vec<u8>)>,
    cheaters: BTreeSet<Seat>,
}

impl<S: Scheme> Party<S> {
    /// Joins a ceremony, new or saved.
    ///
    /// `share` is what this party holds of the key that is reshared or repaired. A holder that
    /// gives none deals and helps nothing, and still gets its new share.
    pub fn new(
        ceremony: Ceremony<S>,
        key: &CeremonyKey,
        share: Option<&KeyShare<S>>,
    ) -> Result<Self, Error> {
        let plan = ceremony.plan();
        let find = |cards: &[(Index, Card)]| {
            let place = cards.iter().position(|(_, card)| *card == key.card())?;
            Some((place, cards[place].0))
        };
        let (dealer, seat) = (find(plan.dealers()).map(|(_, index)| index), find(plan.parties()));
        if dealer.is_none() && seat.is_none() {
            return Err(Error::NotAParty);
        }
        let mut held = None;
        if let (Some(keys), Some(share), Some(expected)) = (plan.current(), share, dealer) {
            keys.verify_key_share(share)?;
            if share.index() != expected {
                return Err(Error::WrongShare { expected, found: share.index() });
            }
            held = Some(share.clone());
        }
        let dealer = dealer.filter(|_| plan.purpose() != Purpose::Reshare || held.is_some());
        let (key, dealing_key, cheaters) = (key.clone(), key.clone(), BTreeSet::new());
        Ok(Self {
            ceremony,
            key,
            dealing_key,
            held,
            dealer,
            seat,
            value: None,
            posted: None,
            cheaters,
        })
    }

    /// For a party whose own key must outlive the ceremony. With the key that its polynomial
    /// follows from, a dealer's own row gives away the share that it dealt.
    #[doc(hidden)]
    #[must_use]
    pub fn dealing_from(self, erasable: &CeremonyKey) -> Self {
        Self { dealing_key: erasable.clone(), ..self }
    }

    /// The ceremony as this party has seen it. Resume only from the last one saved: a party that
    /// is shown two different logs may confirm two results.
    pub fn ceremony(&self) -> &Ceremony<S> {
        &self.ceremony
    }

    /// Takes the log's next message, its own too. One that is refused changes nothing.
    pub fn receive(&mut self, message: &[u8]) -> Result<(), Error> {
        self.ceremony.receive(message)
    }

    /// What the log lacks from this party now. Ask after taking messages, and post it.
    ///
    /// It stays the same until the log has it or no longer needs it. Posting it twice is harmless.
    pub fn next_message(&mut self) -> Option<Vec<u8>> {
        let standing = self.standing();
        if self.posted.as_ref().is_none_or(|(made_at, _)| *made_at != standing) {
            let message = match self.ceremony.is_open() {
                true => self.acknowledge().or_else(|| self.deal()),
                false => self.help().or_else(|| self.confirm()),
            };
            self.posted = message.map(|message| (standing, message));
        }
        self.posted.as_ref().map(|(_, message)| message.clone())
    }

    /// This party's new or repaired share, once the ceremony is confirmed. Store it before you
    /// erase the old share and the ceremony key.
    pub fn key_share(&mut self) -> Result<KeyShare<S>, Error> {
        let purpose = self.plan().purpose();
        let is_for = |index| !matches!(purpose, Purpose::Repair(lost) if lost != index);
        let seat @ (_, index) = self.seat.filter(|seat| is_for(seat.1)).ok_or(Error::NoShare)?;
        let keys = self.ceremony.key_set()?.clone();
        let secret = match purpose {
            Purpose::Repair(_) => self.recovery(seat).lost_share()?,
            _ => self.value().ok_or(Error::Unrecoverable)?,
        };
        Ok(KeyShare::new(&keys, index, secret)?)
    }

    /// Who has sent this party values that were not good. It looks only as far as it needs to, and
    /// cannot prove it to others.
    pub fn cheaters(&self) -> impl Iterator<Item = Seat> {
        self.cheaters.iter().copied()
    }

    pub(crate) fn plan(&self) -> &Plan<S> {
        self.ceremony.plan()
    }

    /// How many of this party's messages the log has, and whether it still takes dealings.
    fn standing(&self) -> (usize, bool) {
        let own = [self.dealer.map(Seat::Dealer), self.seat.map(|(_, index)| Seat::Party(index))];
        let is_own = |message: &&Message| own.contains(&Some(message.seat()));
        (self.ceremony.messages.iter().filter(is_own).count(), self.ceremony.is_open())
    }

    pub(crate) fn polynomial(&self, shape: (usize, usize), label: &str) -> Polynomial<ScalarOf<S>> {
        let coins = self.dealing_key.derive(label).field(self.plan().id());
        let mut polynomial = Polynomial::random(shape, &mut coins.squeeze());
        match (self.plan().purpose(), &self.held) {
            (Purpose::Repair(lost), _) => polynomial.vanish_at(lost),
            (_, Some(share)) => polynomial.hide(share.scalar().expose()),
            (_, None) => {}
        }
        polynomial
    }

    pub(crate) fn dealing(
        &self,
        dealer: Index,
        polynomial: &Polynomial<ScalarOf<S>>,
        row: impl Fn(Index) -> Scalars<ScalarOf<S>>,
    ) -> Vec<u8> {
        let (plan, mut head) = (self.plan(), Vec::new());
        polynomial.commit::<S::KeyGroup>(&mut head);
        Message::write((plan, &self.key), (Kind::Dealing, dealer), &head, plan.parties(), row)
    }

    fn deal(&self) -> Option<Vec<u8>> {
        let dealer = self.dealer.filter(|&index| !self.ceremony.has(Kind::Dealing, index))?;
        let polynomial = self.polynomial(self.plan().shape(), "polynomial");
        Some(self.dealing(dealer, &polynomial, |party| polynomial.row(party)))
    }

    /// This party's row of a dealing, if the dealing is good for it.
    fn row(&self, dealing: &Message, seat: (usize, Index)) -> Option<Scalars<ScalarOf<S>>> {
        let row = dealing.open::<S>(&self.key, seat)?;
        let commitment = Commitment::<S::KeyGroup>::decode(dealing.head(), self.plan().shape().1)?;
        let is_mask = match self.plan().purpose() {
            Purpose::Repair(lost) => commitment.vanishes_at(lost),
            _ => true,
        };
        // The digest covers the envelope, and the key that the card names opens it in one way.
        let weights = Transcript::new("dkg/row").field(dealing.digest).squeeze();
        (is_mask && commitment.has_row(seat.1, &row, weights)).then_some(row)
    }

    /// It waits until there are enough dealings, so that one message can serve for all. There are
    /// no complaints: a bad dealing just gets no acknowledgement.
    fn acknowledge(&mut self) -> Option<Vec<u8>> {
        let (plan, dealings) = (self.ceremony.plan(), &self.ceremony.dealings);
        let seat @ (_, me) = self.seat.filter(|_| dealings.len() >= plan.dealings_needed())?;
        let (mut references, mut rows) = (Vec::new(), Vec::new());
        for dealing in dealings {
            let (from, dealer) = (&dealing.acknowledgements, dealing.message.seat());
            let is_wanted = from.len() < plan.acknowledgements_needed() && !from.contains_key(&me);
            let has_room = rows.len() < plan.dealings_needed() + plan.tolerance();
            if is_wanted && has_room && !self.cheaters.contains(&dealer) {
                match self.row(&dealing.message, seat) {
                    Some(row) => {
                        references.extend(dealing.message.reference());
                        rows.push(row);
                    }
                    None => drop(self.cheaters.insert(dealer)),
                }
            }
        }
        let head = [&(rows.len() as u16).to_be_bytes()[..], &references].concat();
        let values = |party| Zeroizing::new(rows.iter().map(|row| evaluate(row, party)).collect());
        let from = (Kind::Acknowledgement, me);
        (!rows.is_empty())
            .then(|| Message::write((plan, &self.key), from, &head, plan.parties(), values))
    }

    fn recovery(&mut self, seat: (usize, Index)) -> Recovery<'_, S> {
        Recovery { ceremony: &self.ceremony, key: &self.key, seat, cheaters: &mut self.cheaters }
    }

    /// For when the dealings have been chosen.
    fn value(&mut self) -> Option<Secret<ScalarOf<S>>> {
        if self.value.is_none() {
            self.value = Some(self.recovery(self.seat?).value());
        }
        self.value.clone().flatten()
    }

    fn confirm(&mut self) -> Option<Vec<u8>> {
        let (_, me) = self.seat.filter(|_| !self.ceremony.is_confirmed())?;
        self.value().filter(|_| !self.ceremony.has(Kind::Confirmation, me))?;
        let (from, digest) = ((Kind::Confirmation, me), self.ceremony.outcome.as_ref()?.digest);
        Some(Message::write((self.plan(), &self.key), from, &digest, &[], |_| Scalars::default()))
    }

    /// Only for a confirmed mask: shares under different masks could give the key away.
    fn help(&mut self) -> Option<Vec<u8>> {
        let Purpose::Repair(lost) = self.plan().purpose() else { return None };
        let (_, me) =
            self.seat.filter(|&(_, me)| me != lost && !self.ceremony.has(Kind::Help, me))?;
        let (digest, mask) = (self.ceremony.confirmed().ok()?.digest, self.value()?);
        let (share, plan) = (self.held.as_ref()?.scalar().expose(), self.plan());
        let recipient = [(lost, *plan.find(Seat::Party(lost))?.1)];
        let masked = |_| Zeroizing::new(vec![*share + mask.expose()]);
        Some(Message::write((plan, &self.key), (Kind::Help, me), &digest, &recipient, masked))
    }
}
