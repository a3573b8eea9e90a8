use alloc::{boxed::Box, collections::BTreeSet, vec, vec::Vec};

use quorate_group::{Scalar, Secret, Squeeze, ff::Field};
use quorate_sharing::{
    Index, KeyShare, Scheme,
    feldman::{Polynomial, vartime_evaluate},
};

use crate::{
    Card, Ceremony, CeremonyKey, CipherOf, Error, Plan, Purpose, ScalarOf, Scalars, Seat,
    groth::{self, Draft, possession},
    message::{Kind, Message},
    opens,
    wire::Version,
};

/// One party's side of a ceremony.
#[derive(Clone, Debug)]
pub struct Party<S: Scheme> {
    pub(crate) ceremony: Ceremony<S>,
    pub(crate) key: CeremonyKey,
    /// What its polynomial follows from.
    pub(crate) dealing_key: CeremonyKey,
    /// Boxed, since a large empty option would carry old bytes off the stack.
    pub(crate) held: Option<Box<KeyShare<S>>>,
    /// Its index as a dealer, if it has what it takes to deal.
    pub(crate) dealer: Option<Index>,
    /// Its place among the parties, and its index there.
    pub(crate) seat: Option<(usize, Index)>,
    /// Its value of the chosen dealings' sum, once it has looked for it.
    value: Option<Option<Secret<ScalarOf<S>>>>,
    /// The message that is under way, and what [`Self::standing`] was when it was made.
    posted: Option<((usize, bool), Vec<u8>)>,
    pub(crate) cheaters: BTreeSet<Seat>,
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
            held = Some(Box::new(share.clone()));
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
    /// follows from, a dealer's own value gives away the share that it dealt.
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

