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
    let per_word = Modulus::LARGEST_WORD.ilog(u64::from(largest).max(2)) as usize;
    if usize::from(largest) >= 2 * xs.len() {
        // Sparse nodes: the weight is the inverse of xᵢ ∏ |xⱼ - xᵢ|.
        let products = distance_products(&modulus, xs, xs, per_word);
        let products: Vec<F> = products.into_iter().map(|limbs| modulus.to_scalar(limbs)).collect();
        return products_of_others(&products);
    }

    // Dense nodes: the weight is the binomial C(largest, xᵢ) times ∏ |c - xᵢ| over absent c.
    let mut present = xs.iter().copied().peekable();
    let absent: Vec<u16> = (1..largest).filter(|c| present.next_if_eq(c).is_none()).collect();
    let products = match (per_word <= 6).then(|| spread(&absent, per_word + 1, largest)).flatten() {
        Some(spread) => distance_products(&modulus, xs, &spread, per_word + 1),
        None => distance_products(&modulus, xs, &absent, per_word),
    };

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

/// Deals sorted numbers into groups that each span the range, so that no node is far from a whole
/// group. `None` unless every group's distances to any node then fit in a word.
fn spread(sorted: &[u16], per_word: usize, largest: u16) -> Option<Vec<u16>> {
    let groups = sorted.len() / per_word;
    let mut spread: Vec<u16> = (0..groups)
        .flat_map(|group| (0..per_word).map(move |i| sorted[i * groups + group]))
        .collect();
    let fits = |group: &[u16]| {
        let (starts, ends) = ([&1].into_iter().chain(group), group.iter().chain([&largest]));
        starts.zip(ends).all(|(&start, &end)| {
            let mut farthest = group.iter().map(|c| c.abs_diff(start).max(c.abs_diff(end)));
            farthest.try_fold(1i64, |word, distance| word.checked_mul(distance.into())).is_some()
        })
    };
    if !spread.chunks(per_word).all(fits) {
        return None;
    }
    spread.extend(&sorted[groups * per_word..]);
    Some(spread)
}

/// For each x, the product of its distances to `others`, with x in place of a zero distance.
fn distance_products(modulus: &Modulus, xs: &[u16], others: &[u16], per_word: usize) -> Vec<Limbs> {
    let multiply_in = match per_word {
        ..=3 => multiply_in::<3>,
        4 => multiply_in::<4>,
        5 => multiply_in::<5>,
        6 => multiply_in::<6>,
        7 | 8 => multiply_in::<7>,
        _ => multiply_in::<9>,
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
        let product = widening_multiply(value, word);
        let multiple = widening_multiply(self.limbs, product[0].wrapping_mul(self.negated_inverse));
        // The lowest limbs add up to zero, with a carry unless both are zero.
        let mut carry = product[0] != 0;
        let mut result = [0; 4];
        for i in 0..4 {
            (result[i], carry) = product[i + 1].carrying_add(multiple[i + 1], carry);
        }
        // Only an order of 256 bits leaves no room for twice itself.
        if carry { self.subtract_from(result).0 } else { result }
    }

    /// The difference, wrapped, and whether it is negative.
    fn subtract_from(&self, mut value: Limbs) -> (Limbs, bool) {
        let mut borrow = false;
        for (limb, modulus) in value.iter_mut().zip(self.limbs) {
            (*limb, borrow) = limb.borrowing_sub(modulus, borrow);
        }
        (value, borrow)
    }

    fn to_scalar<F: Scalar>(&self, value: Limbs) -> F {
        let (reduced, was_reduced) = self.subtract_from(value);
        from_limbs(if was_reduced { value } else { reduced })
            .expect("a value below twice the modulus is reduced by one subtraction")
    }
}

#[inline]
fn widening_multiply(value: Limbs, word: u64) -> [u64; 5] {
    let mut product = [0; 5];
    for i in 0..4 {
        (product[i], product[4]) = value[i].carrying_mul(word, product[4]);
    }
    product
}
