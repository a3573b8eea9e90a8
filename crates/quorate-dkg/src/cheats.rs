//! Dishonest messages, for the simulator, the tests and the fuzzer. Not part of the stable interface.

use alloc::{vec, vec::Vec};

use quorate_group::{CipherGroup, Group, Secret, ff::Field, group::Group as _};
use quorate_sharing::{Index, Scheme, Threshold, feldman::Polynomial};

use crate::{
    Card, CeremonyKey, CipherOf, Party, Purpose, ScalarOf, Scalars, Seat,
    groth::{
        Draft, chunking,
        chunks::{BASE, CHUNKS},
        search::to_scalar,
    },
    message::{Kind, Message, digest},
    wire::Version,
};

/// A way to cheat. Each changes one kind of message, and leaves the others honest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cheat {
    /// Deals a polynomial with one more coefficient, which would raise the threshold.
    HigherDegree,
    /// Deals something else than the plan asks: zero for a new key, not its share, or no mask.
    WrongSecret,
    /// Deals a second polynomial, as valid as the first.
    OtherPolynomial,
    /// Encrypts wrong values for these parties, and proves what it can.
    WrongValues(Vec<Index>),
    /// Encrypts chunks that add up to the right values, but that no search would find.
    HugeChunks,
    /// Signs the last dealing in the log as its own.
    CopiedDealing,
    /// Deals true chunks to these parties, but wrong values in their envelopes.
    BadEnvelopes(Vec<Index>),
    /// The same, and inflates their chunks so that only the longest search finds them.
    LargeChunks(Vec<Index>),
    /// In version 1, passes on wrong values to all parties.
    BadAcknowledgement,
    /// Confirms another outcome.
    WrongOutcome,
    /// Helps with a wrong share.
    BadHelp,
}

#[doc(hidden)]
impl<S: Scheme> Party<S> {
    /// [`Self::next_message`], as a cheater would have it.
    pub fn next_message_with(&mut self, cheat: &Cheat) -> Option<Vec<u8>> {
        let honest = self.next_message()?;
        let (plan, one) = (self.plan(), ScalarOf::<S>::ONE);
        let message = Message::read(plan, &honest).ok()?;
        let (author, from @ (kind, sender)) = ((plan, &self.key), (message.kind, message.sender));
        let ones = |count| move |_| Scalars::new(vec![one; count]);
        Some(match (kind, cheat) {
            (Kind::Dealing, _) if plan.terms().version == Version::Groth => {
                self.dishonest_dealing(sender, cheat).unwrap_or(honest)
            }
            (Kind::Dealing, Cheat::BadEnvelopes(victims)) => {
                self.deal_rows(sender, &|party, row| {
                    row[0] += ScalarOf::<S>::from(victims.contains(&party).into());
                })
            }
            (Kind::Acknowledgement, Cheat::BadAcknowledgement) => {
                let count = u16::from_be_bytes(*message.head().first_chunk()?).into();
                Message::write(author, from, message.head(), plan.parties(), ones(count))
            }
            (Kind::Confirmation, Cheat::WrongOutcome) => {
                Message::write(author, from, &[0; 32], &[], ones(0))
            }
            (Kind::Help, Cheat::BadHelp) => {
                let Purpose::Repair(lost) = plan.purpose() else { return None };
                let recipient = [(lost, *plan.find(Seat::Party(lost))?.1)];
                Message::write(author, from, message.head(), &recipient, ones(1))
            }
            _ => honest,
        })
    }

    fn dishonest_dealing(&self, dealer: Index, cheat: &Cheat) -> Option<Vec<u8>> {
        let (plan, coins) = (self.plan(), &mut self.coins("cheating", dealer));
        let (setting, k, n) = (plan.setting(dealer), plan.threshold().k(), plan.parties().len());
        let (mut polynomial, mut victims) = (self.polynomial(coins), Vec::new());
        match cheat {
            Cheat::HigherDegree => {
                let higher = Threshold::new(k + 1, k + 1).ok()?;
                polynomial = Polynomial::random(&polynomial.secret(), higher, coins);
            }
            Cheat::WrongSecret => {
                let secret = Secret::new(u64::from(plan.current().is_some()).into());
                polynomial = Polynomial::random(&secret, plan.threshold(), coins);
            }
            Cheat::OtherPolynomial | Cheat::HugeChunks => {}
            Cheat::WrongValues(all) | Cheat::BadEnvelopes(all) | Cheat::LargeChunks(all) => {
                victims.extend(all.iter().filter_map(|&it| Some(plan.find(Seat::Party(it))?.0)));
            }
            Cheat::CopiedDealing => {
                let copied = &self.ceremony.chosen.last()?.message;
                return Some(self.dealing(dealer, copied.head(), &vec![Field::ONE; n]));
            }
            _ => return None,
        }

        let mut draft = Draft::<S::KeyGroup>::new(&setting, &polynomial, coins);
        draft.commitment.truncate(k);
        if *cheat == Cheat::HugeChunks {
            let excess = CipherOf::<S>::mul_by_generator(&ScalarOf::<S>::from(u64::MAX));
            draft.ciphertexts.chunks[0] += excess * ScalarOf::<S>::from(BASE);
            draft.ciphertexts.chunks[1] -= excess;
        }
        // All together about as large as the blinders hide, so that the proof soon passes.
        let carry = (chunking::largest_sum(n) / BASE / victims.len().max(1) as u64).max(1) as i64;
        for &place in &victims {
            match cheat {
                Cheat::WrongValues(_) => draft.add_to_chunk(place * CHUNKS, 1),
                Cheat::LargeChunks(_) => draft.inflate(place, carry),
                _ => {}
            }
        }
        let head = draft.prove(&setting, coins);
        victims.iter().for_each(|&place| draft.values[place] += ScalarOf::<S>::ONE);
        Some(self.dealing(dealer, &head, &draft.values))
    }

    /// Any bytes, with this party's signature after them.
    pub fn signed(&self, unsigned: &[u8]) -> Vec<u8> {
        [unsigned, &self.key.sign(&digest(unsigned))].concat()
    }
}

impl<G: Group> Draft<G> {
    pub(crate) fn add_to_chunk(&mut self, at: usize, amount: i64) {
        self.plaintexts.chunks[at] = self.plaintexts.chunks[at].wrapping_add(amount);
        self.ciphertexts.chunks[at] += G::Cipher::mul_by_generator(&to_scalar(amount));
    }

    /// Moves `carry` from each chunk to the one below, up and down by turns. The value stays.
    pub(crate) fn inflate(&mut self, place: usize, carry: i64) {
        for at in place * CHUNKS..(place + 1) * CHUNKS - 1 {
            let carry = if at % 2 == 0 { carry } else { -carry };
            self.add_to_chunk(at, carry * BASE as i64);
            self.add_to_chunk(at + 1, -carry);
        }
    }
}

#[doc(hidden)]
impl CeremonyKey {
    /// Its card, well signed, but with the ElGamal key and the proof from another's.
    pub fn card_with_key_of<C: CipherGroup>(&self, other: &Card) -> Option<Card> {
        let (bytes, mut key) = (other.only_for(C::CODE).to_signed_bytes(), self.clone());
        key.offer(C::CODE, bytes.get(67 + other.name().len()..bytes.len() - 64)?);
        Some(key.card())
    }
}
