//! Eight field elements at a time, with AVX-512's 52-bit multiplier. For public values only.
//!
//! blst keeps x as x·2^384 mod p, and a product here divides by 2^416. Values cross over as they
//! are, and each algorithm accounts for the powers of two.

mod field;
mod fp12;
mod loose;

use alloc::vec::Vec;
use std::sync::{LazyLock, OnceLock};

use blst::blst_fp;

use self::field::{Element, LANES, MODULUS};
pub(super) use self::fp12::{miller_loop, raise_to_z};
use super::{ffi::Coordinate, msm::Affine};

static TWO_TO_48: LazyLock<blst_fp> = LazyLock::new(|| power_of_two(48));

fn power_of_two(exponent: usize) -> blst_fp {
    (0..exponent).fold(blst_fp::one(), |mut power, _| {
        power.set_sum(&power.clone(), &power.clone());
        power
    })
}

/// `points[target] += points[source]` for each pair, where `N` is the degree of `F`.
///
/// Targets must be distinct and never sources. No point may be the identity, and the two points
/// of a pair must differ in x.
#[target_feature(enable = "avx512f,avx512dq,avx512ifma")]
pub(super) fn add_pairs<F: Coordinate, const N: usize>(
    points: &mut [Affine<F>],
    pairs: &[(usize, usize)],
) {
    /// A pair's second point, and the slope to it as a fraction.
    struct Chord<const N: usize> {
        x: Element<N>,
        y: Element<N>,
        /// Already multiplied by all earlier runs in its lane.
        rise: Element<N>,
        run: Element<N>,
    }
    // A short last group repeats its final pair, so that no lane's product of runs is zero.
    let padded = |group: &[(usize, usize)]| -> [(usize, usize); LANES] {
        core::array::from_fn(|lane| group[lane.min(group.len() - 1)])
    };

    let mut chords = Vec::with_capacity(pairs.len().div_ceil(LANES));
    let mut product = Element::<N>::load([&F::one(); LANES]);
    for group in pairs.chunks(LANES).map(padded) {
        let (a, b) =
            (group.map(|(target, _)| &points[target]), group.map(|(_, source)| &points[source]));
        let (x, y) =
            (Element::load(b.map(|point| &point.x)), Element::load(b.map(|point| &point.y)));
        let run = x.subtract(&Element::load(a.map(|point| &point.x)), 1);
        let rise = y.subtract(&Element::load(a.map(|point| &point.y)), 1).multiply(&product);
        product = product.multiply(&run);
        chords.push(Chord { x, y, rise, run });
    }

    // Scaled so that each slope comes out as λ·2^400, whose square here is λ² in blst's form.
    let mut inverse = Element::load(invert_lanes(product.store::<F>()).each_ref());
    for (group, Chord { x, y, rise, run }) in pairs.chunks(LANES).zip(&chords).rev() {
        let slope = rise.multiply(&inverse);
        inverse = inverse.multiply(run);
        // The first point's x is the second's less the run.
        let sum_x = slope.square().add(run).subtract(&x.add(x), 2).canonical(8);
        let sum_y =
            slope.multiply(&x.subtract(&sum_x, 1).shift_left_16()).subtract(y, 1).canonical(4);
        let (sum_x, sum_y) = (sum_x.to_coordinates::<F>(), sum_y.to_coordinates::<F>());
        for (lane, &(target, _)) in group.iter().enumerate() {
            points[target] = Affine { x: sum_x[lane], y: sum_y[lane] };
        }
    }
}

/// 2^48 over each value, with one inversion.
fn invert_lanes<F: Coordinate>(values: [F; LANES]) -> [F; LANES] {
    let (mut inverses, mut running) = (values, F::one());
    for (inverse, value) in inverses.iter_mut().zip(&values) {
        *inverse = running;
        running.multiply(value);
    }
    running.invert();
    running.parts_mut().iter_mut().for_each(|part| part.multiply(&TWO_TO_48));
    for (inverse, value) in inverses.iter_mut().zip(&values).rev() {
        inverse.multiply(&running);
        running.multiply(value);
    }
    inverses
}

/// Raises each value v to (p - 3) / 4. Times v, that is a square root of v or of -v.
#[target_feature(enable = "avx512f,avx512dq,avx512ifma")]
pub(super) fn raise_for_roots(values: &mut [blst_fp]) {
    // Without converting, every result is off by one factor, which the result for one shows.
    static CORRECTION: OnceLock<blst_fp> = OnceLock::new();
    let correction = CORRECTION.get_or_init(|| {
        let [mut factor, ..] = power([&blst_fp::one(); LANES]);
        factor.invert();
        factor
    });
    for group in values.chunks_mut(LANES) {
        let powers = power(core::array::from_fn(|lane| &group[lane.min(group.len() - 1)]));
        group
            .iter_mut()
            .zip(powers)
            .for_each(|(value, power)| value.set_product(&power, correction));
    }
}

/// By sliding windows of up to five bits. The exponent is p without its two low bits.
#[target_feature(enable = "avx512f,avx512dq,avx512ifma")]
fn power(bases: [&blst_fp; LANES]) -> [blst_fp; LANES] {
    let base = Element::<1>::load(bases);
    let (mut odd_powers, square) = ([base; 16], base.square());
    for i in 1..odd_powers.len() {
        odd_powers[i] = odd_powers[i - 1].multiply(&square);
    }
    let bit = |position: usize| (MODULUS[position / 64] >> (position % 64)) as usize & 1;
    // Bits from `done` up are in the result. The top one is bit 380.
    let (mut result, mut done) = (base, 380);
    while done > 2 {
        let lowest = (done - 5.min(done - 2)..done).find(|&position| bit(position) == 1);
        let lowest = lowest.filter(|_| bit(done - 1) == 1).unwrap_or(done - 1);
        let mut window = 0;
        for position in (lowest..done).rev() {
            result = result.square();
            window = window << 1 | bit(position);
        }
        if window != 0 {
            result = result.multiply(&odd_powers[window / 2]);
        }
        done = lowest;
    }
    result.store()
}
