//! Decompresses many points together, where the processor can take eight square roots at once.
//!
//! This only proposes a y for each x. A proposal counts if the point is on the curve and
//! compresses to the very bytes given; whatever else is left to blst, which also names the error.

use alloc::vec::Vec;
use std::sync::LazyLock;

use blst::blst_fp;

use super::ffi::{self, Coordinate, Ifma};

/// Fewer roots than this are faster one at a time.
const SMALLEST_BATCH: usize = 3;

static HALF: LazyLock<blst_fp> = LazyLock::new(|| {
    let mut half = ffi::fp_from_wide(&[2]);
    half.invert();
    half
});

/// For each encoding, its x and perhaps one of its two y. Empty if that would not save time.
pub(super) fn propose<F: Coordinate>(encodings: &[&[u8]]) -> Vec<(F, F)> {
    let Some(ifma) = Ifma::detect().filter(|_| encodings.len() >= SMALLEST_BATCH) else {
        return Vec::new();
    };
    let xs: Vec<F> = encodings.iter().map(|bytes| read_x(bytes)).collect();
    // y² = x³ + 4 on the curve, and x³ + 4 + 4i on its twist.
    let (mut constant, four) = (F::default(), ffi::fp_from_wide(&[4]));
    constant.parts_mut().fill(four);
    let y_squared = |x: &F| {
        let (mut cube, mut sum) = (*x, *x);
        cube.set_square(x);
        cube.multiply(x);
        sum.set_sum(&cube, &constant);
        sum
    };
    let mut ys: Vec<F> = xs.iter().map(y_squared).collect();
    if F::DEGREE == 1 {
        roots_in_fp(ifma, &mut ys)
    } else {
        roots_in_fp2(ifma, &mut ys)
    }
    xs.into_iter().zip(ys).collect()
}

/// Big-endian, imaginary part first, under three flag bits.
fn read_x<F: Coordinate>(bytes: &[u8]) -> F {
    let mut x = F::default();
    for (i, (part, digits)) in
        x.parts_mut().iter_mut().rev().zip(bytes.as_chunks::<48>().0).enumerate()
    {
        let mut digits = *digits;
        digits[0] &= if i == 0 { 0x1f } else { 0xff };
        *part = ffi::fp_from_wide(&digits);
    }
    x
}

fn roots_in_fp<F: Coordinate>(ifma: Ifma, values: &mut [F]) {
    let mut powers: Vec<blst_fp> = values.iter().map(|value| value.parts()[0]).collect();
    ifma.raise_for_roots(&mut powers);
    values.iter_mut().zip(&powers).for_each(|(value, power)| value.parts_mut()[0].multiply(power));
}

/// For a + bi, let d = (a + √(a² + b²)) / 2 and t = d^((p - 3) / 4). If d is a square, a root is
/// td + (tb / 2) i. If not, it is that times i.
fn roots_in_fp2<F: Coordinate>(ifma: Ifma, values: &mut [F]) {
    let norm = |value: &F| {
        let (mut squares, mut norm) = (*value, blst_fp::default());
        squares.parts_mut().iter_mut().for_each(|part| part.multiply(&part.clone()));
        norm.set_sum(&squares.parts()[0], &squares.parts()[1]);
        norm
    };
    let mut ds: Vec<blst_fp> = values.iter().map(norm).collect();
    roots_in_fp(ifma, &mut ds);
    for (d, value) in ds.iter_mut().zip(&*values) {
        d.set_sum(&d.clone(), &value.parts()[0]);
        d.multiply(&HALF);
    }
    let mut ts = ds.clone();
    ifma.raise_for_roots(&mut ts);
    for ((value, d), t) in values.iter_mut().zip(&ds).zip(&ts) {
        let (root, mut legendre) = (value.parts_mut(), *t);
        root[0].set_product(t, d);
        root[1].multiply(t);
        root[1].multiply(&HALF);
        legendre.multiply(&root[0]);
        if legendre != blst_fp::one() {
            root.swap(0, 1);
            root[0].negate();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::vec;

    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::bls::{G1, G2, PairingGroup, Unchecked};

    fn together_equals_one_at_a_time<G: PairingGroup>() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let valid: Vec<Vec<u8>> =
            (0..41).map(|_| G::random(rng).encode().as_ref().into()).collect();
        let mut mixed =
            vec![vec![], G::identity().encode().as_ref().into(), vec![0x9f; G::ENCODED_LEN]];
        mixed.push([&[0x80][..], &vec![0; G::ENCODED_LEN - 1]].concat());
        for (i, bytes) in valid.iter().enumerate() {
            let mut changed = bytes.clone();
            changed[if i % 2 == 0 { 0 } else { rng.random_range(0..bytes.len()) }] ^=
                1 << rng.random_range(0..8);
            mixed.extend([bytes.clone(), changed]);
        }
        let mixed: Vec<&[u8]> = mixed.iter().map(Vec::as_slice).collect();
        for count in [0, 1, 2, 3, 8, 9, mixed.len()] {
            let plain: Vec<_> =
                mixed[..count].iter().map(|bytes| Unchecked::<G>::decode(bytes)).collect();
            assert_eq!(Unchecked::decode_all(&mixed[..count]), plain);
        }
        // The fallback would hide a fast path that never succeeds.
        let proposed = G::uncompress_together(&valid.iter().map(Vec::as_slice).collect::<Vec<_>>());
        assert_eq!(proposed.iter().flatten().count(), Ifma::detect().map_or(0, |_| valid.len()));
    }

    #[test]
    fn together_equals_one_at_a_time_in_both_groups() {
        together_equals_one_at_a_time::<G1>();
        together_equals_one_at_a_time::<G2>();
    }
}
