use alloc::{vec, vec::Vec};

use super::curve::Curve;
use crate::bls::ffi::{Coordinate, Ifma};

/// A point of the curve, or (0, 0) for the identity. Both curves have odd order, so no other
/// point has y = 0.
#[derive(Clone, Copy, Default)]
pub(in crate::bls) struct Affine<F> {
    pub x: F,
    pub y: F,
}

impl<F: Coordinate> Affine<F> {
    pub fn is_identity(&self) -> bool {
        self.y.vartime_is_zero()
    }
}

/// Converts to affine form with at most one inversion. Decoded points need none.
pub(in crate::bls) fn normalize<C: Curve>(points: &[C]) -> Vec<Affine<C::Field>> {
    let one = C::Field::one();
    let mut affine = vec![Affine::default(); points.len()];
    let mut pending = Vec::new();
    let mut product = one;
    for (i, point) in points.iter().enumerate() {
        let [&x, &y, z] = point.jacobian();
        if z.vartime_is_zero() {
            continue;
        }
        affine[i] = Affine { x, y };
        if *z != one {
            pending.push((i, product));
            product.multiply(z);
        }
    }
    if !pending.is_empty() {
        product.invert();
    }
    let mut power = one;
    for (i, mut z_inverse) in pending.into_iter().rev() {
        z_inverse.multiply(&product);
        product.multiply(points[i].jacobian()[2]);
        power.set_square(&z_inverse);
        affine[i].x.multiply(&power);
        power.multiply(&z_inverse);
        affine[i].y.multiply(&power);
    }
    affine
}

/// Additions that share an inversion. More would only push the scratch space out of the cache.
const BATCH: usize = 1024;
/// Fewer additions than this are faster one at a time.
const SMALLEST_IN_LANES: usize = 12;

#[derive(Clone, Copy, Default)]
struct Slope<F> {
    /// Already multiplied by all earlier denominators of the batch.
    numerator: F,
    denominator: F,
    target: usize,
    source: usize,
}

/// Adds many independent pairs of points at six field multiplications a pair.
#[derive(Default)]
pub(super) struct BatchAdder<F> {
    slopes: Vec<Slope<F>>,
}

impl<F: Coordinate> BatchAdder<F> {
    /// `points[target] += points[source]` for each pair. Targets must be distinct, and no
    /// target may be a source.
    pub fn add(&mut self, points: &mut [Affine<F>], pairs: &[(usize, usize)]) {
        let Some(ifma) = Ifma::detect().filter(|_| pairs.len() >= SMALLEST_IN_LANES) else {
            return self.add_singly(points, pairs);
        };
        let (mut ordinary, mut special) = (Vec::with_capacity(pairs.len().min(BATCH)), Vec::new());
        for batch in pairs.chunks(BATCH) {
            ordinary.clear();
            for &(target, source) in batch {
                let (a, b) = (&points[target], &points[source]);
                // One word is enough: a false alarm only takes the slower way.
                let same_x = a.x.parts()[0].l[0] == b.x.parts()[0].l[0];
                let is_special = same_x || a.is_identity() || b.is_identity();
                (if is_special { &mut special } else { &mut ordinary }).push((target, source));
            }
            if !ordinary.is_empty() {
                ifma.add_pairs(points, &ordinary);
            }
        }
        self.add_singly(points, &special);
    }

    fn add_singly(&mut self, points: &mut [Affine<F>], pairs: &[(usize, usize)]) {
        self.slopes.resize(self.slopes.len().max(pairs.len().min(BATCH)), Slope::default());
        for batch in pairs.chunks(BATCH) {
            let (count, denominators) = self.prepare_slopes(points, batch);
            if count > 0 {
                self.apply_slopes(points, count, denominators);
            }
        }
    }

    /// Settles the pairs that need no slope. Returns how many do, and their denominators' product.
    fn prepare_slopes(&mut self, points: &mut [Affine<F>], pairs: &[(usize, usize)]) -> (usize, F) {
        let mut product = F::one();
        let mut count = 0;
        for &(target, source) in pairs {
            let (a, b, slope) = (&points[target], &points[source], &mut self.slopes[count]);
            if b.is_identity() {
                continue;
            }
            if a.is_identity() {
                points[target] = *b;
                continue;
            }
            slope.denominator.set_difference(&b.x, &a.x);
            slope.numerator.set_difference(&b.y, &a.y);
            if slope.denominator.vartime_is_zero() {
                if !slope.numerator.vartime_is_zero() {
                    points[target] = Affine::default();
                    continue;
                }
                // Equal points: the tangent, 3x² / 2y.
                let (mut square, mut twice) = (a.x, a.x);
                square.set_square(&a.x);
                twice.set_sum(&square, &square);
                slope.numerator.set_sum(&twice, &square);
                slope.denominator.set_sum(&a.y, &a.y);
            }
            slope.numerator.multiply(&product);
            product.multiply(&slope.denominator);
            (slope.target, slope.source) = (target, source);
            count += 1;
        }
        (count, product)
    }

    fn apply_slopes(&mut self, points: &mut [Affine<F>], count: usize, mut inverse: F) {
        inverse.invert();
        let (mut scratch, mut run) = (F::default(), F::default());
        for Slope { numerator: slope, denominator, target, source } in
            self.slopes[..count].iter_mut().rev()
        {
            slope.multiply(&inverse);
            inverse.multiply(denominator);
            let Ok([a, b]) = points.get_disjoint_mut([*target, *source]) else {
                unreachable!("a target is never a source");
            };
            // The line passes through b as well, which lets a be overwritten in place.
            scratch.set_square(slope);
            scratch.subtract(&a.x);
            a.x.set_difference(&scratch, &b.x);
            run.set_difference(&b.x, &a.x);
            a.y.set_product(slope, &run);
            a.y.subtract(&b.y);
        }
    }
}
