use alloc::{boxed::Box, vec::Vec};
use core::{fmt, ops::Mul};
use std::sync::LazyLock;

use blst::{blst_fp, blst_fp6, blst_fp12};
use blstrs::G2Projective;
use group::{Curve as _, Group as _};

use super::{
    BlsScalar, G1, G2, Z,
    ffi::{self, Coordinate},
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
    fn vartime_mismatch(signature: &Self, terms: &[(Self, Self::Dual)]) -> Gt;
}

impl PairingGroup for G1 {
    type Dual = G2;

    fn vartime_mismatch(signature: &G1, terms: &[(G1, G2)]) -> Gt {
        vartime_pairing_product(terms.iter().copied().chain([(-*signature, G2::generator())]))
    }
}

impl PairingGroup for G2 {
    type Dual = G1;

    fn vartime_mismatch(signature: &G2, terms: &[(G2, G1)]) -> Gt {
        let terms = terms.iter().map(|&(base, key)| (key, base));
        vartime_pairing_product(terms.chain([(-G1::generator(), *signature)]))
    }
}

/// A public value of the pairing, written multiplicatively.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Gt(blst_fp12);

impl Gt {
    /// The neutral element.
    pub fn one() -> Self {
        Self(blst_fp12::default())
    }

    /// Raises to a small public power.
    #[must_use]
    pub fn vartime_pow(&self, exponent: u16) -> Self {
        let Some(top_bit) = exponent.checked_ilog2() else { return Self::one() };
        let mut power = *self;
        for bit in (0..top_bit).rev() {
            ffi::fp12_square(&mut power.0);
            if (exponent >> bit) & 1 == 1 {
                power.0 *= self.0;
            }
        }
        power
    }
}

impl Mul for Gt {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

impl fmt::Debug for Gt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Gt(..)")
    }
}

/// Lines take 20 KB a term, so long products go a few terms at a time.
const TERMS_PER_LOOP: usize = 16;

static GENERATOR_LINES: LazyLock<Box<[blst_fp6]>> =
    LazyLock::new(|| ffi::miller_lines(&G2Projective::generator().to_affine()));

fn vartime_pairing_product(terms: impl Iterator<Item = (G1, G2)>) -> Gt {
    // A pairing with the identity is one, and the line formulas do not cover it.
    let mut terms = terms.filter(|(p, q)| !bool::from(p.is_identity() | q.is_identity()));
    let mut product = blst_fp12::default();
    loop {
        let batch: Vec<Term> = terms.by_ref().take(TERMS_PER_LOOP).map(Term::new).collect();
        if batch.is_empty() {
            return Gt(product.final_exp());
        }
        product *= miller_loop(&batch);
    }
}

/// One pairing's inputs. blst's lines are evaluated at (-2x, 2y) of the G1 point.
struct Term {
    x: blst_fp,
    y: blst_fp,
    /// `None` for the generator, whose lines are computed once.
    lines: Option<Box<[blst_fp6]>>,
}

impl Term {
    fn new((p, q): (G1, G2)) -> Self {
        let p = *p.0.to_affine().as_ref();
        let (mut x, mut y) = (p.x, p.y);
        x.set_sum(&p.x, &p.x);
        x.negate();
        y.set_sum(&p.y, &p.y);
        let is_generator = q.0.as_ref().x == G2Projective::generator().as_ref().x
            && q.0 == G2Projective::generator();
        Self { x, y, lines: (!is_generator).then(|| ffi::miller_lines(&q.0.to_affine())) }
    }

    fn apply_line(&self, step: usize, value: &mut blst_fp12) {
        let mut line = self.lines.as_ref().unwrap_or_else(|| &GENERATOR_LINES)[step];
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
    // The parameter is negative.
    ffi::fp12_conjugate(&mut value);
    value
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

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
            assert_eq!(vartime_pairing_product(terms.into_iter()), Gt(plain), "{count} terms");
        }
    }
}
