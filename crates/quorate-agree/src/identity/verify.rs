//! Signatures are checked by the cofactored equation of RFC 8032. It is the only one for which
//! checking a batch and checking one by one always agree, and parties must never differ on
//! whether a signature is valid. ed25519-dalek has only the other, so it signs and we verify.

use std::collections::BTreeMap;

use curve25519_dalek::{
    EdwardsPoint, Scalar, constants::ED25519_BASEPOINT_POINT, edwards::CompressedEdwardsY,
};
use sha2::{Digest as _, Sha512};

use super::IdentityKey;
use crate::parts::Digest;

/// That s·B = R + k·A, up to points of small order.
pub(crate) struct Claim<'a> {
    key: &'a IdentityKey,
    r: EdwardsPoint,
    s: Scalar,
    k: Scalar,
}

impl<'a> Claim<'a> {
    /// `None` if the signature is not even well formed.
    pub fn new(key: &'a IdentityKey, message: &Digest, signature: &[u8]) -> Option<Self> {
        let ([r, s], []) = signature.as_chunks::<32>() else { return None };
        let hash = Sha512::new().chain_update(r).chain_update(key.bytes).chain_update(message.0);
        Some(Self {
            key,
            r: CompressedEdwardsY(*r).decompress_rfc8032()?,
            s: Scalar::from_canonical_bytes(*s).into_option()?,
            k: Scalar::from_bytes_mod_order_wide(&hash.finalize().into()),
        })
    }
}

/// Checks all claims in one multiplication, with weights that are a hash of the claims.
pub(crate) fn all_hold(claims: &[Option<Claim<'_>>]) -> bool {
    let Some(claims) = claims.iter().map(Option::as_ref).collect::<Option<Vec<_>>>() else {
        return false;
    };
    if let [Claim { key, r, s, k }] = claims[..] {
        let expected = EdwardsPoint::vartime_double_scalar_mul_basepoint(k, &-key.point, s);
        return (expected - r).is_small_order();
    }
    let mut hash = Digest::hasher("signature-batch");
    for claim in &claims {
        hash.update(claim.k.as_bytes()).update(claim.s.as_bytes());
    }
    let mut weights = vec![0; 16 * claims.len()];
    hash.finalize_xof().fill(&mut weights);

    let (mut on_base, mut on_keys) = (Scalar::ZERO, BTreeMap::new());
    let mut terms = Vec::with_capacity(2 * claims.len() + 1);
    for (Claim { key, r, s, k }, weight) in claims.into_iter().zip(weights.as_chunks().0) {
        let weight = Scalar::from(u128::from_le_bytes(*weight));
        terms.push((weight, *r));
        on_base -= weight * s;
        on_keys.entry(&key.bytes).or_insert((Scalar::ZERO, key.point)).0 += weight * k;
    }
    terms.extend(on_keys.into_values().chain([(on_base, ED25519_BASEPOINT_POINT)]));
    quorate_group::vartime_edwards_msm(&terms).is_small_order()
}

#[cfg(test)]
mod tests {
    use curve25519_dalek::constants::EIGHT_TORSION;
    use ed25519_dalek::Signature;

    use super::*;
    use crate::{Error, Identity, identity::find_forged};

    #[test]
    fn verdicts_match_ed25519_dalek_when_any_bit_is_flipped() {
        let (identity, message) = (Identity::from_seed(&[7; 32]), Digest([1; 32]));
        let (key, good) = (identity.public_key(), identity.sign(&message.0));
        for bit in 0..=512 {
            let mut signature = good;
            if let Some(byte) = signature.get_mut(bit / 8) {
                *byte ^= 1 << (bit % 8);
            }
            let expected = identity.0.verify(&message.0, &Signature::from_bytes(&signature));
            assert_eq!(expected.is_ok(), bit == 512);
            let claims = [&good, &signature, &good].map(|bytes| Claim::new(&key, &message, bytes));
            assert_eq!(find_forged(&claims), if expected.is_ok() { vec![] } else { vec![1] });
        }
    }

    #[test]
    fn errors_that_cancel_do_not_pass_a_batch() {
        let (identity, message) = (Identity::from_seed(&[7; 32]), Digest([1; 32]));
        let (key, signature) = (identity.public_key(), identity.sign(&message.0));
        let shifted = |by: Scalar| {
            Claim::new(&key, &message, &signature).map(|claim| Claim { s: claim.s + by, ..claim })
        };
        assert_eq!(find_forged(&[shifted(Scalar::ONE), shifted(-Scalar::ONE)]), [0, 1]);
    }

    #[test]
    fn a_signer_cannot_make_a_signature_that_only_some_batches_accept() {
        let (secret, nonce, message) = (Scalar::from(5u8), Scalar::from(9u8), Digest([1; 32]));
        let key = IdentityKey::on_curve(&EdwardsPoint::mul_base(&secret).compress().0).unwrap();
        for torsion in EIGHT_TORSION {
            let r = (EdwardsPoint::mul_base(&nonce) + torsion).compress().0;
            let k = Claim::new(&key, &message, &[r, [0; 32]].concat()).unwrap().k;
            let signature = [r, (nonce + k * secret).to_bytes()].concat();
            for copies in 1..6 {
                let claims: Vec<_> =
                    (0..copies).map(|_| Claim::new(&key, &message, &signature)).collect();
                assert!(all_hold(&claims));
            }
        }
    }

    #[test]
    fn weak_keys_are_refused() {
        for point in EIGHT_TORSION {
            assert_eq!(IdentityKey::from_bytes(&point.compress().0), Err(Error::InvalidIdentity));
        }
    }
}
