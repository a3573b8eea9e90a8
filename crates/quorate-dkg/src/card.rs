use core::fmt;

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use quorate_group::{Ed25519, Group, Secret, Transcript, declassify, hex, rand_core::CryptoRng};
use zeroize::Zeroizing;

use crate::{Digest, Error, envelope};

/// A party's one secret in a ceremony. Wiped on drop, and hidden from `Debug`.
///
/// Its signing key, its decryption key and its polynomials all follow from it. With the
/// ceremony's messages it gives the party's share, so **make a new one for each ceremony, and
/// erase it afterwards**.
#[derive(Clone, Debug)]
pub struct CeremonyKey {
    seed: Secret<[u8; 32]>,
    /// Kept, because deriving it costs a scalar multiplication and many envelopes are opened.
    pub(crate) decryption_key: Secret<[u8; 32]>,
    card: Card,
}

impl CeremonyKey {
    /// A fresh key.
    pub fn generate<R: CryptoRng + ?Sized>(rng: &mut R) -> Self {
        let mut seed = Zeroizing::new([0; 32]);
        rng.fill_bytes(seed.as_mut());
        Self::from_seed(&seed)
    }

    /// The key that [`Self::expose_seed`] came from.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let (decryption_key, card) = (Secret::new([0; 32]), Card([[0; 32]; 2]));
        let mut key = Self { seed: Secret::new(*seed), decryption_key, card };
        let public = envelope::derive_keys(key.derive("decrypt"), key.decryption_key.expose_mut());
        // Public: these are the public keys.
        key.card.0 = declassify([key.signing_key().verifying_key().to_bytes(), public]);
        key
    }

    /// The secret seed. Copies made from it are the caller's to wipe.
    pub fn expose_seed(&self) -> &[u8; 32] {
        self.seed.expose()
    }

    /// Its public side.
    pub fn card(&self) -> Card {
        self.card
    }

    /// Proves that whoever goes by `owner` holds this key.
    #[doc(hidden)]
    pub fn endorse(&self, owner: &[u8]) -> [u8; 64] {
        self.sign(&self.card.endorsement(owner))
    }

    /// A secret hash for one purpose.
    pub(crate) fn derive(&self, purpose: &str) -> Transcript {
        Transcript::new("dkg/key").field(self.seed.expose()).field(purpose)
    }

    fn signing_key(&self) -> SigningKey {
        SigningKey::from_bytes(&Zeroizing::new(self.derive("sign").digest()))
    }

    pub(crate) fn sign(&self, digest: &Digest) -> [u8; 64] {
        // Public: this is the signature.
        declassify(self.signing_key().sign(digest).to_bytes())
    }
}

/// The public side of a [`CeremonyKey`]: an Ed25519 key and an X25519 key.
///
/// Whoever's card is in a plan gets that share, so get each from its owner in a way that you trust.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Card([[u8; 32]; 2]);

impl Card {
    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let malformed = |problem| Error::Malformed { what: "card", problem };
        let (&[signing, encryption], []) = bytes.as_chunks() else {
            return Err(malformed("expected 64 bytes"));
        };
        Ed25519::decode(&signing).map_err(|_| malformed("its signing key is not valid"))?;
        Ok(Self([signing, encryption]))
    }

    /// The two keys, joined.
    pub fn to_bytes(&self) -> [u8; 64] {
        core::array::from_fn(|at| self.0[at / 32][at % 32])
    }

    #[doc(hidden)]
    pub fn has_endorsed(&self, owner: &[u8], signature: &[u8; 64]) -> bool {
        self.has_signed(&self.endorsement(owner), signature)
    }

    fn endorsement(&self, owner: &[u8]) -> Digest {
        Transcript::new("dkg/owner").field(self.to_bytes()).field(owner).digest()
    }

    pub(crate) fn encryption_key(&self) -> &[u8; 32] {
        &self.0[1]
    }

    pub(crate) fn has_signed(&self, digest: &Digest, signature: &[u8; 64]) -> bool {
        VerifyingKey::from_bytes(&self.0[0])
            .and_then(|key| key.verify_strict(digest, &Signature::from_bytes(signature)))
            .is_ok()
    }
}

impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Card({})", hex::encode(&self.to_bytes()))
    }
}
