//! Dishonest messages, for the simulator, the tests and the fuzzer. Not part of the stable interface.

use alloc::{vec, vec::Vec};

use quorate_group::ff::Field;
use quorate_sharing::{Index, Scheme};
use zeroize::Zeroizing;

use crate::{
    Party, Purpose, ScalarOf, Seat,
    message::{Kind, Message, digest},
};

/// A way to cheat. Each changes one kind of message, and leaves the others honest.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Cheat {
    /// Deals a polynomial with one more coefficient in `x`, which would raise the threshold.
    HigherDegree,
    /// Deals something else than the plan asks: not its share, or no mask.
    WrongSecret,
    /// Deals a second polynomial, as valid as the first.
    OtherPolynomial,
    /// Deals wrong rows to these parties.
    BadRows(Vec<Index>),
    /// Acknowledges every dealing unchecked, and sends all parties wrong values.
    BadValues,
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
        let (plan, (k, width)) = (self.plan(), self.plan().shape());
        let Message { kind, sender, .. } = Message::read(plan, &honest).ok()?;
        let (author, from, one) = ((plan, &self.key), (kind, sender), ScalarOf::<S>::ONE);
        let ones = |count| move |_| Zeroizing::new(vec![one; count]);
        Some(match (kind, cheat) {
            (Kind::Dealing, Cheat::HigherDegree | Cheat::WrongSecret | Cheat::OtherPolynomial) => {
                let k = k + usize::from(*cheat == Cheat::HigherDegree);
                let mut polynomial = self.polynomial((k, width), "another polynomial");
                if *cheat == Cheat::WrongSecret {
                    polynomial.hide(&one);
                }
                self.dealing(sender, &polynomial, |party| polynomial.row(party))
            }
            (Kind::Dealing, Cheat::BadRows(victims)) => {
                let polynomial = self.polynomial((k, width), "polynomial");
                self.dealing(sender, &polynomial, |party| {
                    let mut row = polynomial.row(party);
                    row[k - 1] += ScalarOf::<S>::from(victims.contains(&party).into());
                    row
                })
            }
            (Kind::Acknowledgement, Cheat::BadValues) => {
                let dealings = self.ceremony().dealings.iter();
                let new: Vec<_> = dealings
                    .filter(|dealing| !dealing.acknowledgements.contains_key(&sender))
                    .collect();
                let references = new.iter().flat_map(|dealing| dealing.message.reference());
                let head: Vec<_> =
                    (new.len() as u16).to_be_bytes().into_iter().chain(references).collect();
                Message::write(author, from, &head, plan.parties(), ones(new.len()))
            }
            (Kind::Confirmation, Cheat::WrongOutcome) => {
                Message::write(author, from, &[0; 32], &[], ones(0))
            }
            (Kind::Help, Cheat::BadHelp) => {
                let Purpose::Repair(lost) = plan.purpose() else { return None };
                let recipient = [(lost, *plan.find(Seat::Party(lost))?.1)];
                let digest = self.ceremony().outcome.as_ref()?.digest;
                Message::write(author, from, &digest, &recipient, ones(1))
            }
            _ => honest,
        })
    }

    /// This party's dealing, with its true rows under a commitment that `edit` has changed.
    pub fn dealing_with(&self, edit: impl FnOnce(&mut [u8])) -> Option<Vec<u8>> {
        let (plan, from, mut head) = (self.plan(), (Kind::Dealing, self.dealer?), Vec::new());
        let polynomial = self.polynomial(plan.shape(), "polynomial");
        polynomial.commit::<S::KeyGroup>(&mut head);
        edit(&mut head);
        let row = |party| polynomial.row(party);
        Some(Message::write((plan, &self.key), from, &head, plan.parties(), row))
    }

    /// Any bytes, with this party's signature after them.
    pub fn signed(&self, unsigned: &[u8]) -> Vec<u8> {
        [unsigned, &self.key.sign(&digest(unsigned))].concat()
    }
}
