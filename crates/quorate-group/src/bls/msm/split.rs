use alloc::vec::Vec;

use ff::PrimeField;

use crate::{
    bls::{BlsScalar, Z},
    traits::vartime_magnitude,
};

/// Scalars in signed digits of the endomorphism's radix, each below 2^127 in magnitude.
pub(super) struct Parts {
    /// Part `p` of scalar `i` is at `p * scalars + i`. Trailing all-zero blocks are dropped.
    pub values: Vec<i128>,
    pub scalars: usize,
    /// The bit length of the longest part.
    pub longest: u32,
    /// The bit lengths of all parts, added up.
    pub total_bits: usize,
}

impl Parts {
    pub fn new(scalars: &[BlsScalar], parts: usize) -> Self {
        let count = scalars.len();
        let mut values = alloc::vec![0; parts * count];
        for (i, scalar) in scalars.iter().enumerate() {
            for (part, digits) in digits_in_z(scalar).chunks(4 / parts).enumerate() {
                values[part * count + i] =
                    digits.iter().rev().fold(0, |value, digit| value * i128::from(Z) + digit);
            }
        }
        let used = values.iter().rposition(|&value| value != 0).map_or(0, |last| last / count + 1);
        values.truncate(used * count);

        let lengths = values.iter().map(|value| 128 - value.unsigned_abs().leading_zeros());
        let longest = lengths.clone().max().unwrap_or(0);
        let total_bits = lengths.map(|bits| bits as usize).sum();
        Self { values, scalars: count, longest, total_bits }
    }

    pub fn blocks(&self) -> usize {
        self.values.len().checked_div(self.scalars).unwrap_or(0)
    }
}

/// Four digits of at most about Z/2 in magnitude, lowest first.
fn digits_in_z(scalar: &BlsScalar) -> [i128; 4] {
    let (magnitude, negative) = vartime_magnitude(scalar);
    let repr = magnitude.to_repr();
    let mut limbs: [u64; 4] = core::array::from_fn(|i| u64::from_le_bytes(repr.as_chunks().0[i]));

    let mut digits = [0; 4];
    let mut carry = 0;
    for (place, digit) in digits.iter_mut().enumerate() {
        let mut remainder = 0;
        for limb in limbs[..4 - place].iter_mut().rev() {
            let dividend = (remainder << 64) | u128::from(*limb);
            *limb = (dividend / u128::from(Z)) as u64;
            remainder = dividend - u128::from(*limb) * u128::from(Z);
        }
        *digit = remainder as i128 + carry;
        carry = i128::from(place < 3 && *digit > i128::from(Z / 2));
        *digit -= carry * i128::from(Z);
    }
    digits.map(|digit| if negative { -digit } else { digit })
}
