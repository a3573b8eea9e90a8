//! Every direct call into blst, for what blstrs does not expose. No other module is `unsafe`.
//!
//! Unless a block says otherwise, its call takes pointers to single values of fixed size, which
//! references supply. blst's field and curve functions allow the output to alias an input.
#![allow(unsafe_code)]

pub(super) mod ifma;

use alloc::{boxed::Box, vec};

use blst::*;
use blstrs::{G1Affine, G1Projective, G2Affine, G2Projective};

pub(super) use self::ifma::Ifma;
use crate::DecodeError;

/// The field of a curve's coordinates. Results go through `&mut self`, because moving 48-byte
/// values in and out of the calls costs as much as an addition.
pub(super) trait Coordinate: Copy + Default + PartialEq {
    /// How many elements of the base field it is made of.
    const DEGREE: usize = size_of::<Self>() / size_of::<blst_fp>();

    fn parts(&self) -> &[blst_fp];
    fn parts_mut(&mut self) -> &mut [blst_fp];
    fn one() -> Self;
    fn set_sum(&mut self, a: &Self, b: &Self);
    fn set_difference(&mut self, a: &Self, b: &Self);
    fn set_product(&mut self, a: &Self, b: &Self);
    fn set_square(&mut self, a: &Self);
    fn subtract(&mut self, other: &Self);
    fn multiply(&mut self, other: &Self);
    fn negate(&mut self);
    fn invert(&mut self);

    #[inline]
    fn vartime_is_zero(&self) -> bool {
        self.parts().iter().all(|part| part.l.iter().all(|&limb| limb == 0))
    }
}

macro_rules! coordinate {
    ($field:ty, $add:ident, $sub:ident, $mul:ident, $sqr:ident, $cneg:ident, $inverse:ident,
     one: $one:expr, parts: |$this:ident| $parts:expr, $parts_mut:expr) => {
        impl Coordinate for $field {
            fn one() -> Self {
                $one
            }
            #[inline]
            fn parts(&self) -> &[blst_fp] {
                let $this = self;
                $parts
            }
            #[inline]
            fn parts_mut(&mut self) -> &mut [blst_fp] {
                let $this = self;
                $parts_mut
            }
            #[inline]
            fn set_sum(&mut self, a: &Self, b: &Self) {
                // SAFETY: three references to field elements.
                unsafe { $add(self, a, b) }
            }
            #[inline]
            fn set_difference(&mut self, a: &Self, b: &Self) {
                // SAFETY: three references to field elements.
                unsafe { $sub(self, a, b) }
            }
            #[inline]
            fn set_product(&mut self, a: &Self, b: &Self) {
                // SAFETY: three references to field elements.
                unsafe { $mul(self, a, b) }
            }
            #[inline]
            fn set_square(&mut self, a: &Self) {
                // SAFETY: two references to field elements.
                unsafe { $sqr(self, a) }
            }
            #[inline]
            fn subtract(&mut self, other: &Self) {
                let this = &raw mut *self;
                // SAFETY: valid pointers; the output aliases an input.
                unsafe { $sub(this, this, other) }
            }
            #[inline]
            fn multiply(&mut self, other: &Self) {
                let this = &raw mut *self;
                // SAFETY: valid pointers; the output aliases an input.
                unsafe { $mul(this, this, other) }
            }
            #[inline]
            fn negate(&mut self) {
                let this = &raw mut *self;
                // SAFETY: a valid pointer, as both output and input.
                unsafe { $cneg(this, this, true) }
            }
            fn invert(&mut self) {
                let input = *self;
                // SAFETY: two references to field elements.
                unsafe { $inverse(self, &input) }
            }
        }
    };
}

coordinate!(
    blst_fp, blst_fp_add, blst_fp_sub, blst_fp_mul, blst_fp_sqr, blst_fp_cneg, blst_fp_inverse,
    one: blst_fp12::default().fp6[0].fp2[0].fp[0],
    parts: |x| core::slice::from_ref(x), core::slice::from_mut(x)
);
coordinate!(
    blst_fp2, blst_fp2_add, blst_fp2_sub, blst_fp2_mul, blst_fp2_sqr, blst_fp2_cneg,
    blst_fp2_inverse,
    one: blst_fp12::default().fp6[0].fp2[0],
    parts: |x| &x.fp, &mut x.fp
);

