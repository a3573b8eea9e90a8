use alloc::vec::Vec;
use core::fmt::{self, Debug};

use quorate_group::{Group, group, rand_core::CryptoRng};

use crate::{
    Error, KeyShare, PublicKeySet, SecretKey, Threshold, check::Check, feldman::Polynomial,
    keys::deal, shamir, share::Base, wire::named_codes,
};

named_codes! {
    /// The name of a scheme, as stored in every key and share.
    SchemeId {
        /// BLS signatures in G1, basic ciphersuite.
        BlsG1 = 1, "bls-g1";
        /// BLS signatures in G2, basic ciphersuite.
        BlsG2 = 2, "bls-g2";
        /// BLS signatures in G1, proof-of-possession ciphersuite.
        BlsG1Pop = 3, "bls-g1-pop";
        /// BLS signatures in G2, proof-of-possession ciphersuite, as in Ethereum.
        BlsG2Pop = 4, "bls-g2-pop";
        /// The Diffie-Hellman coin.
        DhCoin = 5, "coin";
        /// The BLS coin.
        BlsCoin = 6, "bls-coin";
        /// Beacon rounds.
        Beacon = 7, "beacon";
        /// Threshold ElGamal.
        ElGamal = 8, "elgamal";
        /// TDH2 encryption.
        Tdh2 = 9, "tdh2";
        /// FROST for Ed25519.
        FrostEd25519 = 10, "frost-ed25519";
        /// FROST on ristretto255.
        FrostRistretto255 = 11, "frost-ristretto255";
        /// A split secret. It has shares, but no keys.
        Split = 12, "split";
        /// FROST on secp256k1.
        FrostSecp256k1 = 13, "frost-secp256k1";
        /// FROST for BIP 340's signatures, as in Bitcoin's Taproot.
        FrostSecp256k1Tr = 14, "frost-secp256k1-tr";
        /// FROST on P-256.
        FrostP256 = 15, "frost-p256";
        /// The oblivious PRF of RFC 9497.
        Oprf = 16, "oprf";
    }
}

/// The scalars of a scheme's keys.
pub(crate) type ScalarOf<S> = <<S as Scheme>::KeyGroup as group::Group>::Scalar;

/// What a dealer hands out: the public key set, and the key shares in the order of their indices.
pub type Dealing<S> = (PublicKeySet<S>, Vec<KeyShare<S>>);

#[doc(hidden)]
pub trait Sealed {}

/// A use for a shared key. Keys are typed by scheme, so that a coin key cannot sign.
///
/// Only Quorate's crates implement this trait.
pub trait Scheme: Sealed + Copy + Debug + Eq + Send + Sync + 'static {
    /// The scheme's name in files and on the wire.
    const ID: SchemeId;

    /// The group of its public keys.
    type KeyGroup: Group;

    /// Makes a fresh key, of which any `k` of `n` shares are enough.
    ///
    /// The dealer sees the whole key, and wipes it before returning.
    fn deal<R: CryptoRng + ?Sized>(
        k: usize,
        n: usize,
        rng: &mut R,
    ) -> Result<Dealing<Self>, Error> {
        Self::deal_secret(&SecretKey::random(rng), k, n, rng)
    }

    /// Shares an existing key. Each call makes a new key set with the same public key.
    fn deal_secret<R: CryptoRng + ?Sized>(
        secret: &SecretKey<Self>,
        k: usize,
        n: usize,
        rng: &mut R,
    ) -> Result<Dealing<Self>, Error> {
        let threshold = Threshold::new(k, n)?;
        deal(secret, threshold, shamir::random_evaluations(secret.scalar(), threshold, rng))
    }

    /// Shares the constant term of a given polynomial: for test vectors, and for keys that
    /// another library dealt. Its last coefficient may not be zero.
    fn deal_polynomial(
        polynomial: &Polynomial<ScalarOf<Self>>,
        n: usize,
    ) -> Result<Dealing<Self>, Error> {
        let threshold = Threshold::new(polynomial.k(), n)?;
        let shares = threshold.indices().map(|index| polynomial.share(index)).collect();
        let (public, keys) =
            deal(&SecretKey::from_scalar(polynomial.secret())?, threshold, shares)?;
        Ok((public.of_full_degree()?, keys))
    }
}

/// The group that a scheme's shares are in.
pub(crate) type ShareGroup<S> = <<S as ShareScheme>::Check as Check>::Group;

/// A scheme whose [`Share`](crate::Share)s a [`Collector`](crate::Collector) can combine.
///
/// Only Quorate's crates implement this trait.
pub trait ShareScheme: Scheme {
    /// What `k` good shares give.
    type Output: Clone + Debug + Eq;

    #[doc(hidden)]
    type Check: Check<KeyGroup = Self::KeyGroup>;

    /// What a share is made for, in errors: "message", "coin name".
    #[doc(hidden)]
    const SUBJECT: &'static str;

    /// The result, given the base raised to the whole key.
    #[doc(hidden)]
    fn output(base: &Base<Self>, power: ShareGroup<Self>) -> Self::Output;
}
