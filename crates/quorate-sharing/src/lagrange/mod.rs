//! Lagrange interpolation, in the field and in the exponent.
//!
//! Indices and the point `at` are public, and timing depends on them. The order of the input does
//! not matter. An empty input or a repeated index is an error.
//!
//! ```
//! use quorate_group::Scalar25519;
//! use quorate_sharing::{Index, lagrange};
//!
//! // On the line 5 + 2x.
//! let points = [(Index::new(1)?, Scalar25519::from(7)), (Index::new(3)?, 11.into())];
//! assert_eq!(lagrange::interpolate(&points, &0.into())?, 5.into());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod integer;
mod packed;
#[cfg(test)]
mod tests;

use alloc::{vec, vec::Vec};

use quorate_group::{Group, Scalar};

use crate::{Error, Index};

/// The λᵢ with f(`at`) = Σ λᵢ f(`indices[i]`) for every f of degree below `indices.len()`.
pub fn coefficients<F: Scalar>(indices: &[Index], at: &F) -> Result<Vec<F>, Error> {
    let weights = Nodes::new(indices.iter().copied())?.weights_at(at);
    let scale = weights.scale();
    Ok(weights.values.into_iter().map(|weight| weight * scale).collect())
}

/// The coefficient at zero of `index` alone, which must be among the distinct `indices`.
#[doc(hidden)]
pub fn coefficient_at_zero<F: Scalar>(indices: impl Iterator<Item = Index>, index: Index) -> F {
    let others: Vec<u16> = indices.filter(|&other| other != index).map(Index::get).collect();
    // Four factors fit in a word.
    let product = |factor: &dyn Fn(u16) -> u16| -> F {
        others
            .chunks(4)
            .map(|four| F::from(four.iter().map(|&x| u64::from(factor(x))).product()))
            .product()
    };
    let magnitude =
        product(&|x| x) * product(&|x| x.abs_diff(index.get())).invert().unwrap_or(F::ZERO);
    if others.iter().filter(|&&x| x < index.get()).count() % 2 == 0 {
        magnitude
    } else {
        -magnitude
    }
}

/// The value at `at` of the polynomial through `points`. Constant time in their values.
pub fn interpolate<F: Scalar>(points: &[(Index, F)], at: &F) -> Result<F, Error> {
    let nodes = Nodes::new(points.iter().map(|&(index, _)| index))?;
    Ok(nodes.weights_at(at).apply(points.iter().map(|(_, value)| value)))
}

/// Given f(i)·P for each index i, returns f(`at`)·P. For public points only.
pub fn vartime_interpolate_in_exponent<G: Group>(
    points: &[(Index, G)],
    at: &G::Scalar,
) -> Result<G, Error> {
    let nodes = Nodes::new(points.iter().map(|&(index, _)| index))?;
    let at_zero = *at == G::Scalar::default();
    let weights = if at_zero { nodes.short_weights() } else { nodes.weights_at(at) };
    Ok(weights.vartime_apply(points.iter().map(|&(_, point)| point), G::vartime_msm))
}

/// Distinct x-coordinates, at least one.
pub(crate) struct Nodes {
    /// In ascending order.
    xs: Vec<u16>,
    /// Where each of `xs` stood in the input.
    positions: Vec<usize>,
}

impl Nodes {
    pub fn new(indices: impl Iterator<Item = Index>) -> Result<Self, Error> {
        let mut sorted: Vec<(Index, usize)> = indices.zip(0..).collect();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::RepeatedIndex(pair[0].0));
        }
        if sorted.is_empty() {
            return Err(Error::too_few(1, 0));
        }
        let (xs, positions) = sorted.into_iter().map(|(index, at)| (index.get(), at)).unzip();
        Ok(Self { xs, positions })
    }

    /// Weights for the value at zero, as small integers if there are such.
    pub fn short_weights<F: Scalar>(&self) -> Weights<F> {
        match integer::magnitudes(&self.xs) {
            Some(magnitudes) => Weights { short: true, ..self.signed(magnitudes) },
            None => self.weights_at(&F::ZERO),
        }
    }

    pub fn weights_at<F: Scalar>(&self, at: &F) -> Weights<F> {
        let mut magnitudes = packed::magnitudes::<F>(&self.xs);
        if !at.is_zero_vartime() {
            // The barycentric form: moving from 0 to `at` scales a weight by x / (at - x).
            let xs: Vec<F> = self.xs.iter().map(|&x| F::from(x.into())).collect();
            let distances: Vec<F> = xs.iter().map(|x| *at - x).collect();
            let factors = products_of_others(&distances).into_iter().zip(xs);
            magnitudes.iter_mut().zip(factors).for_each(|(weight, (a, b))| *weight *= a * b);
        }
        self.signed(magnitudes)
    }

    /// Signs alternate along the sorted nodes. Also restores the input's order.
    fn signed<F: Scalar>(&self, magnitudes: Vec<F>) -> Weights<F> {
        let mut values = vec![F::ZERO; magnitudes.len()];
        for (rank, (magnitude, &position)) in
            magnitudes.into_iter().zip(&self.positions).enumerate()
        {
            values[position] = if rank % 2 == 0 { magnitude } else { -magnitude };
        }
        Weights { values, short: false }
    }
}

/// Values proportional to the Lagrange coefficients. Those add up to one, so dividing by the sum
/// of the weights undoes any common factor, and costs the only inversion.
pub(crate) struct Weights<F> {
    pub values: Vec<F>,
    short: bool,
}

impl<F: Scalar> Weights<F> {
    pub fn scale(&self) -> F {
        let sum: F = self.values.iter().sum();
        // The sum is the common factor, a product of non-zero values.
        if sum == F::ONE { sum } else { sum.invert().unwrap_or(F::ZERO) }
    }

    pub fn apply<'a>(&self, values: impl Iterator<Item = &'a F>) -> F {
        self.values.iter().zip(values).map(|(weight, value)| *weight * value).sum::<F>()
            * self.scale()
    }

    pub fn vartime_apply<P>(
        &self,
        points: impl Iterator<Item = P>,
        msm: impl Fn(Vec<(F, P)>) -> P,
    ) -> P {
        self.vartime_scaled_sum(self.scale(), points, msm)
    }

    /// `scale` times the weighted sum. Short weights stay short: the sum is scaled instead.
    pub fn vartime_scaled_sum<P>(
        &self,
        scale: F,
        points: impl Iterator<Item = P>,
        msm: impl Fn(Vec<(F, P)>) -> P,
    ) -> P {
        if !self.short {
            return msm(self.values.iter().map(|weight| *weight * scale).zip(points).collect());
        }
        let sum = msm(self.values.iter().copied().zip(points).collect());
        if scale == F::ONE { sum } else { msm(vec![(scale, sum)]) }
    }
}

/// For each value, the product of all the others: proportional to its inverse, and defined at zero.
fn products_of_others<F: Scalar>(values: &[F]) -> Vec<F> {
    let mut products = Vec::with_capacity(values.len());
    let mut running = F::ONE;
    for value in values {
        products.push(running);
        running *= value;
    }
    running = F::ONE;
    for (product, value) in products.iter_mut().zip(values).rev() {
        *product *= running;
        running *= value;
    }
    products
}

/// The scalar with these little-endian limbs, if they are below the order.
fn from_limbs<F: Scalar>(limbs: [u64; 4]) -> Option<F> {
    let mut repr = [0; 32];
    repr.as_chunks_mut().0.copy_from_slice(&limbs.map(u64::to_le_bytes));
    F::from_repr_vartime(repr)
}
