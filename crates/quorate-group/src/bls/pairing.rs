use alloc::{sync::Arc, vec::Vec};
use core::fmt;
use std::sync::LazyLock;

use blst::{blst_fp, blst_fp6, blst_fp12};
use group::{Curve as _, Group as _};

use super::{
    BlsScalar, G1, G2, Gt, Z,
    ffi::{self, Coordinate, Ifma, fp12_conjugate as conjugate, fp12_frobenius as frobenius},
    points::Curve,
};
use crate::Group;

/// G1 or G2, seen as the group of signatures; keys are then in the other one.
pub trait PairingGroup: Group + group::Group<Scalar = BlsScalar> + Curve {
    /// The other group.
    type Dual: PairingGroup;

    /// The product of `e(base, key)` over `terms`, divided by `e(signature, generator)`.
    ///
    /// It is one exactly when `signature` is the sum of each base raised to its key's secret.
    #[doc(hidden)]
    fn vartime_mismatch(signature: &Self, terms: &[(Self, Self::Dual)]) -> Gt {
        let terms = terms.iter().map(|(base, key)| Self::term(base, &Self::prepare(key)));
        vartime_pairing_product(terms.chain([Self::divisor(signature)]))
    }

    /// [`Self::vartime_mismatch`] for one term, under a key that is used again and again.
    #[doc(hidden)]
    fn vartime_mismatch_prepared(signature: &Self, base: &Self, key: &Prepared<Self::Dual>) -> Gt {
        vartime_pairing_product([Self::term(base, key), Self::divisor(signature)].into_iter())
    }

    /// Does the part of a pairing that depends only on the key.
    #[doc(hidden)]
    fn prepare(key: &Self::Dual) -> Prepared<Self::Dual>;

    /// The pairing of two public points, whichever of them is in G1.
    #[doc(hidden)]
    fn vartime_pairing(point: &Self, other: &Self::Dual) -> Gt {
        vartime_pairing_product([Self::term(point, &Self::prepare(other))].into_iter())
    }

    #[doc(hidden)]
    fn term(point: &Self, key: &Prepared<Self::Dual>) -> Option<Term>;

    #[doc(hidden)]
    fn divisor(signature: &Self) -> Option<Term>;
}

/// A key made ready for pairings. In G2 that saves a tenth of a check, and takes 20 KB.
#[derive(Clone)]
pub struct Prepared<G> {
    point: G,
    lines: Option<Lines>,
}

impl<G: fmt::Debug> fmt::Debug for Prepared<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Prepared").field(&self.point).finish()
    }
}

impl PairingGroup for G1 {
    type Dual = G2;

    fn prepare(key: &G2) -> Prepared<G2> {
        Prepared { point: *key, lines: lines(key) }
    }

    fn term(point: &G1, key: &Prepared<G2>) -> Option<Term> {
        Term::new(point, key.lines.clone())
    }

    fn divisor(signature: &G1) -> Option<Term> {
        static GENERATOR_LINES: LazyLock<Option<Lines>> = LazyLock::new(|| lines(&G2::generator()));
        Term::new(&-*signature, GENERATOR_LINES.clone())
    }
}

impl PairingGroup for G2 {
    type Dual = G1;

    fn prepare(key: &G1) -> Prepared<G1> {
        Prepared { point: *key, lines: None }
    }

    fn term(point: &G2, key: &Prepared<G1>) -> Option<Term> {
        Term::new(&key.point, lines(point))
    }

    fn divisor(signature: &G2) -> Option<Term> {
        Term::new(&-G1::generator(), lines(signature))
    }
}

/// Lines take 20 KB a term, so long products go a few terms at a time.
const TERMS_PER_LOOP: usize = 16;

type Lines = Arc<[blst_fp6]>;

/// A pairing with the identity is one, and the line formulas do not cover it: hence `None`.
fn lines(point: &G2) -> Option<Lines> {
    (!bool::from(point.is_identity())).then(|| ffi::miller_lines(&point.0.to_affine()).into())
}

fn vartime_pairing_product(terms: impl Iterator<Item = Option<Term>>) -> Gt {
    let (mut terms, mut product) = (terms.flatten(), blst_fp12::default());
    let ifma = Ifma::detect();
    loop {
        let batch: Vec<Term> = terms.by_ref().take(TERMS_PER_LOOP).collect();
        if batch.is_empty() {
            // The parameter is negative.
            let product = conjugate(product);
            return Gt(ifma.map_or_else(|| product.final_exp(), |ifma| final_exp(&product, ifma)));
        }
        product *= ifma.map_or_else(|| miller_loop(&batch), |ifma| ifma.miller_loop(&batch));
    }
}