    /// Takes a later state of its ceremony whole, so that no dealing is verified twice. A fork is ignored.
    #[doc(hidden)]
    pub fn follow(&mut self, later: &Ceremony<S>) {
        let (seen, all) = (&self.ceremony.messages, &later.messages);
        let is_extension =
            all.len() > seen.len() && seen.iter().zip(all).all(|(a, b)| a.digest == b.digest);
        if is_extension && later.plan() == self.plan() {
            self.ceremony = later.clone();
        }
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
        let (_, index) = self.seat.filter(|seat| is_for(seat.1)).ok_or(Error::NoShare)?;
        let keys = self.ceremony.key_set()?.clone();
        let secret = match purpose {
            Purpose::Repair(_) => self.lost_share(index)?,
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

    fn deal(&self) -> Option<Vec<u8>> {
        let dealer = self.dealer.filter(|&index| !self.ceremony.has(Kind::Dealing, index))?;
        if self.plan().terms().version == Version::Bivariate {
            return Some(self.deal_rows(dealer, &|_, _| {}));
        }
        let (setting, coins) = (self.plan().setting(dealer), &mut self.coins("dealing", dealer));
        let draft = Draft::<S::KeyGroup>::new(&setting, &self.polynomial(coins), coins);
        Some(self.dealing(dealer, &draft.prove(&setting, coins), &draft.values))
    }

    /// The plan and the dealer fix all that a dealing proves, so these serve for no other.
    pub(crate) fn coins(&self, purpose: &str, dealer: Index) -> Squeeze {
        let hash = self.dealing_key.derive(purpose).field(self.plan().id());
        hash.field(dealer.get().to_be_bytes()).squeeze()
    }

    /// It shares a new secret or this party's share, or in a repair is zero at the lost share.
    pub(crate) fn polynomial(&self, coins: &mut Squeeze) -> Polynomial<ScalarOf<S>> {
        let threshold = self.plan().threshold();
        let secret = match (self.plan().purpose(), &self.held) {
            (Purpose::Repair(lost), _) => {
                let rest = Polynomial::random(
                    &Secret::new(ScalarOf::<S>::ZERO),
                    threshold,
                    &mut coins.clone(),
                );
                Secret::new(-*rest.share(lost).expose())
            }
            (_, Some(share)) => share.scalar().clone(),
            (_, None) => Secret::new(Scalar::sample(coins)),
        };
        Polynomial::random(&secret, threshold, coins)
    }

    /// The message, with an envelope for each of the `values`.
    pub(crate) fn dealing(&self, dealer: Index, head: &[u8], values: &[ScalarOf<S>]) -> Vec<u8> {
        let plan = self.plan();
        let value = |party| {
            let place = plan.parties().partition_point(|(index, _)| *index < party);
            Scalars::new(vec![values[place]])
        };
        Message::write((plan, &self.key), (Kind::Dealing, dealer), head, plan.parties(), value)
    }

    /// Its value of the chosen dealings' sum, for when they have been chosen.
    pub(crate) fn value(&mut self) -> Option<Secret<ScalarOf<S>>> {
        if self.value.is_none() {
            self.value = Some(match self.plan().terms().version {
                Version::Groth => self.decrypt(self.seat?),
                Version::Bivariate => self.recover(self.seat?),
            });
        }
        self.value.clone().flatten()
    }

    fn decrypt(&mut self, seat @ (place, me): (usize, Index)) -> Option<Secret<ScalarOf<S>>> {
        let (plan, outcome) = (self.ceremony.plan(), self.ceremony.outcome.as_ref()?);
        let mut sum = Secret::new(outcome.tilt * me.to_scalar::<ScalarOf<S>>());
        for (dealing, weight) in self.ceremony.chosen.iter().zip(&outcome.weights) {
            let image = vartime_evaluate(dealing.commitment.iter().copied(), me);
            let sent = dealing.message.open::<S>(&self.key, seat);
            if let Some(value) = sent.filter(|value| opens(&image, &value[0])) {
                *sum.expose_mut() += value[0] * weight;
                continue;
            }
            self.cheaters.insert(dealing.message.seat());
            let key = possession::decryption_key::<CipherOf<S>>(&self.key);
            let (size, head) =
                ((plan.threshold().k(), plan.parties().len()), dealing.message.head());
            *sum.expose_mut() +=
                groth::vartime_decrypt::<S::KeyGroup>(size, head, (place, &key))? * weight;
        }
        Some(sum)
    }

    fn confirm(&mut self) -> Option<Vec<u8>> {
        let is_wanted = |me| self.plan().terms().confirms(me) && !self.ceremony.is_confirmed();
        let (_, me) = self.seat.filter(|&(_, me)| is_wanted(me))?;
        self.value().filter(|_| !self.ceremony.has(Kind::Confirmation, me))?;
        let (from, digest) = ((Kind::Confirmation, me), self.ceremony.outcome.as_ref()?.digest);
        Some(Message::write((self.plan(), &self.key), from, &digest, &[], |_| Scalars::default()))
    }
}

#[cfg(test)]
mod tests {
    use quorate_coin::DhCoin;
    use quorate_group::{Ristretto255, Scalar25519};

    use super::*;

    fn parties() -> [Party<DhCoin>; 3] {
        let keys = [1, 2, 3].map(|byte| CeremonyKey::from_seed(&[byte; 32]));
        let plan = Plan::generate("test", 2, &keys.each_ref().map(CeremonyKey::card)).unwrap();
        keys.map(|key| Party::new(Ceremony::new(plan.clone()), &key, None).unwrap())
    }

    /// Under Lagrange's weights for dealers 1 and 2, the secrets 1 and 2 cancel.
    #[test]
    fn dealers_in_league_cannot_stall_a_ceremony_with_a_key_of_zero() {
        let [first, second, mut third] = parties();
        let dealing = |party: &Party<DhCoin>, dealer: Index| {
            let (setting, coins) = (party.plan().setting(dealer), &mut party.coins("test", dealer));
            let secret = Secret::new(dealer.to_scalar::<Scalar25519>());
            let polynomial = Polynomial::random(&secret, party.plan().threshold(), coins);
            let draft = Draft::<Ristretto255>::new(&setting, &polynomial, coins);
            party.dealing(dealer, &draft.prove(&setting, coins), &draft.values)
        };
        let [one, two] = [first, second].map(|party| dealing(&party, party.dealer.unwrap()));
        third.receive(&one).unwrap();
        assert!(
            matches!(third.receive(&two), Err(Error::InvalidMessage { problem, .. }) if problem.contains("zero"))
        );
        let own = third.next_message().unwrap();
        third.receive(&own).unwrap();
        assert!(third.value().is_some());
    }

    #[test]
    fn a_party_follows_no_fork() {
        let [mut first, mut second, mut third] = parties();
        let [one, two, three] =
            [&mut first, &mut second, &mut third].map(|it| it.next_message().unwrap());
        first.receive(&one).unwrap();
        [&two, &three].into_iter().for_each(|it| second.receive(it).unwrap());
        [&one, &three].into_iter().for_each(|it| third.receive(it).unwrap());
        for (later, count) in [(second, 1), (third, 2)] {
            first.follow(later.ceremony());
            assert_eq!(first.ceremony().messages().len(), count);
        }
    }
}
