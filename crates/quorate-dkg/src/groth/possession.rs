//! A receiver's ElGamal key, with a Schnorr proof that the owner of one card knows its logarithm.

use quorate_group::{CipherGroup, Scalar, Secret, Transcript};
use zeroize::Zeroizing;

use super::{decode_scalars, image, put_scalar};
use crate::CeremonyKey;

/// The challenge and the response.
pub(crate) const PROOF_LEN: usize = 64;

pub(crate) fn decryption_key<C: CipherGroup>(key: &CeremonyKey) -> Secret<C::Scalar> {
    Secret::new(key.derive("chunks").field([C::CODE]).scalar())
}

fn challenge<C: CipherGroup>(owner: &[u8; 64], key: &[u8], nonce: &C) -> C::Scalar {
    let hash = Transcript::new("dkg/possession").field(owner).field([C::CODE]);
    hash.field(key).field(nonce.encode()).scalar()
}

/// The encryption key, and then the proof.
pub(crate) fn prove<C: CipherGroup>(key: &CeremonyKey) -> alloc::vec::Vec<u8> {
    let secret = decryption_key::<C>(key);
    let nonce = Zeroizing::new(key.derive("possession").field([C::CODE]).scalar::<C::Scalar>());
    let mut bytes = image::<C>(secret.expose()).encode().as_ref().to_vec();
    let challenge = challenge(&key.card().to_bytes(), &bytes, &image::<C>(&nonce));
    bytes.extend(challenge.encode());
    put_scalar(challenge * secret.expose() + *nonce, &mut bytes);
    bytes
}

/// The encryption key in what [`prove`] gave, if that was for this card.
pub(crate) fn verify<C: CipherGroup>(owner: &[u8; 64], bytes: &[u8]) -> Option<C> {
    let (encoded, proof) = bytes.split_at_checked(C::ENCODED_LEN)?;
    let key = C::decode(encoded).ok()?;
    let [claimed, response]: [C::Scalar; 2] = decode_scalars(proof)?.try_into().ok()?;
    let nonce = C::vartime_msm([(response, C::generator()), (-claimed, key)]);
    (challenge(owner, encoded, &nonce) == claimed).then_some(key)
}