/// Raises to the same power as blst: (p⁶ - 1)(p² + 1) times Hayashida, Hayasaka and Teruya's
/// (z - 1)²(z + p)(z² + p² - 1) + 3, where z is -Z. After the first factor, conjugates are inverses.
fn final_exp(value: &blst_fp12, ifma: Ifma) -> blst_fp12 {
    let to_z = |value: &blst_fp12| conjugate(ifma.raise_to_z(value));
    let unitary = conjugate(*value) * ffi::fp12_inverse(value);
    let base = frobenius::<2>(&unitary) * unitary;
    let power = to_z(&base) * conjugate(base);
    let power = to_z(&power) * conjugate(power);
    let power = to_z(&power) * frobenius::<1>(&power);
    let power = to_z(&to_z(&power)) * frobenius::<2>(&power) * conjugate(power);
    power * base * base * base
}

/// One pairing's inputs. blst's lines are evaluated at (-2x, 2y) of the G1 point.
#[derive(Debug)]
pub struct Term {
    pub(super) x: blst_fp,
    pub(super) y: blst_fp,
    pub(super) lines: Lines,
}

impl Term {
    fn new(point: &G1, lines: Option<Lines>) -> Option<Self> {
        let lines = lines.filter(|_| !bool::from(point.is_identity()))?;
        let point = *point.0.to_affine().as_ref();
        let (mut x, mut y) = (point.x, point.y);
        x.set_sum(&point.x, &point.x);
        x.negate();
        y.set_sum(&point.y, &point.y);
        Some(Self { x, y, lines })
    }

    fn apply_line(&self, step: usize, value: &mut blst_fp12) {
        let mut line = self.lines[step];
        line.fp2[1].fp.iter_mut().for_each(|part| part.multiply(&self.x));
        line.fp2[2].fp.iter_mut().for_each(|part| part.multiply(&self.y));
        ffi::fp12_multiply_by_line(value, &line);
    }
}

/// One Miller loop for all terms, which share its squarings.
fn miller_loop(terms: &[Term]) -> blst_fp12 {
    let mut value = blst_fp12::default();
    let mut step = 0;
    for bit in (0..Z.ilog2()).rev() {
        ffi::fp12_square(&mut value);
        // A doubling line for every bit, and an addition line for a set one.
        for _ in 0..=(Z >> bit) & 1 {
            terms.iter().for_each(|term| term.apply_line(step, &mut value));
            step += 1;
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn shared_loop_equals_blsts_separate_pairings() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for count in [0, 1, 2, 3, TERMS_PER_LOOP, TERMS_PER_LOOP + 1, 2 * TERMS_PER_LOOP + 5] {
            let terms: Vec<_> = (0..count)
                .map(|i| match i % 7 {
                    1 => (G1::random(rng), G2::generator()),
                    2 => (G1::random(rng), -G2::generator()),
                    3 => (G1::identity(), G2::random(rng)),
                    4 => (G1::random(rng), G2::identity()),
                    _ => (G1::random(rng), G2::random(rng)),
                })
                .collect();
            let plain = terms.iter().fold(blst_fp12::default(), |product, (p, q)| {
                let (p, q) = (p.0.to_affine(), q.0.to_affine());
                product * blst_fp12::miller_loop(q.as_ref(), p.as_ref()).final_exp()
            });
            for disabled in [false, true] {
                ffi::ifma::DISABLED.set(disabled);
                assert_eq!(
                    G1::vartime_mismatch(&G1::identity(), &terms),
                    Gt(plain),
                    "{count} terms"
                );
            }
        }
    }

    #[test]
    fn both_paths_agree_on_extreme_coefficients() {
        let Some(ifma) = Ifma::detect() else { return };
        // blst's words as they are: 0, 1, p - 1, and runs of ones that carry through every limb.
        let mut extremes = [
            [0; 6],
            [1, 0, 0, 0, 0, 0],
            [1, 0, 0, 0, 0, 0],
            [!0, !0, !0, !0, !0, 0],
            [!0, !0, !0, !0, !0, !0 >> 4],
        ]
        .map(|l| blst_fp { l });
        extremes[2].negate();
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for kinds in (1..=extremes.len()).cycle().take(100) {
            let mut extreme = || extremes[rng.random_range(0..kinds)];
            let mut fp6 = || blst_fp6 {
                fp2: [(); 3].map(|()| blst::blst_fp2 { fp: [extreme(), extreme()] }),
            };
            let value = blst_fp12 { fp6: [fp6(), fp6()] };
            assert!(final_exp(&value, ifma) == value.final_exp());
            // One zero line makes the whole product zero, so only one kind of run has any.
            let is_wanted = |line: &blst_fp6| kinds == 1 || !line.fp2[0].vartime_is_zero();
            let lines = core::iter::repeat_with(fp6).filter(is_wanted).take(68).collect();
            let terms = [Term { x: extreme(), y: extreme(), lines }];
            assert!(ifma.miller_loop(&terms).final_exp() == miller_loop(&terms).final_exp());
        }
    }
}
