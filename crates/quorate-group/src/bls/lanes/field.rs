//! Arithmetic in Fp and Fp2, on eight limbs of 52 bits.
//!
//! 416 bits leave room for values far above p, so sums are not reduced. A product of values below
//! 2^400 and 2^384 is below 2p.

use core::arch::x86_64::*;

use crate::bls::ffi::Coordinate;

pub(super) const LANES: usize = 8;
pub(super) const LIMBS: usize = 8;
const LIMB_MASK: i64 = (1 << 52) - 1;

/// p, in blst's 64-bit words.
pub(super) const MODULUS: [u64; 6] = [
    0xb9fe_ffff_ffff_aaab,
    0x1eab_fffe_b153_ffff,
    0x6730_d2a0_f6b0_f624,
    0x6477_4b84_f385_12bf,
    0x4b1b_a7b6_434b_acd7,
    0x1a01_11ea_397f_e69a,
];

pub(super) const MODULUS_LIMBS: [i64; LIMBS] = {
    let (mut limbs, mut bit) = ([0; LIMBS], 0);
    while bit < 384 {
        limbs[bit / 52] |= ((MODULUS[bit / 64] >> (bit % 64) & 1) as i64) << (bit % 52);
        bit += 1;
    }
    limbs
};

/// -1 / p, mod 2^64.
pub(super) const NEGATED_INVERSE: u64 = {
    let (mut inverse, mut correct_bits) = (1u64, 1);
    while correct_bits < 64 {
        inverse = inverse.wrapping_mul(2u64.wrapping_sub(MODULUS[0].wrapping_mul(inverse)));
        correct_bits *= 2;
    }
    inverse.wrapping_neg()
};

/// Limb `i` of all lanes is in vector `i`.
pub(super) type Limbs = [__m512i; LIMBS];
pub(super) type Wide = [__m512i; 2 * LIMBS];

/// Repeats a block with `$i` as a constant from 0 to 7, which keeps the limbs in registers.
macro_rules! each_limb {
    ($i:ident, $body:block) => { each_limb!($i, $body, 0 1 2 3 4 5 6 7) };
    ($i:ident, $body:block, $($value:literal)*) => { $({ let $i: usize = $value; $body })* };
}

/// Divides by 2^416, mod p. A macro, because a call would spill all sixteen limbs.
macro_rules! montgomery_reduce {
    ($wide:ident) => {{
        let (zero, factor) = (_mm512_setzero_si512(), _mm512_set1_epi64(NEGATED_INVERSE as i64));
        each_limb!(i, {
            let quotient = _mm512_madd52lo_epu64(zero, $wide[i], factor);
            each_limb!(j, {
                accumulate(&mut $wide, i + j, quotient, _mm512_set1_epi64(MODULUS_LIMBS[j]))
            });
            $wide[i + 1] = _mm512_add_epi64($wide[i + 1], _mm512_srai_epi64::<52>($wide[i]));
        });
        carry($wide.as_chunks().0[1])
    }};
}

