//! A key set's points must lie on one polynomial, of degree exactly `k - 1`.

use alloc::vec::Vec;

use quorate_group::{Group, Transcript, ff::Field, group::Group as _};

use super::{Origin, PublicKeySet};
use crate::{
    Error, Kind, Scheme, SchemeId,
    lagrange::{self, Nodes},
    scheme::ScalarOf,
    wire::{Fields, Sink, Source},
};

impl<S: Scheme> PublicKeySet<S> {
    /// Refuses a consistent key set whose key takes fewer than `k` shares.
    ///
    /// Any k - 1 shares miss f(0) by the leading coefficient times the product of their indices, so
    /// the first k - 1 speak for all.
    pub(crate) fn of_full_degree(self) -> Result<Self, Error> {
        let (threshold, key) = (self.threshold(), self.public_key().point());
        let points = threshold.indices().zip(self.public_shares().iter().map(|it| *it.point()));
        let too_few: Vec<_> = points.take(threshold.k() - 1).collect();
        let is_weak = !too_few.is_empty()
            && (self
                .public_shares()
                .iter()
                .any(|it| it.as_bytes() == self.public_key().as_bytes())
                || lagrange::vartime_interpolate_in_exponent(&too_few, &Field::ZERO)? == *key);
        if is_weak { Err(Error::LowDegree { k: threshold.k() }) } else { Ok(self) }
    }

    /// Whether the n + 1 points lie on a polynomial f of degree below k, in one multiplication.
    ///
    /// The n-th finite difference, Σ (-1)ⁱ C(n, i) g(i), vanishes for every g of degree below n.
    /// Take g(x) = f(x) (x - ρ)ⁿ⁻ᵏ. If the points need a higher degree, the sum is a non-zero
    /// polynomial in ρ with at most n - k roots, and ρ is a hash of the points.
    pub(super) fn is_consistent(&self) -> Result<bool, Error> {
        let threshold = self.threshold();
        let rho: ScalarOf<S> = Transcript::new("key-set/degree").field(self.digest()).scalar();
        let factor =
            |x: ScalarOf<S>| (x - rho).pow_vartime([(threshold.n() - threshold.k()) as u64]);
        // The coefficients at zero for the nodes 1 to n are those same binomials.
        let weights = Nodes::new(threshold.indices())?.weights_at::<ScalarOf<S>>(&Field::ZERO);
        let scale = weights.scale();
        let shares = threshold.indices().zip(&weights.values).zip(self.public_shares());
        let terms =
            shares.map(|((i, weight), key)| (scale * weight * factor(i.to_scalar()), *key.point()));
        let at_zero = (-factor(Field::ZERO), *self.public_key().point());
        Ok(S::KeyGroup::vartime_msm(terms.chain([at_zero])).is_identity().into())
    }
}

/// Decodes a key set even if [fewer than `k` shares give its key](Error::LowDegree), so that the key
/// can be moved to a sound one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AnyDegree<S: Scheme>(pub PublicKeySet<S>);

impl<S: Scheme> Fields for AnyDegree<S> {
    const KIND: Kind = Kind::PublicKeySet;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Vec<u8>;

    fn origin(&self) -> Origin {
        self.0.origin()
    }

    fn write(&self, sink: &mut impl Sink) {
        self.0.write(sink);
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        PublicKeySet::read_any_degree(origin, source).map(Self)
    }
}
