//! The coefficients at zero as the smallest proportional integers.
//!
//! |λᵢ| is proportional to 1 / dᵢ, where dᵢ = xᵢ ∏ |xⱼ - xᵢ|, and so to lcm(d) / dᵢ. All factors
//! are small, so the work is adding up their prime exponents. The results have about 16 bits at
//! n = 16 and 100 at n = 64, and outgrow the field near n = 140.

use alloc::vec::Vec;

use quorate_group::Scalar;

use super::from_limbs;

const PRIMES: [u8; 32] = [
    2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97,
    101, 103, 107, 109, 113, 127, 131,
];

/// The last number before the next prime.
pub(super) const LARGEST_NODE: usize = 136;

/// One exponent per prime. dᵢ divides xᵢ! (136 - xᵢ)!, so none passes 136.
type Exponents = [u8; PRIMES.len()];

/// The factorization of each number. Zero's is left empty.
static FACTORS: [Exponents; LARGEST_NODE + 1] = {
    let mut table = [[0; PRIMES.len()]; LARGEST_NODE + 1];
    let mut number = 2;
    while number <= LARGEST_NODE {
        let mut prime = 0;
        while number % PRIMES[prime] as usize != 0 {
            prime += 1;
        }
        table[number] = table[number / PRIMES[prime] as usize];
        table[number][prime] += 1;
        number += 1;
    }
    table
};

/// Longer weights save less than the extra multiplication by their sum's inverse costs.
const LONGEST_BITS: u32 = 232;

/// `None` if the nodes, which are sorted, are too large for short weights.
pub(super) fn magnitudes<F: Scalar>(xs: &[u16]) -> Option<Vec<F>> {
    if usize::from(*xs.last()?) > LARGEST_NODE {
        return None;
    }
    let factors = |number: u16| FACTORS[usize::from(number)];
    let denominator = |&x: &u16| {
        let differences = xs.iter().map(|other| factors(other.abs_diff(x)));
        differences.fold(factors(x), |a, b| combine(a, b, u8::wrapping_add))
    };
    let denominators: Vec<Exponents> = xs.iter().map(denominator).collect();
    let lcm = denominators.iter().copied().reduce(|a, b| combine(a, b, u8::max))?;
    let weight = |&denominator| multiply_out(combine(lcm, denominator, u8::wrapping_sub));
    denominators.iter().map(|denominator| from_limbs(weight(denominator)?)).collect()
}

fn combine(a: Exponents, b: Exponents, operation: impl Fn(u8, u8) -> u8) -> Exponents {
    core::array::from_fn(|prime| operation(a[prime], b[prime]))
}

fn multiply_out(exponents: Exponents) -> Option<[u64; 4]> {
    let mut limbs = [1, 0, 0, 0];
    let mut word = 1u64;
    for (prime, exponent) in PRIMES.into_iter().zip(exponents) {
        for _ in 0..exponent {
            if word >> 56 != 0 {
                limbs = multiply_by_word(limbs, word)?;
                word = 1;
            }
            word *= u64::from(prime);
        }
    }
    multiply_by_word(limbs, word)
}

fn multiply_by_word(mut limbs: [u64; 4], word: u64) -> Option<[u64; 4]> {
    let mut carry = 0;
    for limb in &mut limbs {
        (*limb, carry) = limb.carrying_mul(word, carry);
    }
    (carry == 0 && limbs[3] >> (LONGEST_BITS - 192) == 0).then_some(limbs)
}
