//! Sums of elements of Fp2 that put off their carries and reduction.

use core::arch::x86_64::*;

use super::field::{
    Element, LANES, LIMBS, Limbs, MODULUS_LIMBS, NEGATED_INVERSE, Wide, accumulate, carry,
    each_limb, montgomery_reduce, sum, with_features,
};

/// For each lane, which of the sixteen lanes of two sources it takes.
pub(super) type Picks = [u8; LANES];

/// Eight elements with signed limbs. It may be the sum of up to 64 reduced elements or products.
#[derive(Clone, Copy)]
pub(super) struct Loose([Limbs; 2]);

with_features! {
    fn pick(low: &[Limbs; 2], high: &[Limbs; 2], picks: Picks) -> [Limbs; 2] {
        let picks = _mm512_cvtepu8_epi64(_mm_cvtsi64_si128(i64::from_le_bytes(picks)));
        let mut picked = *low;
        for part in 0..2 {
            each_limb!(i, { picked[part][i] = _mm512_permutex2var_epi64(low[part][i], picks, high[part][i]) });
        }
        picked
    }

    fn add_product(wide: &mut Wide, a: &Limbs, b: &Limbs) {
        each_limb!(i, { each_limb!(j, { accumulate(wide, i + j, a[i], b[j]) }); });
    }
}

impl Element<2> {
    with_features! {
        pub fn pick(&self, other: &Self, picks: Picks) -> Self {
            Self(pick(&self.0, &other.0, picks))
        }

        pub fn loose(&self) -> Loose {
            Loose(self.0)
        }
    }
}

impl Loose {
    with_features! {
        /// The sum of the products, by Karatsuba's three multiplications and with one reduction.
        /// Factors must be below 8p.
        pub fn dot<const TERMS: usize>(terms: &[[Element<2>; 2]; TERMS]) -> Self {
            let zero = [_mm512_setzero_si512(); 2 * LIMBS];
            let (mut real, mut squared, mut mixed) = (zero, zero, zero);
            for [a, b] in terms {
                add_product(&mut real, &a.0[0], &b.0[0]);
            }
            for [a, b] in terms {
                add_product(&mut squared, &a.0[1], &b.0[1]);
            }
            for i in 0..2 * LIMBS {
                mixed[i] = _mm512_sub_epi64(_mm512_sub_epi64(mixed[i], real[i]), squared[i]);
                real[i] = _mm512_sub_epi64(real[i], squared[i]);
            }
            for [a, b] in terms {
                add_product(&mut mixed, &sum(&a.0[0], &a.0[1]), &sum(&b.0[0], &b.0[1]));
            }
            Self([montgomery_reduce!(real), montgomery_reduce!(mixed)])
        }

        /// The same values, between 0 and 3p.
        pub fn reduce(&self) -> Element<2> {
            // The top limb alone gives the quotient by p, to within a hundredth.
            let reciprocal = _mm512_set1_epi64((1 << 40) / MODULUS_LIMBS[LIMBS - 1]);
            let mut parts = self.0;
            for limbs in &mut parts {
                let quotient = _mm512_srai_epi64::<40>(_mm512_mul_epi32(limbs[LIMBS - 1], reciprocal));
                let excess = _mm512_sub_epi64(quotient, _mm512_set1_epi64(1));
                each_limb!(i, {
                    let multiple = _mm512_mullo_epi64(excess, _mm512_set1_epi64(MODULUS_LIMBS[i]));
                    limbs[i] = _mm512_sub_epi64(limbs[i], multiple);
                });
                *limbs = carry(*limbs);
            }
            Element(parts)
        }

        pub fn pick(&self, other: &Self, picks: Picks) -> Self {
            Self(pick(&self.0, &other.0, picks))
        }

        pub fn add(mut self, other: &Self) -> Self {
            for part in 0..2 {
                each_limb!(i, { self.0[part][i] = _mm512_add_epi64(self.0[part][i], other.0[part][i]) });
            }
            self
        }

        pub fn negate(mut self) -> Self {
            for limbs in &mut self.0 {
                each_limb!(i, { limbs[i] = _mm512_sub_epi64(_mm512_setzero_si512(), limbs[i]) });
            }
            self
        }

        /// Times ξ = 1 + i.
        pub fn times_xi(mut self) -> Self {
            let [real, imaginary] = self.0;
            each_limb!(i, {
                self.0[0][i] = _mm512_sub_epi64(real[i], imaginary[i]);
                self.0[1][i] = _mm512_add_epi64(real[i], imaginary[i]);
            });
            self
        }
    }
}
