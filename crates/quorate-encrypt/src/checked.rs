use alloc::vec::Vec;
use core::marker::PhantomData;

use quorate_group::{Group, Ristretto255, Secret, Transcript};
use quorate_sharing::{Collector, Error, KeyShare, PublicKey, PublicKeySet, Share, internal::Base};
use zeroize::Zeroizing;

use crate::{Decryptor, Encryption, body::Layout};

/// A ciphertext that passed [`Envelope::verify`](crate::Envelope::verify). Nothing else gets shares.
#[derive(Clone, Debug)]
pub struct Checked<S: Encryption> {
    pub(crate) key: PublicKey<S>,
    pub(crate) base: Base<S>,
    pub(crate) key_derivation: Transcript,
    pub(crate) layout: Layout,
}

impl<S: Encryption> Checked<S> {
    fn base_under(&self, key: &PublicKey<S>) -> Result<&Base<S>, Error> {
        if *key == self.key { Ok(&self.base) } else { Err(Error::WrongKey) }
    }

    /// One party's decryption share.
    pub fn share(&self, key: &KeyShare<S>) -> Result<Share<S>, Error> {
        Ok(self.base_under(key.public_key())?.share(key))
    }

    /// Checks one share. A collector does not need this first.
    pub fn verify_share(&self, keys: &PublicKeySet<S>, share: &Share<S>) -> Result<(), Error> {
        self.base_under(keys.public_key())?.verify(keys, share)
    }

    /// Checks shares of any number of ciphertexts at once.
    ///
    /// Fails with [`Error::InvalidInBatch`], which lists every bad entry.
    pub fn verify_share_batch(
        keys: &PublicKeySet<S>,
        entries: &[(&Self, &Share<S>)],
    ) -> Result<(), Error> {
        let with_base =
            |&(checked, share): &(&Self, _)| Ok((*checked.base_under(keys.public_key())?, share));
        Base::verify_batch(keys, &entries.iter().map(with_base).collect::<Result<Vec<_>, Error>>()?)
    }

    /// Collects shares as they arrive.
    pub fn collector(&self, keys: &PublicKeySet<S>) -> Result<Collector<S>, Error> {
        Ok(Collector::new(keys, *self.base_under(keys.public_key())?))
    }

    /// Interpolates the first `k` shares without checking their proofs. **Each must have passed
    /// [`Self::verify_share`] or [`Self::verify_share_batch`].**
    ///
    /// Decryption is no check in their place. The body does not commit to its key, so whoever
    /// encrypted can make it open to a second message under the key that a forged share gives.
    pub fn combine_unverified(
        &self,
        keys: &PublicKeySet<S>,
        shares: &[Share<S>],
    ) -> Result<DecryptionKey<S>, Error> {
        let base = self.base_under(keys.public_key())?;
        Ok(DecryptionKey::new(base, Share::interpolate_unverified(keys, Some(base), shares)?))
    }

    /// Starts decrypting, with what a collector gave for this ciphertext.
    pub fn decryptor(&self, key: &DecryptionKey<S>) -> Result<Decryptor, Error> {
        let shared = Zeroizing::new(key.power_of(&self.base)?.encode());
        Ok(Decryptor::new(self.key_derivation.clone().field(&shared), self.layout))
    }
}

/// What `k` decryption shares give. It opens the one ciphertext that they were made for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecryptionKey<S> {
    context: [u8; 32],
    power: Secret<Ristretto255>,
    scheme: PhantomData<S>,
}

impl<S: Encryption> DecryptionKey<S> {
    pub(crate) fn new(base: &Base<S>, power: Ristretto255) -> Self {
        Self { context: *base.context(), power: Secret::new(power), scheme: PhantomData }
    }

    pub(crate) fn power_of(&self, base: &Base<S>) -> Result<&Ristretto255, Error> {
        if self.context == *base.context() {
            Ok(self.power.expose())
        } else {
            Err(Error::WrongSubject(S::SUBJECT))
        }
    }
}
