//! Feldman's verifiable sharing: a secret polynomial, and public commitments to its coefficients.
//!
//! The first commitment is the secret times the generator, so the secret must be unguessable.
//!
//! ```
//! use quorate_group::{Ristretto255, Scalar, Secret};
//! use quorate_sharing::{Index, Threshold, feldman::Polynomial};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let polynomial = Polynomial::random(&Secret::new(Scalar::sample(rng)), Threshold::new(2, 3)?, rng);
//! let (commitment, one, two) = (polynomial.commit::<Ristretto255>(), Index::new(1)?, Index::new(2)?);
//! commitment.verify_share(one, &polynomial.share(one))?;
//! assert!(commitment.verify_share(one, &polynomial.share(two)).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use alloc::vec::Vec;

use quorate_group::{Group, Scalar, Secret, declassify_choice, rand_core::CryptoRng};

use crate::{Error, Index, Threshold};

/// A secret polynomial with `k` coefficients, constant term first.
#[derive(Clone, Debug)]
pub struct Polynomial<F: Scalar>(Secret<Vec<F>>);

impl<F: Scalar> Polynomial<F> {
    /// A polynomial with `secret` at zero and every other coefficient uniform, zero included.
    pub fn random<R: CryptoRng + ?Sized>(
        secret: &Secret<F>,
        threshold: Threshold,
        rng: &mut R,
    ) -> Self {
        let mut coefficients = Vec::with_capacity(threshold.k());
        coefficients.push(*secret.expose());
        coefficients.extend((1..threshold.k()).map(|_| F::sample(rng)));
        Self(Secret::new(coefficients))
    }

    /// Takes from 1 to 65,535 coefficients, constant term first.
    pub fn from_coefficients(coefficients: Vec<F>) -> Result<Self, Error> {
        let polynomial = Self(Secret::new(coefficients));
        Threshold::new(polynomial.k(), polynomial.k())?;
        Ok(polynomial)
    }

    /// How many shares determine the polynomial.
    pub fn k(&self) -> usize {
        self.0.expose().len()
    }

    /// The value at zero.
    pub fn secret(&self) -> Secret<F> {
        Secret::new(self.0.expose()[0])
    }

    /// One party's share.
    pub fn share(&self, index: Index) -> Secret<F> {
        let x: F = index.to_scalar();
        Secret::new(self.0.expose().iter().rev().fold(F::ZERO, |value, next| value * x + next))
    }

    /// Each coefficient times the generator.
    pub fn commit<G: Group<Scalar = F>>(&self) -> Commitment<G> {
        // Public: a commitment is made to be published.
        Commitment(self.0.expose().iter().map(|c| G::mul_by_generator(c).publish()).collect())
    }
}

/// The public image of a [`Polynomial`]. Any of its points may be the identity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Commitment<G: Group>(Vec<G>);

impl<G: Group> Commitment<G> {
    /// Takes exactly `k` points, so that a dealer cannot change the threshold.
    pub fn new(points: Vec<G>, threshold: Threshold) -> Result<Self, Error> {
        if points.len() != threshold.k() {
            return Err(Error::Malformed { field: "commitment", problem: "it must have k points" });
        }
        Ok(Self(points))
    }

    /// Reads what [`Self::to_bytes`] wrote. Its length gives `k`, so check that.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let encodings = bytes.chunks(G::ENCODED_LEN);
        Threshold::new(encodings.len(), encodings.len())?;
        let points = encodings.map(G::vartime_decode_or_identity).collect::<Result<_, _>>();
        points.map(Self).map_err(Error::in_field("commitment"))
    }

    /// The points' standard encodings, joined.
    pub fn to_bytes(&self) -> Vec<u8> {
        G::encode_all(&self.0).iter().flat_map(AsRef::as_ref).copied().collect()
    }

    /// The points, constant term first.
    pub fn points(&self) -> &[G] {
        &self.0
    }

    /// One party's share times the generator.
    pub fn public_share(&self, index: Index) -> G {
        vartime_evaluate(self.0.iter().copied(), index)
    }

    /// Checks a share that a dealer handed over.
    pub fn verify_share(&self, index: Index, share: &Secret<G::Scalar>) -> Result<(), Error> {
        let matches = G::mul_by_generator(share.expose()).ct_eq(&self.public_share(index));
        // Public: the caller is told whether the share was good.
        if declassify_choice(matches) { Ok(()) } else { Err(Error::InvalidShare(index)) }
    }
}

crate::encodings!(public [G: Group] Commitment<G>, |it| it.to_bytes(), Self::from_bytes);

/// The polynomial with these coefficients, constant term first, at `x`. An index has so few bits
/// that Horner's rule beats a multi-scalar multiplication.
#[doc(hidden)]
pub fn vartime_evaluate<G: Group>(coefficients: impl DoubleEndedIterator<Item = G>, x: Index) -> G {
    let times_x = |point: G| {
        let bits = (0..x.get().ilog2()).rev().map(|bit| x.get() >> bit & 1 == 1);
        bits.fold(
            point,
            |product, is_set| if is_set { product.double() + point } else { product.double() },
        )
    };
    coefficients.rev().reduce(|value, next| times_x(value) + next).unwrap_or(G::identity())
}
