//! The two long loops of a pairing.
//!
//! Fp12 is Fp2\[w\] with w⁶ = ξ. Lane k holds the coefficient of wᵏ, and lanes 6 and 7 are 0 mod p.

use alloc::vec::Vec;
use std::sync::LazyLock;

use blst::{blst_fp, blst_fp2, blst_fp12};

use super::{
    field::{Element, LANES, dot, with_features},
    loose::{Loose, Picks},
    power_of_two,
};
use crate::bls::{Z, ffi::Coordinate, pairing::Term};

const DEGREE: usize = 6;
const ZERO: u8 = DEGREE as u8;
/// Added to a pick, takes the lane from the second source.
const SECOND: u8 = LANES as u8;

/// Multiplies by a power of w, picking from a value and ξ times it.
const fn shift(power: usize) -> Picks {
    let (mut picks, mut from) = ([ZERO; LANES], 0);
    while from < DEGREE {
        picks[(from + power) % DEGREE] =
            from as u8 + if from + power < DEGREE { 0 } else { SECOND };
        from += 1;
    }
    picks
}

/// A square has up to four products to a lane. One factor is from the value or ξ times it, and the
/// other from the value or twice it.
const SQUARE: [[Picks; 2]; 4] = {
    let (mut picks, mut used, mut pair) = ([[[ZERO; LANES]; 2]; 4], [0; DEGREE], 0);
    while pair < DEGREE * DEGREE {
        let (i, j) = (pair / DEGREE, pair % DEGREE);
        if i <= j {
            let lane = (i + j) % DEGREE;
            picks[used[lane]][0][lane] = shift(j)[lane];
            picks[used[lane]][1][lane] = j as u8 + if i == j { 0 } else { SECOND };
            used[lane] += 1;
        }
        pair += 1;
    }
    picks
};

/// A product with this takes blst's x·2^384 to x·2^416.
static INTO_LANES: LazyLock<blst_fp> = LazyLock::new(|| power_of_two(64));

type Fp12 = Element<2>;

with_features! {
    fn load(value: &blst_fp12) -> Fp12 {
        let zero = blst_fp2::default();
        Element::load(core::array::from_fn(|k| value.fp6[k % 2].fp2.get(k / 2).unwrap_or(&zero)))
    }

    /// For values below 4p.
    fn store(value: Fp12) -> blst_fp12 {
        let (coefficients, mut stored) = (value.canonical(4).to_coordinates(), blst_fp12::default());
        (0..DEGREE).for_each(|k| stored.fp6[k % 2].fp2[k / 2] = coefficients[k]);
        stored
    }

    fn scale(value: &Element<2>, factor: &Element<1>) -> Element<2> {
        Element([dot([(&value.0[0], &factor.0[0])]), dot([(&value.0[1], &factor.0[0])])])
    }

    /// Times a sum of terms: a power of w, and where its coefficient is.
    fn multiply<const TERMS: usize>(value: &Fp12, by: [(usize, &Element<2>, usize); TERMS]) -> Fp12 {
        let wrapped = value.loose().times_xi().reduce();
        let mut terms = [[*value; 2]; TERMS];
        for (term, (power, source, lane)) in terms.iter_mut().zip(by) {
            *term = [value.pick(&wrapped, shift(power)), source.pick(source, [lane as u8; LANES])];
        }
        Loose::dot(&terms).reduce()
    }

    fn square(value: &Fp12) -> Fp12 {
        let (wrapped, twice) = (value.loose().times_xi().reduce(), value.add(value));
        let mut terms = [[*value; 2]; SQUARE.len()];
        for (term, [left, right]) in terms.iter_mut().zip(SQUARE) {
            *term = [value.pick(&wrapped, left), value.pick(&twice, right)];
        }
        Loose::dot(&terms).reduce()
    }

    /// Granger and Scott's square, for the cyclotomic subgroup. It takes the three squares
    /// (a + b w³)² = a² + ξb² + 2ab w³, where a is in lane 0, 1 or 2, and b three lanes up.
    fn cyclotomic_square(value: &Fp12) -> Fp12 {
        const A: Picks = [0, 1, 2, 0, 1, 2, ZERO, ZERO];
        const B: Picks = [3, 4, 5, ZERO, ZERO, ZERO, ZERO, ZERO];
        let value = value.loose();
        let wrapped = value.times_xi();
        let left = value.pick(&value, A).add(&value.pick(&value, B));
        let right = value.add(&wrapped.pick(&wrapped, B));
        // Three of (a + b)(a + ξb), which is (1 + ξ)ab too much, and then three of ab.
        let products = Loose::dot(&[[left.reduce(), right.reduce()]]);
        let wrapped = products.times_xi();
        let first = products.pick(&wrapped, [0, SECOND + 5, 1, 3, 2, 4, ZERO, ZERO]);
        let rest = [3, SECOND + 1, 4, SECOND + 3, 5, SECOND + 5, ZERO, ZERO];
        let squares = first.add(&products.add(&wrapped).negate().pick(&first, rest));
        // Three times those, less twice the conjugate.
        let odd_kept = [0, SECOND + 1, 2, SECOND + 3, 4, SECOND + 5, ZERO, ZERO];
        let sum = squares.add(&value.negate().pick(&value, odd_kept));
        sum.add(&sum).add(&squares).reduce()
    }

    /// The three coefficients of a term's eight lines from `first` on, at its point.
    fn evaluate_lines(term: &Term, first: usize, point: &[Element<1>; 2]) -> [Element<2>; 3] {
        let line = |lane: usize| &term.lines[(first + lane).min(term.lines.len() - 1)];
        let coefficient = |which: usize| Element::load(core::array::from_fn(|lane| &line(lane).fp2[which]));
        [coefficient(0), scale(&coefficient(1), &point[0]), scale(&coefficient(2), &point[1])]
    }

    /// The Miller loop of all terms, for the parameter's magnitude. It is off by a factor in Fp,
    /// which the final exponentiation removes.
    pub(in crate::bls) fn miller_loop(terms: &[Term]) -> blst_fp12 {
        let into_lanes = Element::<1>::load([&*INTO_LANES; LANES]);
        let spread = |coordinate| Element::<1>::load([coordinate; LANES]).multiply(&into_lanes);
        let points: Vec<_> = terms.iter().map(|term| [spread(&term.x), spread(&term.y)]).collect();
        let (mut value, mut lines, mut step) = (load(&blst_fp12::default()), Vec::new(), 0);
        for bit in (0..Z.ilog2()).rev() {
            value = square(&value);
            for _ in 0..=(Z >> bit) & 1 {
                let lane = step % LANES;
                if lane == 0 {
                    lines.clear();
                    lines.extend(terms.iter().zip(&points).map(|(term, point)| evaluate_lines(term, step, point)));
                }
                for [constant, at_x, at_y] in &lines {
                    value = multiply(&value, [(0, constant, lane), (2, at_x, lane), (3, at_y, lane)]);
                }
                step += 1;
            }
        }
        store(value)
    }

    /// Raises a value of the cyclotomic subgroup to the parameter's magnitude.
    pub(in crate::bls) fn raise_to_z(value: &blst_fp12) -> blst_fp12 {
        let base = scale(&load(value), &Element::load([&*INTO_LANES; LANES]));
        let mut power = base;
        for bit in (0..Z.ilog2()).rev() {
            power = cyclotomic_square(&power);
            if (Z >> bit) & 1 == 1 {
                power = multiply::<DEGREE>(&power, core::array::from_fn(|k| (k, &base, k)));
            }
        }
        store(scale(&power, &Element::load([&blst_fp::one(); LANES])))
    }
}
