//! Ed25519 keys of parties and clients.

#[cfg(not(quorate_stand_in))]
mod verify;

use core::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
    str::FromStr,
};
use std::sync::Arc;

use curve25519_dalek::{EdwardsPoint, edwards::CompressedEdwardsY};
use ed25519_dalek::SigningKey;
use quorate_group::{Ed25519, Group, declassify, hex, rand_core::CryptoRng};
use quorate_sharing::internal::find_invalid;
use zeroize::Zeroizing;

#[cfg(not(quorate_stand_in))]
pub(crate) use self::verify::{Claim, all_hold};
use crate::Error;
#[cfg(quorate_stand_in)]
pub(crate) use crate::stand_in::{Claim, all_hold};

pub(crate) const SIGNATURE_LEN: usize = 64;

/// A secret Ed25519 key. Wiped when its last clone is dropped, and hidden from `Debug`.
#[derive(Clone)]
pub struct Identity(Arc<SigningKey>);

impl Identity {
    /// A fresh key.
    pub fn generate<R: CryptoRng + ?Sized>(rng: &mut R) -> Self {
        let mut seed = Zeroizing::new([0; 32]);
        rng.fill_bytes(seed.as_mut());
        Self::from_seed(&seed)
    }

    /// The key with this RFC 8032 seed.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        Self(Arc::new(SigningKey::from_bytes(seed)))
    }

    /// The secret seed. Copies made from it are the caller's to wipe.
    pub fn expose_seed(&self) -> &[u8; 32] {
        self.0.as_bytes()
    }

    /// The public key.
    pub fn public_key(&self) -> IdentityKey {
        // Public: this is the public key.
        let bytes = declassify(self.0.verifying_key().to_bytes());
        IdentityKey::on_curve(&bytes).expect("it was encoded from a point")
    }

    /// An ordinary Ed25519 signature. The protocols sign only messages of exactly 32 bytes, so
    /// never sign such a message that someone else chose.
    #[doc(hidden)]
    pub fn sign(&self, message: &[u8]) -> [u8; SIGNATURE_LEN] {
        #[cfg(quorate_stand_in)]
        return crate::stand_in::sign(self.0.verifying_key().as_bytes(), message);
        // Public: this is the signature.
        #[cfg(not(quorate_stand_in))]
        declassify(ed25519_dalek::Signer::sign(&*self.0, message).to_bytes())
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Identity(..)")
    }
}

/// The public key of an [`Identity`].
///
/// ```
/// use quorate_agree::{Identity, IdentityKey};
///
/// let key = Identity::from_seed(&[1; 32]).public_key();
/// assert_eq!(key.to_string().parse::<IdentityKey>(), Ok(key));
/// ```
#[derive(Clone, Copy)]
pub struct IdentityKey {
    bytes: [u8; 32],
    #[cfg_attr(quorate_stand_in, expect(dead_code))]
    point: EdwardsPoint,
}

impl IdentityKey {
    /// Reads the standard encoding. Keys of small order, under which anyone can sign, are refused.
    pub fn from_bytes(bytes: &[u8; 32]) -> Result<Self, Error> {
        Ed25519::decode(bytes).ok().and(Self::on_curve(bytes)).ok_or(Error::InvalidIdentity)
    }

    /// For a key whose weakness could harm only its owner.
    pub(crate) fn on_curve(bytes: &[u8; 32]) -> Option<Self> {
        let point = match cfg!(quorate_stand_in) {
            true => EdwardsPoint::default(),
            false => CompressedEdwardsY(*bytes).decompress()?,
        };
        Some(Self { bytes: *bytes, point })
    }

    /// The standard encoding.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.bytes
    }
}

impl PartialEq for IdentityKey {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl Eq for IdentityKey {}

impl Hash for IdentityKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bytes.hash(state);
    }
}

impl Ord for IdentityKey {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bytes.cmp(&other.bytes)
    }
}

impl PartialOrd for IdentityKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// 64 hex digits.
impl fmt::Display for IdentityKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(&self.bytes))
    }
}

quorate_sharing::serde_encodings!(public [] IdentityKey, |it| it.as_bytes(), |bytes: &[u8]| {
    Self::from_bytes(bytes.try_into().map_err(|_| Error::InvalidIdentity)?)
});
quorate_sharing::serde_encodings!(secret [] Identity, |it| it.expose_seed(), |seed: &[u8]| {
    seed.try_into().map(Self::from_seed).map_err(|_| "a seed has 32 bytes")
});

impl FromStr for IdentityKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let bytes = hex::decode(text).ok().and_then(|bytes| bytes.try_into().ok());
        Self::from_bytes(&bytes.ok_or(Error::InvalidIdentity)?)
    }
}

impl fmt::Debug for IdentityKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "IdentityKey({self})")
    }
}

/// The positions of the claims that are missing or false, in ascending order.
pub(crate) fn find_forged(claims: &[Option<Claim<'_>>]) -> Vec<usize> {
    find_invalid(claims, all_hold)
}
