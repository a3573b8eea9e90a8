//! The construction of version 1. It remains for ceremonies that were begun with it, and for parties
//! that have only bare cards. It has no published proof.
//!
//! A dealing is a [`polynomial`] in two variables, which only each receiver can check for itself.
//! Each passes on to every other its part of the good dealings, in an acknowledgement. A dealing
//! counts when enough have, and [`recovery`] puts a party's value together from what they sent.
//!
//! The second variable has degree `s`, the plan's secrecy. So `s + 1` parties who keep their
//! ceremony keys can rebuild the key, even if that is fewer than `k`.

mod polynomial;
mod recovery;
#[cfg(test)]
mod tests;

use alloc::{collections::BTreeMap, vec::Vec};

use quorate_group::Transcript;
use quorate_sharing::{Index, Scheme};

use self::polynomial::{Commitment, Polynomial, evaluate};
use crate::{
    Ceremony, Error, Party, Plan, Purpose, ScalarOf, Scalars,
    ceremony::Dealing,
    message::{Kind, Message},
};

/// A dealer's index and its dealing's digest.
pub(crate) const ACKNOWLEDGED_LEN: usize = 34;

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    message: Message,
    /// For each party that has acknowledged it: which message did, and at which place in its list.
    acknowledgements: BTreeMap<Index, (usize, usize)>,
}

impl Candidate {
    pub fn new(message: Message) -> Self {
        Self { message, acknowledgements: BTreeMap::new() }
    }

    /// How an acknowledgement names it.
    fn reference(&self) -> impl Iterator<Item = u8> + use<> {
        self.message.sender.get().to_be_bytes().into_iter().chain(self.message.digest)
    }

    pub fn waits_for<S: Scheme>(&self, party: Index, plan: &Plan<S>) -> bool {
        self.acknowledgements.len() < plan.acknowledgements_needed()
            && !self.acknowledgements.contains_key(&party)
    }
}

impl<S: Scheme> Plan<S> {
    /// How many coefficients a dealing has in `y`.
    pub(crate) fn width(&self) -> usize {
        self.secrecy() + 1
    }

    /// So many include enough honest ones to give every party its value.
    fn acknowledgements_needed(&self) -> usize {
        self.width() + self.tolerance()
    }
}

impl<S: Scheme> Ceremony<S> {
    /// Gives the places of the candidates that it names.
    pub(crate) fn judge_acknowledgement(&self, message: &Message) -> Result<Vec<usize>, Error> {
        let invalid = |problem| Err(Error::InvalidMessage { sender: message.seat(), problem });
        let place = |reference: &[u8]| {
            self.candidates.iter().position(|it| it.reference().eq(reference.iter().copied()))
        };
        let places: Option<Vec<_>> =
            message.head()[2..].chunks(ACKNOWLEDGED_LEN).map(place).collect();
        let places = places.unwrap_or_default();
        let is_new =
            |&at: &usize| !self.candidates[at].acknowledgements.contains_key(&message.sender);
        if places.is_empty() {
            invalid("it names a dealing that this ceremony does not have")
        } else if !places.is_sorted_by(|a, b| a < b) {
            invalid("its dealings are out of order")
        } else {
            places.iter().all(is_new).then_some(places).ok_or(Error::Repeated(message.seat()))
        }
    }

    /// For the message that is about to be kept.
    pub(crate) fn count_acknowledgement(&mut self, sender: Index, places: &[usize]) {
        let (needed, width) = (self.plan().acknowledgements_needed(), self.plan().width());
        for (slot, &place) in places.iter().enumerate() {
            let Candidate { message, acknowledgements } = &mut self.candidates[place];
            acknowledgements.insert(sender, (self.messages.len(), slot));
            let complete = (acknowledgements.len() == needed).then(|| message.clone());
            // An honest party has checked it, so this cannot fail within `t`.
            if let Some(message) = complete.filter(|_| self.is_open())
                && let Some(commitment) = Commitment::decode_at_zero(message.head(), width)
            {
                let dealing = Dealing { message, commitment: commitment.into() };
                self.outcome = self.outcome_with(&dealing).and_then(Result::ok).map(Into::into);
                self.chosen.push(dealing);
            }
        }
    }
}

impl<S: Scheme> Party<S> {
    /// `spoil` may change each party's row.
    pub(crate) fn deal_rows(
        &self,
        dealer: Index,
        spoil: &dyn Fn(Index, &mut [ScalarOf<S>]),
    ) -> Vec<u8> {
        let (plan, mut head) = (self.plan(), Vec::new());
        let mut coins = self.dealing_key.derive("polynomial").field(plan.id()).squeeze();
        let mut polynomial = Polynomial::random((plan.threshold().k(), plan.width()), &mut coins);
        match (plan.purpose(), &self.held) {
            (Purpose::Repair(lost), _) => polynomial.vanish_at(lost),
            (_, Some(share)) => polynomial.hide(share.scalar().expose()),
            (_, None) => {}
        }
        polynomial.commit::<S::KeyGroup>(&mut head);
        let row = |party| {
            let mut row = polynomial.row(party);
            spoil(party, &mut row);
            row
        };
        Message::write((plan, &self.key), (Kind::Dealing, dealer), &head, plan.parties(), row)
    }

    /// This party's row of a dealing, if the dealing is good for it.
    fn row(&self, dealing: &Message, seat: (usize, Index)) -> Option<Scalars<ScalarOf<S>>> {
        let row = dealing.open::<S>(&self.key, seat)?;
        let commitment = Commitment::<S::KeyGroup>::decode(dealing.head(), self.plan().width())?;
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
    pub(crate) fn acknowledge(&mut self) -> Option<Vec<u8>> {
        let (plan, candidates) = (self.ceremony.plan(), &self.ceremony.candidates);
        let needed = plan.terms().dealings_needed();
        let seat @ (_, me) = self.seat.filter(|_| candidates.len() >= needed)?;
        let (mut references, mut rows) = (Vec::new(), Vec::new());
        for candidate in candidates {
            let (dealer, has_room) =
                (candidate.message.seat(), rows.len() < needed + plan.tolerance());
            if candidate.waits_for(me, plan) && has_room && !self.cheaters.contains(&dealer) {
                match self.row(&candidate.message, seat) {
                    Some(row) => {
                        references.extend(candidate.reference());
                        rows.push(row);
                    }
                    None => drop(self.cheaters.insert(dealer)),
                }
            }
        }
        let head = [&(rows.len() as u16).to_be_bytes()[..], &references].concat();
        let values = |party| Scalars::new(rows.iter().map(|row| evaluate(row, party)).collect());
        let from = (Kind::Acknowledgement, me);
        (!rows.is_empty())
            .then(|| Message::write((plan, &self.key), from, &head, plan.parties(), values))
    }
}
