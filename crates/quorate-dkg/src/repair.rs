//! The last step of a repair.
//!
//! The dealings add up to a mask: a random polynomial that is zero at the lost share. Each helper
//! sends its share plus its value of the mask. Those lie on a polynomial that is random but for the
//! lost share, so they show that and nothing else. The helpers receive nothing that depends on the key.

use alloc::{vec, vec::Vec};

use quorate_group::Secret;
use quorate_sharing::{Index, Scheme};

use crate::{
    Error, Party, Purpose, ScalarOf, Scalars, Seat,
    message::{Kind, Message},
    opens,
    points::Points,
};

impl<S: Scheme> Party<S> {
    /// Only for a confirmed mask: shares under different masks could give the key away.
    pub(crate) fn help(&mut self) -> Option<Vec<u8>> {
        let Purpose::Repair(lost) = self.plan().purpose() else { return None };
        let (_, me) =
            self.seat.filter(|&(_, me)| me != lost && !self.ceremony.has(Kind::Help, me))?;
        let (digest, mask) = (self.ceremony.confirmed().ok()?.digest, self.value()?);
        let (share, plan) = (self.held.as_ref()?.scalar().expose(), self.plan());
        let recipient = [(lost, *plan.find(Seat::Party(lost))?.1)];
        let masked = |_| Scalars::new(vec![*share + mask.expose()]);
        Some(Message::write((plan, &self.key), (Kind::Help, me), &digest, &recipient, masked))
    }

    pub(crate) fn lost_share(&mut self, me: Index) -> Result<Secret<ScalarOf<S>>, Error> {
        let outcome = self.ceremony.confirmed()?;
        let mut points = Points::new(outcome.keys.threshold().k());
        for help in self.ceremony.of_kind(Kind::Help) {
            if points.is_full() {
                break;
            }
            let from = help.sender;
            let image = outcome.sum.public_share(from) + outcome.keys.public_share(from)?.point();
            match help.open::<S>(&self.key, (0, me)).filter(|masked| opens(&image, &masked[0])) {
                Some(masked) => points.push(from, &masked[0]),
                None => drop(self.cheaters.insert(Seat::Party(from))),
            }
        }
        points.value_at(&me.to_scalar()).ok_or_else(|| match self.ceremony.lacking_help() {
            progress if progress.waits_for.is_empty() => Error::Unrecoverable,
            progress => Error::Unfinished(progress),
        })
    }
}
