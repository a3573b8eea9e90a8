use alloc::vec::Vec;
use core::marker::PhantomData;

use quorate_group::{
    Encoded, Group, Ristretto255, Scalar, Scalar25519, Secret, group::Group as _,
    rand_core::CryptoRng,
};
use quorate_sharing::{Error, Object, PublicKey};
use zeroize::Zeroizing;

use crate::{
    Encryption, Envelope, body::Sealer, ciphertext::Head, scheme::fingerprint, tdh2::Prover,
};

/// Encrypts a message that arrives in pieces. Each call appends ciphertext to `output`.
#[derive(Debug)]
pub struct Encryptor<S: Encryption> {
    key: PublicKey<S>,
    head: Head<S>,
    body: Sealer,
    prover: Option<Prover>,
}

impl<S: Encryption> Encryptor<S> {
    /// Starts a ciphertext. Fails if the label is longer than 65,535 bytes.
    pub fn new<R: CryptoRng + ?Sized>(
        key: &PublicKey<S>,
        label: &[u8],
        rng: &mut R,
        output: &mut Vec<u8>,
    ) -> Result<Self, Error> {
        if label.len() > u16::MAX.into() {
            return Err(Error::Malformed {
                field: "label",
                problem: "it is past the limit of 65535 bytes",
            });
        }
        let r = Secret::new(Scalar25519::sample(rng));
        let shared = Zeroizing::new(*key.point() * r.expose());
        // Public: it goes into the ciphertext.
        let u = Encoded::publish(&Ristretto255::mul_by_generator(r.expose()));
        let (prover, announcement) = S::HAS_PROOF.then(|| Prover::announce(r, rng)).unzip();
        let head = Head {
            recipient: fingerprint(key),
            u,
            announcement,
            label: label.into(),
            scheme: PhantomData,
        };
        output.extend(head.to_bytes());
        let body = Sealer::new(head.key_derivation(key).field(Zeroizing::new(shared.encode())));
        Ok(Self { key: *key, head, body, prover })
    }

    /// Takes the next piece of the message.
    pub fn update(&mut self, piece: &[u8], output: &mut Vec<u8>) {
        self.body.update(piece, output);
    }

    /// Ends the ciphertext.
    pub fn finish(self, output: &mut Vec<u8>) -> Envelope<S> {
        let body_digest = self.body.finish(output);
        let response = self
            .prover
            .map(|prover| prover.respond(&self.head.ciphertext_hash(&self.key, &body_digest)));
        output.extend(response.iter().flat_map(Scalar::encode));
        Envelope { head: self.head, body_digest, response }
    }
}

#[cfg(test)]
mod tests {
    use quorate_sharing::{Scheme, Share};
    use rand::SeedableRng;

    use super::*;
    use crate::{Ciphertext, Tdh2};

    /// So decryption is no check of a share, and the collector is.
    #[test]
    fn an_encryptor_can_fit_the_body_to_a_forged_share() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let ((public, keys), mut bytes) = (Tdh2::deal(1, 1, rng).unwrap(), Vec::new());
        let (key, power) = (public.public_key(), Ristretto255::generator().encode());
        let mut encryptor = Encryptor::new(key, b"", rng, &mut bytes).unwrap();
        encryptor.body = Sealer::new(encryptor.head.key_derivation(key).field(power));
        encryptor.update(b"second", &mut bytes);
        let checked = encryptor.finish(&mut bytes).verify(key).unwrap();

        let mut forged = checked.share(&keys[0]).unwrap().to_bytes();
        forged[33..65].copy_from_slice(&power);
        let forged = [Share::from_bytes(&forged).unwrap()];
        let decryptor = checked.decryptor(&checked.combine_unverified(&public, &forged).unwrap());
        assert_eq!(*decryptor.unwrap().decrypt_all(&bytes).unwrap(), b"second");
        let refused = Tdh2::decrypt(&public, &Ciphertext::from_bytes(&bytes).unwrap(), &forged);
        assert!(matches!(refused, Err(Error::TooFewShares { found: 0, .. })));
    }
}
