//! Both proofs' equations in the cipher group, as one multi-scalar multiplication.
//!
//! Each equation says that a sum of multiples is zero. They are added up under random weights,
//! which must be drawn after all of the dealing is fixed.

use alloc::{vec, vec::Vec};

use quorate_group::{CipherGroup, Squeeze, ff::Field};
use quorate_sharing::Index;

use super::chunks::{CHUNKS, Ciphertexts};

/// The coefficient of each point so far.
pub(super) struct Equations<'a, C: CipherGroup> {
    pub receivers: &'a [(Index, C)],
    weights: Squeeze,
    pub generator: C::Scalar,
    pub keys: Vec<C::Scalar>,
    pub randomizers: Vec<C::Scalar>,
    pub chunks: Vec<C::Scalar>,
    /// The proofs' own points.
    pub others: Vec<(C::Scalar, C)>,
}

impl<'a, C: CipherGroup> Equations<'a, C> {
    pub fn new(receivers: &'a [(Index, C)], weights: Squeeze) -> Self {
        let zeros = |count| vec![C::Scalar::ZERO; count];
        Self {
            receivers,
            weights,
            generator: C::Scalar::ZERO,
            keys: zeros(receivers.len()),
            randomizers: zeros(CHUNKS),
            chunks: zeros(receivers.len() * CHUNKS),
            others: Vec::new(),
        }
    }

    /// For the next equation.
    pub fn weight(&mut self) -> C::Scalar {
        self.weights.weight()
    }

    pub fn hold(self, ciphertexts: &Ciphertexts<C>) -> bool {
        let mut terms = self.others;
        terms.push((self.generator, C::generator()));
        terms.extend(self.keys.into_iter().zip(self.receivers.iter().map(|(_, key)| *key)));
        terms.extend(self.randomizers.into_iter().zip(ciphertexts.randomizers.iter().copied()));
        terms.extend(self.chunks.into_iter().zip(ciphertexts.chunks.iter().copied()));
        C::vartime_msm(terms).is_identity().into()
    }
}
