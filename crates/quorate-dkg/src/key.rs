use ed25519_dalek::{Signer, SigningKey};
use quorate_group::{
    CipherGroup, CipherVisitor, Secret, Transcript, declassify, rand_core::CryptoRng,
    visit_cipher_groups,
};
use quorate_sharing::Scheme;
use zeroize::Zeroizing;

use crate::{Card, CipherOf, Digest, Error, envelope, groth::possession};

/// A party's one secret in a ceremony. Wiped on drop, and hidden from `Debug`.
///
/// Its signing key, its decryption keys and its polynomial all follow from it. With the
/// ceremony's messages it gives the party's share, so **make a new one for each ceremony, and
/// erase it afterwards**.
#[derive(Clone, Debug)]
pub struct CeremonyKey {
    seed: Secret<[u8; 32]>,
    /// Kept, because deriving it costs a scalar multiplication and many envelopes are opened.
    pub(crate) envelope_key: Secret<[u8; 32]>,
    card: Card,
}

impl CeremonyKey {
    /// A fresh key, with no name.
    pub fn generate<R: CryptoRng + ?Sized>(rng: &mut R) -> Self {
        let mut seed = Zeroizing::new([0; 32]);
        rng.fill_bytes(seed.as_mut());
        Self::from_seed(&seed)
    }

    /// The key that [`Self::expose_seed`] came from, with no name.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let mut key = Self::with_bare_card(seed);
        visit_cipher_groups(&mut Signing(&mut key));
        key
    }

    /// The same key as version 1 had it, which is also quicker to make.
    #[doc(hidden)]
    pub fn with_bare_card(seed: &[u8; 32]) -> Self {
        let (envelope_key, card) = (Secret::new([0; 32]), Card::bare([[0; 32]; 2]));
        let mut key = Self { seed: Secret::new(*seed), envelope_key, card };
        let public = envelope::derive_keys(key.derive("decrypt"), key.envelope_key.expose_mut());
        // Public: these are the public keys.
        key.card = Card::bare(declassify([key.signing_key().verifying_key().to_bytes(), public]));
        key
    }

    /// The same key, with its owner's name on its card: one line of up to 64 bytes.
    pub fn named(mut self, name: &str) -> Result<Self, Error> {
        let old = self.card;
        self.card = old.unsigned_with_name(name)?;
        if !old.is_signed() {
            visit_cipher_groups(&mut Signing(&mut self));
        }
        old.keys_and_proofs().for_each(|(code, offer)| self.offer(code, offer));
        Ok(self)
    }

    /// The same key, with a card that also serves in plans of `S`. Only the schemes on secp256k1
    /// and P-256 need this. A key's JSON file does not keep it: call this again, for the same card.
    #[must_use]
    pub fn also_for<S: Scheme>(mut self) -> Self {
        if self.card.keys_and_proofs().all(|(code, _)| code != CipherOf::<S>::CODE) {
            Signing(&mut self).visit::<CipherOf<S>>();
        }
        self
    }

    /// The secret seed. Copies made from it are the caller's to wipe.
    pub fn expose_seed(&self) -> &[u8; 32] {
        self.seed.expose()
    }

    /// The seed, and then the [signed card](Card::to_signed_bytes).
    pub fn to_bytes(&self) -> Zeroizing<alloc::vec::Vec<u8>> {
        [self.expose_seed(), &self.card.to_signed_bytes()[..]].concat().into()
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let malformed = |problem| Error::Malformed { what: "ceremony key", problem };
        let (seed, card) = bytes.split_first_chunk().ok_or(malformed("it is truncated"))?;
        let (key, card) = (Self::with_bare_card(seed), Card::from_bytes(card)?);
        if key.card != card {
            return Err(malformed("the seed does not belong to its card"));
        }
        Ok(Self { card, ..key })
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

    /// The secret of its card's Ed25519 key.
    #[doc(hidden)]
    pub fn signing_seed(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.derive("sign").digest())
    }

    fn signing_key(&self) -> SigningKey {
        SigningKey::from_bytes(&self.signing_seed())
    }

    pub(crate) fn sign(&self, digest: &Digest) -> [u8; 64] {
        // Public: this is the signature.
        declassify(self.signing_key().sign(digest).to_bytes())
    }

    /// Puts any key and proof on the card.
    pub(crate) fn offer(&mut self, code: u8, key_and_proof: &[u8]) {
        let signature = self.sign(&self.card.offer_digest(code, key_and_proof));
        self.card.put_offer(code, &[key_and_proof, &signature].concat());
    }
}

/// Puts an ElGamal key for each group on the card.
struct Signing<'a>(&'a mut CeremonyKey);

impl CipherVisitor for Signing<'_> {
    fn visit<C: CipherGroup>(&mut self) {
        let offer = possession::prove::<C>(self.0);
        self.0.offer(C::CODE, &offer);
    }
}

quorate_sharing::serde_encodings!(secret [] CeremonyKey, |it| it.to_bytes(), Self::from_bytes);
