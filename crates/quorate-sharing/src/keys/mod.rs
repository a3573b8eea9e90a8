mod adopt;
mod degree;
mod key_set;
mod key_share;
mod whole;

use alloc::vec::Vec;
use core::fmt;

pub use degree::AnyDegree;
pub use key_set::PublicKeySet;
pub use key_share::KeyShare;
use quorate_group::{Encoded, Secret, group::Group as _};
pub use whole::{PublicKey, SecretKey};

use crate::{Dealing, Error, Scheme, Threshold, scheme::ScalarOf, wire::text::exactly};

/// Tells key sets apart: a hash of the scheme, epoch, threshold, public key and public shares.
///
/// The shares of a split secret have one too, which tells splits apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeySetId([u8; Self::LEN]);

impl KeySetId {
    pub(crate) const LEN: usize = 16;

    /// The id's bytes.
    pub fn to_bytes(self) -> [u8; 16] {
        self.0
    }
}

impl From<[u8; 16]> for KeySetId {
    fn from(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }
}

crate::encodings!(public [] KeySetId, |it| it.0, |bytes| exactly("id", bytes).map(Self));

impl fmt::Debug for KeySetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "KeySetId({self})")
    }
}

/// The key set that an object belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Origin {
    pub id: KeySetId,
    pub epoch: u32,
}

impl Origin {
    pub fn require(self, found: Self) -> Result<(), Error> {
        if found.epoch != self.epoch {
            Err(Error::WrongEpoch { expected: self.epoch, found: found.epoch })
        } else if found.id != self.id {
            Err(Error::WrongKeySet { expected: self.id, found: found.id })
        } else {
            Ok(())
        }
    }
}

/// Builds the key set around shares of `secret` that are known to be consistent.
pub(crate) fn deal<S: Scheme>(
    secret: &SecretKey<S>,
    threshold: Threshold,
    shares: Vec<Secret<ScalarOf<S>>>,
) -> Result<Dealing<S>, Error> {
    // Public: these are the public shares.
    let points = shares.iter().map(|share| S::KeyGroup::mul_by_generator(share.expose()));
    let public =
        PublicKeySet::new(0, threshold, secret.public_key(), Encoded::publish_all(points))?;
    let key = |(index, share)| KeyShare::unchecked(&public, index, share);
    let keys = threshold.indices().zip(shares).map(key).collect::<Result<_, _>>()?;
    Ok((public, keys))
}
