//! From the acknowledgements' envelopes for one party to its value.

use alloc::{collections::BTreeMap, vec::Vec};

use quorate_group::{Secret, ff::Field};
use quorate_sharing::{Index, Scheme, feldman::vartime_evaluate};

use super::Commitment;
use crate::{Party, ScalarOf, Seat, opens, points::Points};

impl<S: Scheme> Party<S> {
    /// Its value of the chosen dealings' sum. It checks the result, and looks at each acknowledger's
    /// values only if that fails.
    pub(crate) fn recover(&mut self, seat: (usize, Index)) -> Option<Secret<ScalarOf<S>>> {
        let image = self.ceremony.outcome.as_ref()?.sum.public_share(seat.1);
        let mut attempt =
            |is_wary| self.interpolate(seat, is_wary).filter(|sum| opens(&image, sum.expose()));
        attempt(false).or_else(|| attempt(true))
    }

    fn interpolate(&mut self, seat: (usize, Index), is_wary: bool) -> Option<Secret<ScalarOf<S>>> {
        let (ceremony, (_, me)) = (&self.ceremony, seat);
        let (outcome, width) = (ceremony.outcome.as_ref()?, ceremony.plan().width());
        let mut sum = Secret::new(outcome.tilt * me.to_scalar::<ScalarOf<S>>());
        let mut opened = BTreeMap::new();
        for (dealer, weight) in ceremony.dealers().zip(&outcome.weights) {
            let dealing = ceremony.candidates.iter().find(|it| it.message.sender == dealer)?;
            let column = match is_wary {
                true => Some(Commitment::decode(dealing.message.head(), width)?.column(me)),
                false => None::<Vec<S::KeyGroup>>,
            };
            let mut points = Points::new(width);
            for (&from, &(message, slot)) in &dealing.acknowledgements {
                if points.is_full() {
                    break;
                }
                let open = || ceremony.messages[message].open::<S>(&self.key, seat);
                let value =
                    opened.entry(message).or_insert_with(open).as_ref().map(|all| &all[slot]);
                let image = column.as_ref().map(|c| vartime_evaluate(c.iter().copied(), from));
                match value.filter(|value| image.is_none_or(|image| opens(&image, value))) {
                    Some(value) => points.push(from, value),
                    None => drop(self.cheaters.insert(Seat::Party(from))),
                }
            }
            *sum.expose_mut() += *points.value_at(&Field::ZERO)?.expose() * weight;
        }
        Some(sum)
    }
}
