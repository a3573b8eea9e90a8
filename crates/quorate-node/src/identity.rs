use std::fmt;

use ed25519_dalek::{Signer, SigningKey};
use quorate_files::{Document, FileError, JsonWriter};
use quorate_group::{Ed25519, Group, rand_core::CryptoRng};
use quorate_sharing::internal::Sink;
use zeroize::Zeroizing;

/// An Ed25519 public key, by which the other members know a node.
pub(crate) type IdentityKey = [u8; 32];

/// A node's Ed25519 key.
pub(crate) struct Identity(Box<SigningKey>);

impl Identity {
    const FORMAT: &str = "identity";

    pub fn generate<R: CryptoRng + ?Sized>(rng: &mut R) -> Self {
        let mut seed = Zeroizing::new([0; 32]);
        rng.fill_bytes(seed.as_mut());
        Self(Box::new(SigningKey::from_bytes(&seed)))
    }

    pub fn public_key(&self) -> IdentityKey {
        self.0.verifying_key().to_bytes()
    }

    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.0.sign(message).to_bytes()
    }

    pub fn to_json(&self) -> Zeroizing<Vec<u8>> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("identity", &self.public_key());
        writer.secret(self.0.as_bytes());
        writer.finish().into()
    }

    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        let seed = document.secret()?;
        let key = SigningKey::try_from(seed.as_slice());
        let identity =
            Self(Box::new(key.map_err(|_| FileError::field("secret", "expected 32 bytes"))?));
        if identity.public_key() != read_identity_key(document)? {
            return Err(FileError::field(
                "secret",
                "it does not match the identity stored with it",
            ));
        }
        Ok(identity)
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Identity(..)")
    }
}

/// Reads the field `identity`. Keys of small order, under which anyone can sign, are refused.
pub(crate) fn read_identity_key(document: &Document) -> Result<IdentityKey, FileError> {
    let key = document.hex_array("identity")?;
    Ed25519::decode(&key).map_err(|error| FileError::field("identity", error))?;
    Ok(key)
}
