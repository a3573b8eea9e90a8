use core::{fmt, ops::Mul};

use blst::{blst_fp, blst_fp12};
use ff::PrimeField;
use subtle::{ConditionallySelectable, ConstantTimeEq};
use zeroize::{DefaultIsZeroes, Zeroizing};

use super::{BlsScalar, ffi};

/// A value of the pairing, written multiplicatively. Comparing takes variable time.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Gt(pub(super) blst_fp12);

impl Gt {
    /// The neutral element.
    pub fn one() -> Self {
        Self(blst_fp12::default())
    }

    /// Raises to a secret power, in constant time.
    #[must_use]
    pub fn pow(&self, exponent: &BlsScalar) -> Self {
        let mut table = [Self::one(); 16];
        for i in 1..table.len() {
            table[i] = table[i - 1] * *self;
        }
        let (digits, mut power) = (Zeroizing::new(exponent.to_repr()), Self::one());
        for digit in digits.iter().rev().flat_map(|byte| [byte >> 4, byte & 15]) {
            (0..4).for_each(|_| ffi::fp12_square(&mut power.0));
            let mut factor = Self::one();
            for (candidate, entry) in (0u8..).zip(&table) {
                let chosen = candidate.ct_eq(&digit);
                let words = factor
                    .0
                    .fp6
                    .iter_mut()
                    .flat_map(|c| &mut c.fp2)
                    .flat_map(|c| &mut c.fp)
                    .flat_map(|c| &mut c.l);
                words
                    .zip(entry.coefficients().flat_map(|c| &c.l))
                    .for_each(|(word, new)| word.conditional_assign(new, chosen));
            }
            power.0 *= factor.0;
        }
        power
    }

    /// The twelve coefficients, big-endian, highest first at each level of the tower. This is the
    /// order of drand's kyber library, and so of tlock.
    pub fn to_bytes(&self) -> [u8; 576] {
        let mut bytes = [0; 576];
        bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .rev()
            .zip(self.coefficients())
            .for_each(|(bytes, c)| ffi::fp_to_bytes(c, bytes));
        bytes
    }

    fn coefficients(&self) -> impl Iterator<Item = &blst_fp> {
        self.0.fp6.iter().flat_map(|c| &c.fp2).flat_map(|c| &c.fp)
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

impl DefaultIsZeroes for Gt {}
