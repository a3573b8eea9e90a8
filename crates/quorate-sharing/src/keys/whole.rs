use core::hash::{Hash, Hasher};

use quorate_group::{
    Encoded, Group, Scalar, Secret, declassify_choice, ff::Field, group::Group as _,
    rand_core::CryptoRng,
};
use zeroize::Zeroizing;

use crate::{Error, Scheme, scheme::ScalarOf};

/// The public key that all shares stand behind. It is an ordinary key of its scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicKey<S: Scheme>(pub(super) Encoded<S::KeyGroup>);

impl<S: Scheme> PublicKey<S> {
    /// Reads the standard encoding. The identity is refused.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Encoded::decode(bytes).map(Self).map_err(Error::in_field("public_key"))
    }

    /// The standard encoding.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// The standard encoding, as an array.
    pub fn to_bytes(&self) -> <S::KeyGroup as Group>::Bytes {
        self.0.to_bytes()
    }

    /// The group element.
    pub fn point(&self) -> &S::KeyGroup {
        self.0.point()
    }
}

crate::encodings!(public [S: Scheme] PublicKey<S>, |it| it.as_bytes(), Self::from_bytes);
crate::encodings!(secret [S: Scheme] SecretKey<S>, |it| it.to_bytes(), Self::from_bytes);

#[cfg(feature = "signature")]
impl<S: Scheme> signature::Keypair for SecretKey<S> {
    type VerifyingKey = PublicKey<S>;

    fn verifying_key(&self) -> PublicKey<S> {
        self.public_key()
    }
}

impl<S: Scheme> Hash for PublicKey<S> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_bytes().hash(state);
    }
}

/// A whole secret key, before it is dealt or after it is reconstructed. Never zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SecretKey<S: Scheme>(Secret<ScalarOf<S>>);

impl<S: Scheme> SecretKey<S> {
    /// A fresh key.
    pub fn random<R: CryptoRng + ?Sized>(rng: &mut R) -> Self {
        Self::from_scalar(Secret::new(Scalar::sample(rng)))
            .expect("only a broken random number generator draws zero")
    }

    /// Reads a 32-byte scalar: little-endian for Curve25519, big-endian for the others.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::from_scalar(Secret::new(Scalar::decode(bytes).map_err(Error::in_field("secret"))?))
    }

    /// Refuses zero.
    pub fn from_scalar(scalar: Secret<ScalarOf<S>>) -> Result<Self, Error> {
        // Public: the caller is told whether the key was usable.
        if declassify_choice(scalar.expose().is_zero()) {
            return Err(Error::ZeroSecret);
        }
        Ok(Self(scalar))
    }

    /// What [`Self::from_bytes`] reads.
    pub fn to_bytes(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.0.expose().encode())
    }

    /// The scalar.
    pub fn scalar(&self) -> &Secret<ScalarOf<S>> {
        &self.0
    }

    /// The matching public key.
    pub fn public_key(&self) -> PublicKey<S> {
        // Public: this is the public key.
        PublicKey(Encoded::publish(&S::KeyGroup::mul_by_generator(self.0.expose())))
    }
}
