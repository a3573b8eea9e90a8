//! From the envelopes for one party to its share.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use quorate_group::{Secret, ff::Field};
use quorate_sharing::{Index, Scheme, feldman::vartime_evaluate, lagrange};
use zeroize::Zeroizing;

use crate::{
    Ceremony, CeremonyKey, Error, ScalarOf, Seat,
    bivariate::{Commitment, Scalars, opens},
    message::Kind,
};

pub(crate) struct Recovery<'a, S: Scheme> {
    pub ceremony: &'a Ceremony<S>,
    pub key: &'a CeremonyKey,
    /// The party's place among the parties, and its index.
    pub seat: (usize, Index),
    pub cheaters: &'a mut BTreeSet<Seat>,
}

/// Values of one polynomial, until there are enough to determine it.
struct Points<S: Scheme> {
    xs: Vec<Index>,
    ys: Scalars<ScalarOf<S>>,
    needed: usize,
}

impl<S: Scheme> Points<S> {
    fn new(needed: usize) -> Self {
        Self { xs: Vec::new(), ys: Zeroizing::new(Vec::with_capacity(needed)), needed }
    }

    fn is_full(&self) -> bool {
        self.xs.len() == self.needed
    }

    fn push(&mut self, x: Index, y: &ScalarOf<S>) {
        self.xs.push(x);
        self.ys.push(*y);
    }

    fn value_at(&self, x: &ScalarOf<S>) -> Option<Secret<ScalarOf<S>>> {
        let weights = lagrange::coefficients(&self.xs, x).ok().filter(|_| self.is_full())?;
        Some(Secret::new(self.ys.iter().zip(weights).map(|(y, weight)| *y * weight).sum()))
    }
}

impl<S: Scheme> Recovery<'_, S> {
    /// The party's value of the chosen dealings' sum. It checks the result, and looks at each
    /// acknowledger's values only if that fails.
    pub fn value(&mut self) -> Option<Secret<ScalarOf<S>>> {
        let image = self.ceremony.outcome.as_ref()?.sum.public_share(self.seat.1);
        let mut attempt = |is_wary| self.sum(is_wary).filter(|sum| opens(&image, sum.expose()));
        attempt(false).or_else(|| attempt(true))
    }

    fn sum(&mut self, is_wary: bool) -> Option<Secret<ScalarOf<S>>> {
        let (ceremony, (_, me)) = (self.ceremony, self.seat);
        let (outcome, width) = (ceremony.outcome.as_ref()?, ceremony.plan().shape().1);
        let mut sum = Secret::new(outcome.tilt * me.to_scalar::<ScalarOf<S>>());
        let mut opened = BTreeMap::new();
        for ((place, _), weight) in ceremony.chosen.iter().zip(&outcome.weights) {
            let (dealing, mut points) = (&ceremony.dealings[*place], Points::<S>::new(width));
            let column = match is_wary {
                true => Some(Commitment::decode(dealing.message.head(), width)?.column(me)),
                false => None::<Vec<S::KeyGroup>>,
            };
            for (&from, &(message, slot)) in &dealing.acknowledgements {
                if points.is_full() {
                    break;
                }
                let open = || ceremony.messages[message].open::<S>(self.key, self.seat);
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

    /// The helpers' masked shares lie on one polynomial, and the mask is zero at this party.
    pub fn lost_share(&mut self) -> Result<Secret<ScalarOf<S>>, Error> {
        let (outcome, (_, me)) = (self.ceremony.confirmed()?, self.seat);
        let mut points = Points::<S>::new(outcome.keys.threshold().k());
        for help in self.ceremony.of_kind(Kind::Help) {
            if points.is_full() {
                break;
            }
            let from = help.sender;
            let image = outcome.sum.public_share(from) + outcome.keys.public_share(from)?.point();
            match help.open::<S>(self.key, (0, me)).filter(|masked| opens(&image, &masked[0])) {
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