/// Gives every function in it the target features.
macro_rules! with_features {
    ($($function:item)*) => { $(#[target_feature(enable = "avx512f,avx512dq,avx512ifma")] #[inline] $function)* };
}

pub(super) use {each_limb, montgomery_reduce, with_features};

with_features! {
    /// Moves carries and borrows up. The top limb keeps the sign.
    pub(super) fn carry(mut limbs: Limbs) -> Limbs {
        for i in 1..LIMBS {
            limbs[i] = _mm512_add_epi64(limbs[i], _mm512_srai_epi64::<52>(limbs[i - 1]));
            limbs[i - 1] = _mm512_and_si512(limbs[i - 1], _mm512_set1_epi64(LIMB_MASK));
        }
        limbs
    }

    pub(super) fn sum(a: &Limbs, b: &Limbs) -> Limbs {
        let mut limbs = *a;
        each_limb!(i, { limbs[i] = _mm512_add_epi64(a[i], b[i]) });
        carry(limbs)
    }

    /// a - b + `multiple` p.
    fn difference(a: &Limbs, b: &Limbs, multiple: i64) -> Limbs {
        let mut limbs = *a;
        each_limb!(i, {
            let offset = _mm512_set1_epi64(MODULUS_LIMBS[i] * multiple);
            limbs[i] = _mm512_add_epi64(_mm512_sub_epi64(a[i], b[i]), offset);
        });
        carry(limbs)
    }

    pub(super) fn accumulate(wide: &mut Wide, at: usize, a: __m512i, b: __m512i) {
        wide[at] = _mm512_madd52lo_epu64(wide[at], a, b);
        wide[at + 1] = _mm512_madd52hi_epu64(wide[at + 1], a, b);
    }

    /// The sum of the products, over 2^416.
    pub(super) fn dot<const TERMS: usize>(terms: [(&Limbs, &Limbs); TERMS]) -> Limbs {
        let mut wide = [_mm512_setzero_si512(); 2 * LIMBS];
        for (a, b) in terms {
            each_limb!(i, { each_limb!(j, { accumulate(&mut wide, i + j, a[i], b[j]) }); });
        }
        montgomery_reduce!(wide)
    }

    fn square(a: &Limbs) -> Limbs {
        let mut wide = [_mm512_setzero_si512(); 2 * LIMBS];
        each_limb!(i, { each_limb!(j, { if j < i { accumulate(&mut wide, i + j, a[i], a[j]) } }); });
        for limb in &mut wide {
            *limb = _mm512_add_epi64(*limb, *limb);
        }
        each_limb!(i, { accumulate(&mut wide, 2 * i, a[i], a[i]) });
        montgomery_reduce!(wide)
    }

    fn shift_down(words: __m512i, bits: usize) -> __m512i {
        _mm512_srlv_epi64(words, _mm512_set1_epi64(bits as i64))
    }

    fn shift_up(words: __m512i, bits: usize) -> __m512i {
        _mm512_sllv_epi64(words, _mm512_set1_epi64(bits as i64))
    }
}

/// Eight elements of Fp (`N` = 1) or Fp2 (`N` = 2).
#[derive(Clone, Copy)]
pub(super) struct Element<const N: usize>(pub [Limbs; N]);

impl<const N: usize> Element<N> {
    with_features! {
        pub fn load<F: Coordinate>(values: [&F; LANES]) -> Self {
            let mut parts = [[_mm512_setzero_si512(); LIMBS]; N];
            for (part, limbs) in parts.iter_mut().enumerate() {
                let mut words = [_mm512_setzero_si512(); 7];
                each_limb!(w, {
                    let word = |lane: usize| values[lane].parts()[part].l[w] as i64;
                    words[w] = _mm512_setr_epi64(word(0), word(1), word(2), word(3), word(4), word(5), word(6), word(7));
                }, 0 1 2 3 4 5);
                each_limb!(i, {
                    let (word, offset) = (52 * i / 64, 52 * i % 64);
                    let joined = _mm512_or_si512(shift_down(words[word], offset), shift_up(words[word + 1], 64 - offset));
                    limbs[i] = _mm512_and_si512(joined, _mm512_set1_epi64(LIMB_MASK));
                });
            }
            Self(parts)
        }

        /// For canonical values.
        pub fn to_coordinates<F: Coordinate>(self) -> [F; LANES] {
            let mut values = [F::default(); LANES];
            for (part, limbs) in self.0.iter().enumerate() {
                let mut words = [_mm512_setzero_si512(); 7];
                each_limb!(i, {
                    let (word, offset) = (52 * i / 64, 52 * i % 64);
                    words[word] = _mm512_or_si512(words[word], shift_up(limbs[i], offset));
                    words[word + 1] = _mm512_or_si512(words[word + 1], shift_down(limbs[i], 64 - offset));
                });
                each_limb!(w, {
                    let halves = [_mm512_extracti64x4_epi64::<0>(words[w]), _mm512_extracti64x4_epi64::<1>(words[w])];
                    for (half, values) in halves.into_iter().zip(values.chunks_mut(4)) {
                        values[0].parts_mut()[part].l[w] = _mm256_extract_epi64::<0>(half) as u64;
                        values[1].parts_mut()[part].l[w] = _mm256_extract_epi64::<1>(half) as u64;
                        values[2].parts_mut()[part].l[w] = _mm256_extract_epi64::<2>(half) as u64;
                        values[3].parts_mut()[part].l[w] = _mm256_extract_epi64::<3>(half) as u64;
                    }
                }, 0 1 2 3 4 5);
            }
            values
        }

        /// For products.
        pub fn store<F: Coordinate>(self) -> [F; LANES] {
            self.canonical(2).to_coordinates()
        }

        /// Reduces values below `bound` p, where `bound` is a power of two, to below p.
        pub fn canonical(mut self, bound: u32) -> Self {
            let zero = _mm512_setzero_si512();
            for limbs in &mut self.0 {
                for exponent in (0..bound.ilog2()).rev() {
                    let smaller = difference(limbs, &[zero; LIMBS], -(1 << exponent));
                    let negative = _mm512_cmplt_epi64_mask(smaller[LIMBS - 1], zero);
                    each_limb!(i, { limbs[i] = _mm512_mask_blend_epi64(negative, smaller[i], limbs[i]) });
                }
            }
            self
        }

        pub fn add(mut self, other: &Self) -> Self {
            for part in 0..N {
                self.0[part] = sum(&self.0[part], &other.0[part]);
            }
            self
        }

        /// `other` must be at most `bound` p, and the result is larger by that much.
        pub fn subtract(mut self, other: &Self, bound: i64) -> Self {
            for part in 0..N {
                self.0[part] = difference(&self.0[part], &other.0[part], bound);
            }
            self
        }

        pub fn shift_left_16(mut self) -> Self {
            for limbs in &mut self.0 {
                let before = *limbs;
                each_limb!(i, {
                    let low = _mm512_and_si512(_mm512_slli_epi64::<16>(before[i]), _mm512_set1_epi64(LIMB_MASK));
                    let below = i.checked_sub(1).map_or(_mm512_setzero_si512(), |below| before[below]);
                    limbs[i] = _mm512_or_si512(low, _mm512_srli_epi64::<36>(below));
                });
            }
            self
        }

        /// `self` must be at most 2p.
        pub fn multiply(&self, other: &Self) -> Self {
            let mut product = *self;
            match (&self.0[..], &other.0[..], &mut product.0[..]) {
                ([a0, a1], [b0, b1], [real, imaginary]) => {
                    let minus_a1 = difference(&[_mm512_setzero_si512(); LIMBS], a1, 2);
                    *real = dot([(a0, b0), (&minus_a1, b1)]);
                    *imaginary = dot([(a0, b1), (a1, b0)]);
                }
                (a, b, product) => product[0] = dot([(&a[0], &b[0])]),
            }
            product
        }

        /// `self` must be at most 2p.
        pub fn square(&self) -> Self {
            let mut product = *self;
            match (&self.0[..], &mut product.0[..]) {
                ([a0, a1], [real, imaginary]) => {
                    *real = dot([(&sum(a0, a1), &difference(a0, a1, 2))]);
                    *imaginary = dot([(&sum(a0, a0), a1)]);
                }
                (a, product) => product[0] = square(&a[0]),
            }
            product
        }
    }
}
