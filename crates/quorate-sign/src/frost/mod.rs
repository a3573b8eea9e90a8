//! FROST (RFC 9591): Schnorr signatures in two rounds.
//!
//! | ciphersuite | signatures | feature |
//! |---|---|---|
//! | [`FrostEd25519`] | ordinary Ed25519 | |
//! | [`FrostRistretto255`] | the RFC's | |
//! | `FrostP256` | the RFC's, not ECDSA | `p256` |
//! | `FrostSecp256k1` | the RFC's, not ECDSA | `secp256k1` |
//! | `FrostSecp256k1Tr` | BIP 340, for Bitcoin's Taproot | `secp256k1` |
//!
//! At least `k` signers each [`commit`](Frost::commit). Each then [`sign`](Frost::sign)s with the
//! same list of commitments, and anyone [`combine`](Frost::combine)s. Everyone on the list must
//! sign: a cheater is named, and the others start again without it, which [`roast`] does for them.
//!
//! ```
//! use quorate_sharing::Scheme;
//! use quorate_sign::frost::{Frost, FrostEd25519 as Ed};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = Ed::deal(2, 3, rng)?;
//! let ((first, a), (second, b)) = (Ed::commit(&keys[0], rng), Ed::commit(&keys[2], rng));
//! let shares = [Ed::sign(&keys[0], first, "hi", &[a, b])?, Ed::sign(&keys[2], second, "hi", &[a, b])?];
//! let signature = Ed::combine(&public, "hi", &[a, b], &shares)?.value;
//! Ed::verify(public.public_key(), "hi", &signature)?;
//! # Ok::<(), quorate_sharing::Error>(())
//! ```
//!
//! Nonces that sign twice give the key share away, so signing consumes them:
//!
//! ```compile_fail,E0382
//! # use quorate_sharing::Scheme;
//! # use quorate_sign::frost::{Frost, FrostEd25519 as Ed};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//! # let (_, keys) = Ed::deal(1, 1, rng).unwrap();
//! let (nonces, commitment) = Ed::commit(&keys[0], rng);
//! let once = Ed::sign(&keys[0], nonces, "one", &[commitment]);
//! let twice = Ed::sign(&keys[0], nonces, "two", &[commitment]);
//! ```
//!
//! ```compile_fail,E0599
//! # use quorate_sign::frost::{FrostEd25519, Nonces};
//! fn copy(nonces: Nonces<FrostEd25519>) -> Nonces<FrostEd25519> {
//!     nonces.clone()
//! }
//! ```

mod nonces;
mod output_key;
pub mod roast;
mod session;
mod signature;
mod suites;

pub use nonces::{Commitment, Nonces, StoredNonces};
pub use output_key::OutputKey;
use quorate_group::{Scalar25519, group, rand_core::CryptoRng};
use quorate_sharing::{Combined, Error, KeyShare, PublicKey, PublicKeySet, Scheme};
pub use session::Session;
pub use signature::{Signature, SignatureShare, Verifier};
#[cfg(feature = "p256")]
pub use suites::FrostP256;
pub use suites::{Ciphersuite, FrostEd25519, FrostRistretto255};
#[cfg(feature = "secp256k1")]
pub use suites::{FrostSecp256k1, FrostSecp256k1Tr};

impl<S: Ciphersuite> Frost<suites::ScalarOf<S>, S::SignatureBytes> for S {}

/// The steps of signing, for every [`Ciphersuite`]. For a message too large for memory, use
/// [`Session`] and [`Verifier`].
///
/// The parameters are the suite's scalars and signature bytes. So the bound `S: Frost` means a
/// suite on Curve25519, and code for any suite says `S: Ciphersuite`.
pub trait Frost<F = Scalar25519, B = [u8; 64]>:
    Ciphersuite<SignatureBytes = B> + Scheme<KeyGroup: group::Group<Scalar = F>>
{
    /// Round one. Keep the nonces, and publish the commitment.
    fn commit<R: CryptoRng + ?Sized>(
        key: &KeyShare<Self>,
        rng: &mut R,
    ) -> (Nonces<Self>, Commitment<Self>) {
        let nonces = Nonces::generate(key, rng);
        let commitment = *nonces.commitment();
        (nonces, commitment)
    }

    /// Round two. `commitments` are all the signers', in any order, this signer's among them.
    fn sign(
        key: &KeyShare<Self>,
        nonces: Nonces<Self>,
        message: impl AsRef<[u8]>,
        commitments: &[Commitment<Self>],
    ) -> Result<SignatureShare<Self>, Error> {
        Session::new(key.public_key(), commitments, message.as_ref())?.sign(key, nonces)
    }

    /// The verified signature, if every signer's good share is there.
    ///
    /// Otherwise [`Error::TooFewShares`] names the bad shares by their position. A share made with
    /// another list is [no fault](quorate_sharing::Rejection::is_fault): a cheater can give signers
    /// different commitments. So have one coordinator send all of them the same list.
    #[doc(alias = "aggregate")]
    fn combine(
        keys: &PublicKeySet<Self>,
        message: impl AsRef<[u8]>,
        commitments: &[Commitment<Self>],
        shares: &[SignatureShare<Self>],
    ) -> Result<Combined<Signature<Self>>, Error> {
        Session::new(keys.public_key(), commitments, message.as_ref())?.combine(keys, shares)
    }

    /// Checks a signature.
    fn verify(
        key: &PublicKey<Self>,
        message: impl AsRef<[u8]>,
        signature: &Signature<Self>,
    ) -> Result<(), Error> {
        let mut verifier = Verifier::new(key, signature);
        verifier.update(message.as_ref());
        verifier.finish()
    }
}
