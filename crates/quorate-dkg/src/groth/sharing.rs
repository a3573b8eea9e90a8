//! The proof of correct sharing: each receiver's chunks add up to its value of the committed
//! polynomial.
//!
//! With `R = Σ Bʲ·R_j` and `C_i = Σ Bʲ·C_ij`, a challenge `x` folds all receivers into one. A
//! Schnorr proof then shows that `R = r·g`, that `Σ xⁱ·C_i = r·Σ xⁱ·ek_i + s·g`, and that the
//! commitment gives the same `s`.

use alloc::{vec, vec::Vec};

use quorate_group::{Group, Scalar, Squeeze, Transcript, ff::Field, group::Group as _};
use quorate_sharing::Index;
use zeroize::Zeroizing;

use super::{
    Equations,
    chunks::{CHUNKS, place_values},
    decode_scalars, image, inner_product, powers, put_points, put_scalar, random_scalars, split,
};
use crate::Digest;

/// `F` and `Y`; `A`; `z_r` and `z_a`.
fn lengths<G: Group>() -> [usize; 3] {
    [2 * G::Cipher::ENCODED_LEN, G::ENCODED_LEN, 2 * 32]
}

pub(super) fn len<G: Group>() -> usize {
    lengths::<G>().iter().sum()
}

pub(super) fn sections<G: Group>(bytes: &[u8]) -> Option<[&[u8]; 3]> {
    split(bytes, lengths::<G>())
}

/// `xⁱ`, for each receiver.
fn folding<F: Scalar>(statement: &Digest, n: usize) -> Vec<F> {
    powers(Transcript::new("dkg/sharing/fold").field(statement).scalar(), n)
}

fn challenge<F: Scalar>(statement: &Digest, f_and_y: &[u8], a: &[u8]) -> F {
    Transcript::new("dkg/sharing").field(statement).field(f_and_y).field(a).scalar()
}

/// Appends the proof, given each receiver's value and each chunk's randomness.
pub(super) fn prove<G: Group>(
    statement: &Digest,
    receivers: &[(Index, G::Cipher)],
    (values, randomness): (&[G::Scalar], &[G::Scalar]),
    coins: &mut Squeeze,
    output: &mut Vec<u8>,
) {
    let folding = folding(statement, receivers.len());
    let keys = receivers.iter().map(|(_, key)| *key);
    let folded_key = G::Cipher::vartime_msm(folding.iter().copied().zip(keys));
    let r = Zeroizing::new(inner_product(randomness, &place_values()));
    let s = Zeroizing::new(inner_product(values, &folding));

    let (nonces, start) = (random_scalars::<G::Scalar>(2, coins), output.len());
    let (rho, alpha) = (&nonces[0], &nonces[1]);
    // Public: it is made to be sent.
    let y = (folded_key * rho + G::Cipher::mul_by_generator(alpha)).publish();
    put_points(&[image(rho), y], output);
    put_points(&[image::<G>(alpha)], output);

    let (f_and_y, a) = output[start..].split_at(lengths::<G>()[0]);
    let challenge: G::Scalar = challenge(statement, f_and_y, a);
    put_scalar(challenge * *r + rho, output);
    put_scalar(challenge * *s + alpha, output);
}

pub(super) struct Proof<'a, G: Group> {
    sections: [&'a [u8]; 3],
    f: G::Cipher,
    y: G::Cipher,
    a: G,
    z_r: G::Scalar,
    z_a: G::Scalar,
}

impl<'a, G: Group> Proof<'a, G> {
    /// `points` gives those of the first section.
    pub fn read(
        sections: [&'a [u8]; 3],
        points: &mut impl Iterator<Item = G::Cipher>,
    ) -> Option<Self> {
        let (f, y, a) = (points.next()?, points.next()?, G::decode(sections[1]).ok()?);
        let [z_r, z_a] = decode_scalars(sections[2])?.try_into().ok()?;
        Some(Self { sections, f, y, a, z_r, z_a })
    }

    /// Adds the two equations in the cipher group, and says whether the third holds.
    #[must_use]
    pub fn add_to(
        &self,
        statement: &Digest,
        commitment: &[G],
        equations: &mut Equations<'_, G::Cipher>,
    ) -> bool {
        let folding = folding::<G::Scalar>(statement, equations.receivers.len());
        let challenge: G::Scalar = challenge(statement, self.sections[0], self.sections[1]);
        let places = place_values::<G::Scalar>();

        // x'·R + F = z_r·g
        let weight = equations.weight();
        for (sum, place) in equations.randomizers.iter_mut().zip(&places) {
            *sum += weight * challenge * place;
        }
        equations.others.push((weight, self.f));
        equations.generator -= weight * self.z_r;

        // x'·Σ xⁱ·C_i + Y = z_r·Σ xⁱ·ek_i + z_a·g
        let weight = equations.weight();
        let rows = equations.chunks.chunks_mut(CHUNKS).zip(&mut equations.keys);
        for ((row, key), power) in rows.zip(&folding) {
            let factor = weight * challenge * power;
            row.iter_mut().zip(&places).for_each(|(sum, place)| *sum += factor * place);
            *key -= weight * self.z_r * power;
        }
        equations.others.push((weight, self.y));
        equations.generator -= weight * self.z_a;

        // x'·Σ_c (Σ_i xⁱ·index_iᶜ)·A_c + A = z_a·g
        let mut coefficients = vec![G::Scalar::ZERO; commitment.len()];
        for ((index, _), power) in equations.receivers.iter().zip(&folding) {
            let (index, mut term) = (index.to_scalar::<G::Scalar>(), challenge * power);
            for sum in &mut coefficients {
                *sum += term;
                term *= index;
            }
        }
        let terms = coefficients.into_iter().zip(commitment.iter().copied());
        let sum = G::vartime_msm(terms.chain([(-self.z_a, G::generator())]));
        (sum + self.a).is_identity().into()
    }
}