pub(super) fn fp_from_wide(big_endian: &[u8]) -> blst_fp {
    let mut element = blst_fp::default();
    // SAFETY: the pointer and length describe one slice.
    unsafe { blst_fp_from_be_bytes(&mut element, big_endian.as_ptr(), big_endian.len()) };
    element
}

pub(super) fn fp_to_bytes(element: &blst_fp, big_endian: &mut [u8; 48]) {
    // SAFETY: blst writes exactly 48 bytes.
    unsafe { blst_bendian_from_fp(big_endian.as_mut_ptr(), element) }
}

/// RFC 9380's map to G1, cofactor cleared, of two field elements of 64 bytes each.
pub(super) fn map_to_g1(uniform: &[u8; 128]) -> G1Projective {
    let [u, v] = [0, 64].map(|start| fp_from_wide(&uniform[start..start + 64]));
    let mut point = <G1Projective as group::Group>::identity();
    // SAFETY: references to a point and two field elements.
    unsafe { blst_map_to_g1(point.as_mut(), &u, &v) };
    point
}

/// RFC 9380's map to G2, cofactor cleared, of two field elements of 128 bytes each.
pub(super) fn map_to_g2(uniform: &[u8; 256]) -> G2Projective {
    let fp = |start: usize| fp_from_wide(&uniform[start..start + 64]);
    let [u, v] = [0, 128].map(|start| blst_fp2 { fp: [fp(start), fp(start + 64)] });
    let mut point = <G2Projective as group::Group>::identity();
    // SAFETY: references to a point and two field elements.
    unsafe { blst_map_to_g2(point.as_mut(), &u, &v) };
    point
}

fn decode_status(status: BLST_ERROR) -> Result<(), DecodeError> {
    match status {
        BLST_ERROR::BLST_SUCCESS => Ok(()),
        BLST_ERROR::BLST_POINT_NOT_IN_GROUP => Err(DecodeError::NotInSubgroup),
        _ => Err(DecodeError::NonCanonicalPoint),
    }
}

/// A point of the curve, not yet known to be in G1.
pub(super) fn uncompress_g1(bytes: &[u8; 48]) -> Result<G1Affine, DecodeError> {
    let mut point = G1Affine::default();
    // SAFETY: blst reads exactly 48 bytes.
    decode_status(unsafe { blst_p1_uncompress(point.as_mut(), bytes.as_ptr()) }).map(|()| point)
}

/// A point of the twist, not yet known to be in G2.
pub(super) fn uncompress_g2(bytes: &[u8; 96]) -> Result<G2Affine, DecodeError> {
    let mut point = G2Affine::default();
    // SAFETY: blst reads exactly 96 bytes.
    decode_status(unsafe { blst_p2_uncompress(point.as_mut(), bytes.as_ptr()) }).map(|()| point)
}

/// The line coefficients of one G2 point's Miller loop, in the order that the loop uses them.
pub(super) fn miller_lines(point: &G2Affine) -> Box<[blst_fp6]> {
    let mut lines = vec![blst_fp6::default(); 68].into_boxed_slice();
    // SAFETY: blst writes exactly 68 lines.
    unsafe { blst_precompute_lines(lines.as_mut_ptr(), point.as_ref()) };
    lines
}

pub(super) fn fp12_square(value: &mut blst_fp12) {
    let this = &raw mut *value;
    // SAFETY: a valid pointer, as both output and input.
    unsafe { blst_fp12_sqr(this, this) }
}

pub(super) fn fp12_multiply_by_line(value: &mut blst_fp12, line: &blst_fp6) {
    let this = &raw mut *value;
    // SAFETY: valid pointers; the output aliases an input.
    unsafe { blst_fp12_mul_by_xy00z0(this, this, line) }
}

pub(super) fn fp12_conjugate(mut value: blst_fp12) -> blst_fp12 {
    // SAFETY: a reference to a field element.
    unsafe { blst_fp12_conjugate(&mut value) };
    value
}

pub(super) fn fp12_inverse(value: &blst_fp12) -> blst_fp12 {
    let mut inverse = *value;
    // SAFETY: two references to field elements.
    unsafe { blst_fp12_inverse(&mut inverse, value) };
    inverse
}

/// Raises to the `N`th power of p.
pub(super) fn fp12_frobenius<const N: usize>(value: &blst_fp12) -> blst_fp12 {
    const { assert!(1 <= N && N <= 3) };
    let mut image = *value;
    // SAFETY: two references to field elements, and blst has tables for `N` from 1 to 3.
    unsafe { blst_fp12_frobenius_map(&mut image, value, N) };
    image
}
