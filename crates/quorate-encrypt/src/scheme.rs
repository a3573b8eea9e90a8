use alloc::vec::Vec;

use quorate_group::{Ristretto255, Transcript, rand_core::CryptoRng};
use quorate_sharing::{
    Combined, Error, KeyShare, PublicKey, PublicKeySet, Share, ShareScheme,
    internal::{Dleq, Origin},
};
use zeroize::Zeroizing;

use crate::{Ciphertext, DecryptionKey, Encryptor};

/// Threshold encryption of bytes, on ristretto255. Every decryption share carries a proof.
///
/// Whoever holds `k` shares of a ciphertext can read it, so send them only to who should. These
/// calls check the ciphertext each time; [`Envelope::verify`](crate::Envelope::verify) does it once.
pub trait Encryption:
    ShareScheme<KeyGroup = Ristretto255, Check = Dleq<Ristretto255>, Output = DecryptionKey<Self>>
{
    /// Whether a ciphertext proves that its maker knows its randomness.
    #[doc(hidden)]
    const HAS_PROOF: bool;

    /// Encrypts `message`. The `label`, of up to 65,535 bytes, is public, and says what the
    /// ciphertext is for. The message's length is public too.
    fn encrypt<R: CryptoRng + ?Sized>(
        key: &PublicKey<Self>,
        label: impl AsRef<[u8]>,
        message: impl AsRef<[u8]>,
        rng: &mut R,
    ) -> Result<Ciphertext<Self>, Error> {
        let mut bytes = Vec::new();
        let mut encryptor = Encryptor::new(key, label.as_ref(), rng, &mut bytes)?;
        encryptor.update(message.as_ref(), &mut bytes);
        Ok(Ciphertext { envelope: encryptor.finish(&mut bytes), bytes })
    }

    /// One party's decryption share, unless the ciphertext is invalid or for another key.
    ///
    /// This takes any label. [`Tdh2::share_for_label`](crate::Tdh2::share_for_label) takes only one.
    fn share(key: &KeyShare<Self>, ciphertext: &Ciphertext<Self>) -> Result<Share<Self>, Error> {
        ciphertext.envelope().verify(key.public_key())?.share(key)
    }

    /// The message, if `k` of the shares are good.
    ///
    /// Whoever made a valid ciphertext can still have filled it with garbage. Then every set of
    /// good shares gives [`Error::DecryptionFailed`].
    fn decrypt(
        keys: &PublicKeySet<Self>,
        ciphertext: &Ciphertext<Self>,
        shares: &[Share<Self>],
    ) -> Result<Combined<Zeroizing<Vec<u8>>>, Error> {
        let checked = ciphertext.envelope().verify(keys.public_key())?;
        let combined = checked.collector(keys)?.combine(shares)?;
        let message = checked.decryptor(&combined.value)?.decrypt_all(ciphertext.as_bytes())?;
        Ok(combined.map(|_| message))
    }
}

/// What a ciphertext has in place of a key set's id: it opens under every sharing of its key.
pub(crate) fn fingerprint<S: Encryption>(key: &PublicKey<S>) -> Origin {
    let id = Transcript::new("public-key").field(S::ID.name()).field(key.as_bytes()).digest();
    Origin { id: id.into(), epoch: 0 }
}

macro_rules! encryption_scheme {
    ($name:ident, $id:ident, has_proof: $has_proof:literal) => {
        impl quorate_sharing::internal::Sealed for $name {}

        impl quorate_sharing::Scheme for $name {
            const ID: quorate_sharing::SchemeId = quorate_sharing::SchemeId::$id;
            type KeyGroup = Ristretto255;
        }

        impl quorate_sharing::ShareScheme for $name {
            type Output = crate::DecryptionKey<Self>;
            type Check = quorate_sharing::internal::Dleq<Ristretto255>;
            const SUBJECT: &'static str = "ciphertext";

            fn output(
                base: &quorate_sharing::internal::Base<Self>,
                power: Ristretto255,
            ) -> Self::Output {
                crate::DecryptionKey::new(base, power)
            }
        }

        impl crate::Encryption for $name {
            const HAS_PROOF: bool = $has_proof;
        }
    };
}
pub(crate) use encryption_scheme;
