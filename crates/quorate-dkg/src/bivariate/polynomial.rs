//! A dealing is F(x, y) = Σ F_ab xᵃ yᵇ, with `k` coefficients in `x` and `s + 1` in `y`.
//!
//! Party `i`'s part of it is F(i, 0). Party `j` is sent its row F(·, j), and passes F(i, j) on to
//! each `i`. So `s + 1` honest parties can give `i` its part, whatever the dealer sent to `i`.

use alloc::vec::Vec;

use quorate_group::{Group, Scalar, Squeeze, rand_core::CryptoRng};
use quorate_sharing::{Index, feldman::vartime_evaluate};
use zeroize::Zeroizing;

use crate::{Scalars, opens};

/// The polynomial with these coefficients, constant term first, at `x`.
pub(crate) fn evaluate<F: Scalar>(coefficients: &[F], x: Index) -> F {
    let x: F = x.to_scalar();
    coefficients.iter().rev().fold(F::ZERO, |value, next| value * x + next)
}

/// F_ab is at `a * width + b`.
pub(crate) struct Polynomial<F: Scalar> {
    coefficients: Scalars<F>,
    width: usize,
}

impl<F: Scalar> Polynomial<F> {
    pub fn random(shape: (usize, usize), rng: &mut impl CryptoRng) -> Self {
        let coefficients = (0..shape.0 * shape.1).map(|_| F::sample(rng)).collect();
        Self { coefficients: Zeroizing::new(coefficients), width: shape.1 }
    }

    /// Makes F(0, 0) the secret.
    pub fn hide(&mut self, secret: &F) {
        self.coefficients[0] = *secret;
    }

    /// Makes F(`x`, 0) zero.
    pub fn vanish_at(&mut self, x: Index) {
        let at_zero = self.coefficients.iter().step_by(self.width).copied().collect();
        self.coefficients[0] -= evaluate(&Scalars::new(at_zero), x);
    }

    /// The coefficients of F(·, `y`).
    pub fn row(&self, y: Index) -> Scalars<F> {
        Zeroizing::new(self.coefficients.chunks(self.width).map(|in_y| evaluate(in_y, y)).collect())
    }

    /// Appends each coefficient times the generator.
    pub fn commit<G: Group<Scalar = F>>(&self, output: &mut Vec<u8>) {
        // Public: a commitment is made to be published.
        let image = |coefficient| G::mul_by_generator(coefficient).publish();
        let points: Vec<_> = self.coefficients.iter().map(image).collect();
        G::encode_all(&points).iter().for_each(|point| output.extend_from_slice(point.as_ref()));
    }
}

/// The images of a [`Polynomial`]'s coefficients. Any of them may be the identity.
pub(crate) struct Commitment<G> {
    points: Vec<G>,
    width: usize,
}

impl<G: Group> Commitment<G> {
    pub fn decode(bytes: &[u8], width: usize) -> Option<Self> {
        Some(Self { points: decode_every(1, bytes)?, width })
    }

    /// The commitment to F(·, 0) alone, which is much less to decode.
    pub fn decode_at_zero(bytes: &[u8], width: usize) -> Option<Vec<G>> {
        decode_every(width, bytes)
    }

    pub fn vanishes_at(&self, x: Index) -> bool {
        vartime_evaluate(self.points.iter().step_by(self.width).copied(), x).is_identity().into()
    }

    /// Whether `row` is F(·, `y`), in one check. The row must be fixed before the `weights` are.
    pub fn has_row(&self, y: Index, row: &[G::Scalar], mut weights: Squeeze) -> bool {
        let weights: Vec<G::Scalar> = row.iter().map(|_| weights.weight()).collect();
        let images =
            self.points.chunks(self.width).map(|in_y| vartime_evaluate(in_y.iter().copied(), y));
        let sum = row.iter().zip(&weights).map(|(value, weight)| *value * weight).sum();
        opens(&G::vartime_msm(weights.into_iter().zip(images)), &Zeroizing::new(sum))
    }

    /// The commitment to F(`x`, ·).
    pub fn column(&self, x: Index) -> Vec<G> {
        let in_x = |b: usize| self.points[b..].iter().step_by(self.width).copied();
        (0..self.width).map(|b| vartime_evaluate(in_x(b), x)).collect()
    }
}

fn decode_every<G: Group>(step: usize, bytes: &[u8]) -> Option<Vec<G>> {
    let points = bytes.chunks(G::ENCODED_LEN).step_by(step);
    points.map(|point| G::vartime_decode_or_identity(point).ok()).collect()
}
