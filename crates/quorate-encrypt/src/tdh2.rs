//! Shoup and Gennaro's TDH2, as a hybrid scheme.
//!
//! A ciphertext proves that u = r·g and ū = r·ḡ have one logarithm. The challenge covers the label
//! and the whole body, so nothing can be changed or moved to another ciphertext.

use alloc::vec::Vec;

use quorate_group::{
    Encoded, Group, Ristretto255, Scalar, Scalar25519, Secret, Transcript, declassify, ff::Field,
    group::Group as _, rand_core::CryptoRng,
};
use quorate_sharing::{
    Error, KeyShare, PublicKey, Share,
    internal::{Sink, Source, find_invalid},
};

use crate::{Checked, Ciphertext, Envelope, scheme::encryption_scheme};

/// Threshold encryption that is secure against chosen ciphertexts, labelled, and checkable by
/// anyone. Its methods are those of [`Encryption`](crate::Encryption).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tdh2 {}

encryption_scheme!(Tdh2, Tdh2, has_proof: true);

impl Tdh2 {
    /// One party's decryption share, only for a valid ciphertext with this label.
    pub fn share_for_label(
        key: &KeyShare<Self>,
        label: impl AsRef<[u8]>,
        ciphertext: &Ciphertext<Self>,
    ) -> Result<Share<Self>, Error> {
        let checked = ciphertext.envelope().verify(key.public_key())?;
        if ciphertext.label() == label.as_ref() {
            checked.share(key)
        } else {
            Err(Error::WrongLabel)
        }
    }

    /// [`Envelope::verify`] for many ciphertexts, with all their proofs in one multiplication.
    pub fn verify_batch(
        key: &PublicKey<Self>,
        envelopes: &[&Envelope<Self>],
    ) -> Vec<Result<Checked<Self>, Error>> {
        let (mut positions, mut claims) = (Vec::new(), Vec::new());
        let provisional = |(position, envelope): (usize, &&Envelope<Self>)| {
            let (checked, claim) = envelope.unproven(key)?;
            claims.push(claim.ok_or(Error::InvalidCiphertext)?);
            positions.push(position);
            Ok(checked)
        };
        let mut verdicts: Vec<_> = envelopes.iter().enumerate().map(provisional).collect();
        for invalid in find_invalid(&claims, all_valid) {
            verdicts[positions[invalid]] = Err(Error::InvalidCiphertext);
        }
        verdicts
    }
}

/// ḡ, whose logarithm nobody knows.
fn second_generator() -> Ristretto255 {
    Group::hash_to_group(
        b"QUORATE-V1-TDH2-with-ristretto255_XMD:SHA-512_R255MAP_RO_",
        b"second generator",
    )
}

fn challenge(ciphertext_hash: &[u8; 32]) -> Scalar25519 {
    Transcript::new("tdh2/challenge").field(ciphertext_hash).scalar()
}

/// ū = r·ḡ, w = s·g and w̄ = s·ḡ. The paper sends the challenge in place of w and w̄, but then
/// proofs could not be checked together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Announcement {
    u_bar: Encoded<Ristretto255>,
    w: Encoded<Ristretto255>,
    w_bar: Encoded<Ristretto255>,
}

impl Announcement {
    pub fn write(&self, sink: &mut impl Sink) {
        sink.bytes("u_bar", self.u_bar.as_bytes());
        sink.bytes("w", self.w.as_bytes());
        sink.bytes("w_bar", self.w_bar.as_bytes());
    }

    pub fn read(source: &mut impl Source) -> Result<Self, Error> {
        Ok(Self {
            u_bar: source.point("u_bar")?,
            w: source.point("w")?,
            w_bar: source.point("w_bar")?,
        })
    }
}

#[derive(Debug)]
pub(crate) struct Prover {
    r: Secret<Scalar25519>,
    s: Secret<Scalar25519>,
}

impl Prover {
    pub fn announce<R: CryptoRng + ?Sized>(
        r: Secret<Scalar25519>,
        rng: &mut R,
    ) -> (Self, Announcement) {
        let (s, generator) = (Secret::new(Scalar25519::sample(rng)), second_generator());
        // Public: these go into the ciphertext.
        let announcement = Announcement {
            u_bar: Encoded::publish(&(generator * r.expose())),
            w: Encoded::publish(&Ristretto255::mul_by_generator(s.expose())),
            w_bar: Encoded::publish(&(generator * s.expose())),
        };
        (Self { r, s }, announcement)
    }

    /// f = s + r·e.
    pub fn respond(self, ciphertext_hash: &[u8; 32]) -> Scalar25519 {
        // Public: it goes into the ciphertext, and s hides r.
        declassify(challenge(ciphertext_hash) * self.r.expose() + self.s.expose())
    }
}

/// That f·g = w + e·u and f·ḡ = w̄ + e·ū.
pub(crate) struct Claim {
    pub u: Ristretto255,
    pub announcement: Announcement,
    pub hash: [u8; 32],
    pub response: Scalar25519,
}

pub(crate) fn all_valid(claims: &[Claim]) -> bool {
    let mut batch = Transcript::new("tdh2/batch");
    for claim in claims {
        batch.append(claim.hash);
        batch.append(claim.response.encode());
    }
    let mut weights = batch.squeeze();
    let (mut on_first, mut on_second) = (Scalar25519::ZERO, Scalar25519::ZERO);
    let mut terms = Vec::with_capacity(4 * claims.len() + 2);
    for Claim { u, announcement: Announcement { u_bar, w, w_bar }, hash, response } in claims {
        let (a, b, e): (Scalar25519, Scalar25519, _) =
            (weights.weight(), weights.weight(), challenge(hash));
        terms.extend([(a, *w.point()), (a * e, *u), (b, *w_bar.point()), (b * e, *u_bar.point())]);
        on_first -= a * response;
        on_second -= b * response;
    }
    terms.extend([(on_first, Ristretto255::generator()), (on_second, second_generator())]);
    Ristretto255::vartime_msm(terms).is_identity().into()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// Changing a ciphertext changes its challenge, which hides whether each equation is checked.
    #[test]
    fn each_equation_must_hold() {
        let (r, rng) = (Scalar25519::from(5), &mut rand_chacha::ChaCha8Rng::seed_from_u64(1));
        let (prover, announcement) = Prover::announce(Secret::new(r), rng);
        let (hash, u) = ([1; 32], Ristretto255::mul_by_generator(&r));
        let response = prover.respond(&hash);
        assert!(all_valid(&[Claim { u, announcement, hash, response }]));
        assert!(!all_valid(&[Claim { u: u.double(), announcement, hash, response }]));
        let announcement = Announcement { u_bar: announcement.w, ..announcement };
        assert!(!all_valid(&[Claim { u, announcement, hash, response }]));
    }
}
