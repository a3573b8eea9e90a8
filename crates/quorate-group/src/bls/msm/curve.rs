use alloc::vec::Vec;
use std::sync::LazyLock;

use blst::{blst_fp, blst_fp2, blst_p1_affine, blst_p2_affine};
use blstrs::{G1Affine, G1Projective, G2Affine, G2Projective, Scalar};
use group::{Curve as _, Group};

use super::affine::Affine;
use crate::bls::{Z, ffi::Coordinate};

/// A projective point, with the view into it that the multiplication needs.
pub(in crate::bls) trait Curve: Group {
    type Field: Coordinate;

    /// How many parts a scalar is cut into. Their radix is Z^(4 / PARTS).
    const PARTS: usize;

    /// Below this many additions, an inversion costs more than affine form saves.
    const SMALLEST_BATCH: usize;

    /// X, Y and Z, for the point (X/Z², Y/Z³).
    fn jacobian(&self) -> [&Self::Field; 3];

    fn add_affine(&mut self, point: &Affine<Self::Field>);

    /// Multiplies a subgroup point by the radix, through the endomorphism.
    fn multiply_by_radix(point: &mut Affine<Self::Field>);

    /// Makes `points` into `copies` blocks, each the one before times the radix.
    fn extend_by_radix(points: &mut Vec<Affine<Self::Field>>, copies: usize) {
        let block = points.len();
        points.reserve_exact(block * (copies - 1));
        for copy in 1..copies {
            points.extend_from_within((copy - 1) * block..);
            points[copy * block..].iter_mut().for_each(Self::multiply_by_radix);
        }
    }
}

fn ratio<F: Coordinate>(numerator: F, mut denominator: F) -> F {
    denominator.invert();
    denominator.multiply(&numerator);
    denominator
}

fn conjugate(mut element: blst_fp2) -> blst_fp2 {
    element.fp[1].negate();
    element
}

/// Z² (x, y) = (βx, -y) on G1. The generator's multiple tells which cube root of unity β is.
static BETA: LazyLock<blst_fp> = LazyLock::new(|| {
    let generator = G1Projective::generator();
    let image = (generator * Scalar::from(Z) * Scalar::from(Z)).to_affine();
    ratio(image.as_ref().x, generator.to_affine().as_ref().x)
});

/// Z (x, y) = (a x̄, b ȳ) on G2, for these a and b.
static PSI: LazyLock<[blst_fp2; 2]> = LazyLock::new(|| {
    let generator = *G2Projective::generator().to_affine().as_ref();
    let image = *(G2Projective::generator() * Scalar::from(Z)).to_affine().as_ref();
    [ratio(image.x, conjugate(generator.x)), ratio(image.y, conjugate(generator.y))]
});

impl Curve for G1Projective {
    type Field = blst_fp;
    const PARTS: usize = 2;
    const SMALLEST_BATCH: usize = 10;

    fn jacobian(&self) -> [&blst_fp; 3] {
        let point = self.as_ref();
        [&point.x, &point.y, &point.z]
    }

    fn add_affine(&mut self, &Affine { x, y }: &Affine<blst_fp>) {
        let mut point = G1Affine::default();
        *point.as_mut() = blst_p1_affine { x, y };
        *self += &point;
    }

    fn multiply_by_radix(point: &mut Affine<blst_fp>) {
        point.x.multiply(&BETA);
        point.y.negate();
    }
}

impl Curve for G2Projective {
    type Field = blst_fp2;
    const PARTS: usize = 4;
    const SMALLEST_BATCH: usize = 5;

    fn jacobian(&self) -> [&blst_fp2; 3] {
        let point = self.as_ref();
        [&point.x, &point.y, &point.z]
    }

    fn add_affine(&mut self, &Affine { x, y }: &Affine<blst_fp2>) {
        let mut point = G2Affine::default();
        *point.as_mut() = blst_p2_affine { x, y };
        *self += &point;
    }

    fn multiply_by_radix(point: &mut Affine<blst_fp2>) {
        for (coordinate, factor) in [&mut point.x, &mut point.y].into_iter().zip(&*PSI) {
            coordinate.fp[1].negate();
            coordinate.multiply(factor);
        }
    }
}
