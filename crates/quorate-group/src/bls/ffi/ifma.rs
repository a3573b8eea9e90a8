//! The way into [`lanes`], whose code is safe but needs a processor with AVX-512 IFMA.

use blst::{blst_fp, blst_fp12};

use super::Coordinate;
#[cfg(all(target_arch = "x86_64", not(quorate_no_ifma)))]
use crate::bls::lanes;
use crate::bls::{msm::Affine, pairing::Term};

/// Proof that the processor has the instructions.
#[derive(Clone, Copy)]
pub(in crate::bls) struct Ifma(());

#[cfg(test)]
std::thread_local! {
    /// Lets a test take the path of other processors.
    pub(in crate::bls) static DISABLED: core::cell::Cell<bool> = const { core::cell::Cell::new(false) };
}

#[cfg(all(target_arch = "x86_64", not(quorate_no_ifma)))]
impl Ifma {
    pub fn detect() -> Option<Self> {
        #[cfg(test)]
        if DISABLED.get() {
            return None;
        }
        use std::is_x86_feature_detected as has;
        (has!("avx512f") && has!("avx512dq") && has!("avx512ifma")).then_some(Self(()))
    }

    /// See [`lanes::add_pairs`].
    pub fn add_pairs<F: Coordinate>(self, points: &mut [Affine<F>], pairs: &[(usize, usize)]) {
        // SAFETY: `self` exists only if the features were detected.
        unsafe {
            if F::DEGREE == 1 {
                lanes::add_pairs::<F, 1>(points, pairs)
            } else {
                lanes::add_pairs::<F, 2>(points, pairs)
            }
        }
    }

    /// See [`lanes::raise_for_roots`].
    pub fn raise_for_roots(self, values: &mut [blst_fp]) {
        // SAFETY: `self` exists only if the features were detected.
        unsafe { lanes::raise_for_roots(values) }
    }

    /// See [`lanes::miller_loop`].
    pub fn miller_loop(self, terms: &[Term]) -> blst_fp12 {
        // SAFETY: `self` exists only if the features were detected.
        unsafe { lanes::miller_loop(terms) }
    }

    /// See [`lanes::raise_to_z`].
    pub fn raise_to_z(self, value: &blst_fp12) -> blst_fp12 {
        // SAFETY: `self` exists only if the features were detected.
        unsafe { lanes::raise_to_z(value) }
    }
}

#[cfg(not(all(target_arch = "x86_64", not(quorate_no_ifma))))]
impl Ifma {
    pub fn detect() -> Option<Self> {
        None
    }

    pub fn add_pairs<F: Coordinate>(self, _: &mut [Affine<F>], _: &[(usize, usize)]) {
        unreachable!("never detected")
    }

    pub fn raise_for_roots(self, _: &mut [blst_fp]) {
        unreachable!("never detected")
    }

    pub fn miller_loop(self, _: &[Term]) -> blst_fp12 {
        unreachable!("never detected")
    }

    pub fn raise_to_z(self, _: &blst_fp12) -> blst_fp12 {
        unreachable!("never detected")
    }
}
