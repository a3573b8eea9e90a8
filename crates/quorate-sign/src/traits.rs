//! The traits of the `signature` crate.

use quorate_sharing::{Error, PublicKey};
use signature::{SignatureEncoding, Verifier};

use crate::frost::{self, Ciphersuite, Frost};

macro_rules! verifiable {
    ($module:ident, $suite:ident) => {
        impl<S: $suite> TryFrom<&[u8]> for $module::Signature<S> {
            type Error = Error;

            fn try_from(bytes: &[u8]) -> Result<Self, Error> {
                Self::from_bytes(bytes)
            }
        }

        impl<S: $suite> From<$module::Signature<S>> for alloc::boxed::Box<[u8]> {
            fn from(signature: $module::Signature<S>) -> Self {
                AsRef::<[u8]>::as_ref(&signature.to_bytes()).into()
            }
        }

        impl<S: $suite> SignatureEncoding for $module::Signature<S> {
            type Repr = alloc::boxed::Box<[u8]>;
        }

        impl<S: $suite> Verifier<$module::Signature<S>> for PublicKey<S> {
            fn verify(
                &self,
                message: &[u8],
                signature: &$module::Signature<S>,
            ) -> Result<(), signature::Error> {
                S::verify(self, message, signature).map_err(|_| signature::Error::new())
            }
        }
    };
}

verifiable!(frost, Ciphersuite);

#[cfg(feature = "bls")]
mod pairings {
    use quorate_sharing::SecretKey;
    use signature::Signer;

    use super::*;
    use crate::bls::{self, Bls};

    verifiable!(bls, Bls);

    impl<S: Bls> Signer<bls::Signature<S>> for SecretKey<S> {
        fn try_sign(&self, message: &[u8]) -> Result<bls::Signature<S>, signature::Error> {
            Ok(S::sign(self, message))
        }
    }
}
