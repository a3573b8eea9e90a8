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
