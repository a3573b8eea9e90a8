use quorate_group::{Group, ff::Field};
use quorate_sharing::PublicKey;

use super::{
    Ciphersuite,
    suites::{ScalarOf, is_negated},
};

/// The key that a signature will verify under: a key set's own, or for Taproot a tweak of it.
///
/// All signers and the coordinator must use the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutputKey<S: Ciphersuite> {
    pub(super) internal: PublicKey<S>,
    /// `factor * internal + offset * generator`. Key shares change in the same way.
    output: PublicKey<S>,
    pub(super) factor: ScalarOf<S>,
    pub(super) offset: ScalarOf<S>,
}

impl<S: Ciphersuite> OutputKey<S> {
    /// What verifiers need.
    pub fn public_key(&self) -> &PublicKey<S> {
        &self.output
    }

    #[cfg(feature = "secp256k1")]
    pub(super) fn tweaked(
        internal: &PublicKey<S>,
        tweak: ScalarOf<S>,
    ) -> Result<Self, quorate_sharing::Error> {
        use quorate_group::group::Group as _;

        let even = Self::from(internal);
        let sum = *even.output.point() + S::KeyGroup::mul_by_generator(&tweak);
        let output = PublicKey::from_bytes(sum.encode().as_ref())?;
        Ok(Self { output, offset: tweak, ..even }.with_even_y())
    }

    fn with_even_y(self) -> Self {
        if !is_negated::<S>(self.output.as_bytes()) {
            return self;
        }
        let output = PublicKey::from_bytes((-*self.output.point()).encode().as_ref())
            .expect("the negation of a key is a key");
        Self { output, factor: -self.factor, offset: -self.offset, ..self }
    }
}

impl<S: Ciphersuite> From<&PublicKey<S>> for OutputKey<S> {
    fn from(key: &PublicKey<S>) -> Self {
        Self { internal: *key, output: *key, factor: Field::ONE, offset: Field::ZERO }.with_even_y()
    }
}
