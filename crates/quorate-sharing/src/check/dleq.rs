//! Chaum and Pedersen's proof that two discrete logarithms are equal.
//!
//! With Y = x·g and S = x·h, the prover sends A = s·g, B = s·h and z = s + c·x. Sending (A, B)
//! rather than c costs 32 bytes, and lets any number of proofs be checked in one multiplication.

use alloc::{collections::BTreeMap, vec::Vec};
use core::marker::PhantomData;

use quorate_group::{
    DecodeError, Encoded, Group, Scalar, Secret, Transcript, declassify, ff::Field,
};
use zeroize::Zeroizing;

use super::{Check, Claim, Statement};
use crate::{
    Error,
    wire::{Sink, Source},
};

/// Shares that carry a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dleq<G>(PhantomData<G>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proof<G: Group> {
    a: Encoded<G>,
    b: Encoded<G>,
    z: G::Scalar,
}

/// The whole statement. The context covers the scheme, which fixes g, and the base h.
fn transcript<G: Group, P>(
    domain: &str,
    statement: &Statement<G>,
    claim: &Claim<'_, G, G, P>,
) -> Transcript {
    Transcript::new(domain)
        .field(statement.context)
        .field(claim.index.get().to_be_bytes())
        .field(claim.key.as_bytes())
        .field(claim.point.as_bytes())
}

fn challenge<G: Group, P>(
    statement: &Statement<G>,
    claim: &Claim<'_, G, G, P>,
    a: &Encoded<G>,
    b: &Encoded<G>,
) -> G::Scalar {
    transcript("dleq/challenge", statement, claim).field(a.as_bytes()).field(b.as_bytes()).scalar()
}

type Stated<'a, G> = (&'a Statement<G>, &'a Claim<'a, G, G, Proof<G>>);

impl<G: Group> Dleq<G> {
    /// [`Check::all_valid`] for claims about any number of bases.
    pub(crate) fn all_valid_across(claims: &[Stated<'_, G>]) -> bool {
        let mut hash = Transcript::new("dleq/batch");
        let mut challenges = Vec::with_capacity(claims.len());
        for (statement, claim) in claims {
            let c = challenge(statement, claim, &claim.proof.a, &claim.proof.b);
            hash.append(c.encode());
            hash.append(claim.proof.z.encode());
            challenges.push(c);
        }
        let mut weights = hash.squeeze();

        // The weighted sum of A + c·Y - z·g and of B + c·S - z·h. Each Y and h is one term.
        let (mut on_generator, mut on_keys, mut on_bases) =
            (G::Scalar::ZERO, BTreeMap::new(), BTreeMap::new());
        let mut terms = Vec::with_capacity(4 * claims.len() + 2);
        for ((statement, Claim { key, point, proof, .. }), c) in claims.iter().zip(challenges) {
            let (u, v): (G::Scalar, G::Scalar) = (weights.weight(), weights.weight());
            terms.extend([(u, *proof.a.point()), (v, *proof.b.point()), (v * c, *point.point())]);
            on_generator -= u * proof.z;
            on_keys.entry(key.as_bytes()).or_insert((G::Scalar::ZERO, *key.point())).0 += u * c;
            on_bases.entry(statement.context).or_insert((G::Scalar::ZERO, statement.base)).0 -=
                v * proof.z;
        }
        terms.extend(
            on_keys
                .into_values()
                .chain(on_bases.into_values())
                .chain([(on_generator, G::generator())]),
        );
        G::vartime_msm(terms).is_identity().into()
    }
}

impl<G: Group> Check for Dleq<G> {
    type KeyGroup = G;
    type Group = G;
    type Proof = Proof<G>;
    type Lazy = Encoded<G>;
    type Memo = ();

    fn prove(
        statement: &Statement<G>,
        claim: &Claim<'_, G, G, ()>,
        secret: &Secret<G::Scalar>,
    ) -> Proof<G> {
        // The nonce depends on all that the challenge does, so it never meets two challenges.
        let mut hash = transcript("dleq/nonce", statement, claim);
        hash.append(Zeroizing::new(secret.expose().encode()));
        let nonce = Zeroizing::new(hash.scalar::<G::Scalar>());
        // Public: these three are the proof, which is zero-knowledge.
        let a = Encoded::publish(&G::mul_by_generator(&nonce));
        let b = Encoded::publish(&(statement.base * *nonce));
        let z = declassify(challenge(statement, claim, &a, &b) * secret.expose() + *nonce);
        Proof { a, b, z }
    }

    fn write_proof(proof: &Proof<G>, sink: &mut impl Sink) {
        sink.bytes("proof_a", proof.a.as_bytes());
        sink.bytes("proof_b", proof.b.as_bytes());
        sink.bytes("proof_z", &proof.z.encode());
    }

    fn read_proof(source: &mut impl Source) -> Result<Proof<G>, Error> {
        Ok(Proof {
            a: source.point("proof_a")?,
            b: source.point("proof_b")?,
            z: source.scalar("proof_z")?,
        })
    }

    fn all_valid(statement: &Statement<G>, claims: &[Claim<'_, G, G, Proof<G>>]) -> bool {
        Self::all_valid_across(&claims.iter().map(|claim| (statement, claim)).collect::<Vec<_>>())
    }

    fn decode_lazily(encodings: &[&[u8]]) -> Vec<Result<Encoded<G>, DecodeError>> {
        encodings.iter().copied().map(Encoded::decode).collect()
    }

    fn finish_decoding(point: &Encoded<G>) -> Result<Encoded<G>, DecodeError> {
        Ok(*point)
    }

    fn to_lazy(point: &Encoded<G>) -> Encoded<G> {
        *point
    }
}
