//! The coefficients at zero for any nodes, up to a common factor and without an inversion.
//!
//! The work is products of small integers. Several are packed into a machine word, and a word is
//! multiplied in at a quarter of the cost of a field element.

use alloc::{vec, vec::Vec};

use quorate_group::Scalar;

use super::{from_limbs, products_of_others};

/// Values proportional to |λᵢ| for sorted nodes.
pub(super) fn magnitudes<F: Scalar>(xs: &[u16]) -> Vec<F> {
    let modulus = Modulus::of::<F>();
    let largest = xs.last().copied().unwrap_or(1);
    if usize::from(largest) >= 2 * xs.len() {
        // Sparse nodes: the weight is the inverse of xᵢ ∏ |xⱼ - xᵢ|.
        let products = distance_products(&modulus, xs, xs, largest);
        let products: Vec<F> = products.into_iter().map(|limbs| modulus.to_scalar(limbs)).collect();
        return products_of_others(&products);
    }

    // Dense nodes: the weight is the binomial C(largest, xᵢ) times ∏ |c - xᵢ| over absent c.
    let mut present = xs.iter().copied().peekable();
    let absent: Vec<u16> = (1..largest).filter(|c| present.next_if_eq(c).is_none()).collect();
    let products = distance_products(&modulus, xs, &absent, largest);

    // largest! / i!, which stands in for 1 / i!.
    let mut falling = vec![[1, 0, 0, 0]; usize::from(largest) + 1];
    for i in (0..usize::from(largest)).rev() {
        falling[i] = modulus.multiply(falling[i + 1], i as u64 + 1);
    }
    let weight = |(&x, product)| {
        let [left, right] = [x, largest - x].map(|i| falling[usize::from(i)]);
        modulus.to_scalar::<F>(left)
            * modulus.to_scalar::<F>(right)
            * modulus.to_scalar::<F>(product)
    };
    xs.iter().zip(products).map(weight).collect()
}

/// For each x, the product of its distances to `others`, with x in place of a zero distance.
fn distance_products(modulus: &Modulus, xs: &[u16], others: &[u16], largest: u16) -> Vec<Limbs> {
    let multiply_in = match Modulus::LARGEST_WORD.ilog(u64::from(largest).max(2)) {
        ..=3 => multiply_in::<3>,
        4 => multiply_in::<4>,
        5 => multiply_in::<5>,
        6 => multiply_in::<6>,
        7 | 8 => multiply_in::<7>,
        9.. => multiply_in::<9>,
    };
    let mut products = vec![[1, 0, 0, 0]; xs.len()];
    multiply_in(modulus, xs, others, &mut products);
    products
}

/// The quadratic part of the work, with the factors per word known to the compiler.
fn multiply_in<const PER_WORD: usize>(
    modulus: &Modulus,
    xs: &[u16],
    others: &[u16],
    products: &mut [Limbs],
) {
    #[cold]
    fn exact_word(others: &[u16], x: u16) -> u64 {
        others
            .iter()
            .map(|&other| u64::from(if other == x { x } else { other.abs_diff(x) }))
            .product()
    }
    let (full, rest) = others.as_chunks::<PER_WORD>();
    for others in full {
        let signed = others.map(i64::from);
        for (product, &x) in products.iter_mut().zip(xs) {
            let word = signed
                .iter()
                .fold(1i64, |word, other| word.wrapping_mul(other - i64::from(x)))
                .unsigned_abs();
            *product =
                modulus.multiply(*product, if word == 0 { exact_word(others, x) } else { word });
        }
    }
    for (product, &x) in products.iter_mut().zip(xs).filter(|_| !rest.is_empty()) {
        *product = modulus.multiply(*product, exact_word(rest, x));
    }
}

/// A little-endian number below twice the modulus.
type Limbs = [u64; 4];

struct Modulus {
    limbs: Limbs,
    /// -1 / modulus, mod 2^64.
    negated_inverse: u64,
}

impl Modulus {
    /// Up to here a product stays below twice the modulus with no final subtraction.
    const LARGEST_WORD: u64 = 1 << 63;

    fn of<F: Scalar>() -> Self {
        let minus_one = (-F::ONE).to_repr();
        let mut limbs: Limbs =
            core::array::from_fn(|i| u64::from_le_bytes(minus_one.as_chunks().0[i]));
        limbs[0] += 1;
        // Newton's iteration doubles the correct bits each time.
        let inverse = (0..6).fold(1u64, |inverse, _| {
            inverse.wrapping_mul(2u64.wrapping_sub(limbs[0].wrapping_mul(inverse)))
        });
        Self { limbs, negated_inverse: inverse.wrapping_neg() }
    }

    /// `value * word / 2^64`, by one step of Montgomery reduction. Every weight takes the same
    /// number of steps, so the powers of 2^64 are a common factor.
    #[inline]
    fn multiply(&self, value: Limbs, word: u64) -> Limbs {
        let (low, mut carry) = value[0].carrying_mul(word, 0);
        let quotient = low.wrapping_mul(self.negated_inverse);
        let (_, mut reduction_carry) = self.limbs[0].carrying_mul(quotient, low);
        let mut result = [0; 4];
        for i in 1..4 {
            let limb;
            (limb, carry) = value[i].carrying_mul(word, carry);
            (result[i - 1], reduction_carry) =
                self.limbs[i].carrying_mul_add(quotient, limb, reduction_carry);
        }
        result[3] = carry + reduction_carry;
        result
    }

    fn to_scalar<F: Scalar>(&self, value: Limbs) -> F {
        let mut reduced = value;
        let mut borrow = false;
        for (limb, modulus) in reduced.iter_mut().zip(self.limbs) {
            (*limb, borrow) = limb.borrowing_sub(modulus, borrow);
        }
        from_limbs(if borrow { value } else { reduced })
            .expect("a value below twice the modulus is reduced by one subtraction")
    }
}
