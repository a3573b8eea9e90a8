//! Threshold BLS on BLS12-381, in the ciphersuites of draft-irtf-cfrg-bls-signature-06.
//!
//! | scheme | signature | public key | ciphersuite |
//! |---|---|---|---|
//! | [`BlsG1`] | 48 bytes | 96 bytes | basic |
//! | [`BlsG2`] | 96 bytes | 48 bytes | basic |
//! | [`BlsG1Pop`] | 48 bytes | 96 bytes | proof of possession |
//! | [`BlsG2Pop`] | 96 bytes | 48 bytes | proof of possession (Ethereum) |
//!
//! ```
//! use quorate_sharing::Scheme;
//! use quorate_sign::bls::{Bls, BlsG1};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = BlsG1::deal(2, 3, rng)?;
//! let shares = [BlsG1::share(&keys[0], "hello"), BlsG1::share(&keys[2], "hello")];
//! let signature = BlsG1::combine(&public, "hello", &shares)?.value;
//! BlsG1::verify(public.public_key(), "hello", &signature)?;
//! # Ok::<(), quorate_sharing::Error>(())
//! ```

mod message;
mod possession;
mod signature;
mod suites;

use alloc::{collections::BTreeMap, vec::Vec};

pub use message::{Message, MessageHasher};
pub use possession::{BlsPop, PossessionProof};
use quorate_group::{
    Group,
    bls::{BlsScalar, Gt, PairingGroup},
    ff::PrimeField,
    group::Group as _,
    rand_core::CryptoRng,
};
use quorate_sharing::{
    Collector, Combined, Error, Index, KeyShare, PublicKey, PublicKeySet, SecretKey, Share,
    ShareScheme,
    internal::{Pairing, find_invalid},
};
pub use signature::Signature;
pub use suites::{BlsG1, BlsG1Pop, BlsG2, BlsG2Pop};

/// A BLS ciphersuite. A message is any `&impl AsRef<[u8]>`, or a [`Message`] hashed beforehand.
pub trait Bls:
    ShareScheme<
        Output = Signature<Self>,
        Check = Pairing<Self::SignatureGroup>,
        KeyGroup = <Self::SignatureGroup as PairingGroup>::Dual,
    >
{
    /// G1 or G2.
    type SignatureGroup: PairingGroup;

    /// The ciphersuite's domain separation tag.
    const DST: &'static [u8];

    #[doc(hidden)]
    const ALLOWS_REPEATED_MESSAGES: bool;

    /// One party's share of the signature.
    fn share(key: &KeyShare<Self>, message: impl Into<Message<Self>>) -> Share<Self> {
        message.into().0.share(key)
    }

    /// Checks one share. [`Self::combine`] and [`Self::collector`] do not need this first.
    fn verify_share(
        keys: &PublicKeySet<Self>,
        message: impl Into<Message<Self>>,
        share: &Share<Self>,
    ) -> Result<(), Error> {
        message.into().0.verify(keys, share)
    }

    /// Collects shares as they arrive.
    fn collector(keys: &PublicKeySet<Self>, message: impl Into<Message<Self>>) -> Collector<Self> {
        Collector::new(keys, message.into().0)
    }

    /// The verified signature, if `k` of the shares are good.
    fn combine(
        keys: &PublicKeySet<Self>,
        message: impl Into<Message<Self>>,
        shares: &[Share<Self>],
    ) -> Result<Combined<Signature<Self>>, Error> {
        Self::collector(keys, message).combine(shares)
    }

    /// [`Self::combine`] for partial signatures as other software sends them: an index from 1, and
    /// a compressed point. drand's indices count from 0, so add 1.
    fn combine_partials(
        keys: &PublicKeySet<Self>,
        message: impl Into<Message<Self>>,
        partials: &[(Index, impl AsRef<[u8]>)],
    ) -> Result<Combined<Signature<Self>>, Error> {
        let (mut collector, mut rejected) = (Self::collector(keys, message), Vec::new());
        for (position, (index, point)) in partials.iter().enumerate() {
            rejected.extend(collector.add_partial(position, *index, point.as_ref()));
        }
        collector.finish(rejected)
    }

    /// Interpolates the first `k` shares with no pairing, for shares that were verified before.
    ///
    /// Shares of another key set, of different messages or of one index are refused. A forged
    /// share is not: it gives a signature that fails [`Self::verify`].
    fn combine_unverified(
        keys: &PublicKeySet<Self>,
        shares: &[Share<Self>],
    ) -> Result<Signature<Self>, Error> {
        Signature::nonzero(Share::interpolate_unverified(keys, None, shares)?)
    }

    /// An ordinary signature under a whole key.
    fn sign(key: &SecretKey<Self>, message: impl Into<Message<Self>>) -> Signature<Self> {
        // Public: this is the signature.
        Signature((*message.into().0.point() * key.scalar().expose()).publish())
    }

    /// Checks a signature.
    fn verify(
        key: &PublicKey<Self>,
        message: impl Into<Message<Self>>,
        signature: &Signature<Self>,
    ) -> Result<(), Error> {
        verify_terms(&signature.0, &[(*message.into().0.point(), *key.point())])
    }

    /// Checks many signatures at once, with random 128-bit weights.
    ///
    /// Fails with [`Error::InvalidInBatch`], which lists every invalid entry. Neighbouring entries
    /// under one key share a pairing.
    fn verify_batch<R: CryptoRng + ?Sized>(
        entries: &[(PublicKey<Self>, Message<Self>, Signature<Self>)],
        rng: &mut R,
    ) -> Result<(), Error> {
        let mut weight =
            || BlsScalar::from_u128(u128::from(rng.next_u64()) << 64 | u128::from(rng.next_u64()));
        let weighted: Vec<_> = entries.iter().map(|entry| (weight(), entry)).collect();
        let invalid = find_invalid(&weighted, |batch| {
            let signatures = batch.iter().map(|(weight, (.., signature))| (*weight, signature.0));
            let runs = batch.chunk_by(|(_, a), (_, b)| a.0 == b.0).map(|run| {
                let bases =
                    run.iter().map(|(weight, (_, message, _))| (*weight, *message.0.point()));
                (Group::vartime_msm(bases), *run[0].1.0.point())
            });
            verify_terms::<Self::SignatureGroup>(
                &Group::vartime_msm(signatures),
                &runs.collect::<Vec<_>>(),
            )
            .is_ok()
        });
        if invalid.is_empty() { Ok(()) } else { Err(Error::InvalidInBatch(invalid)) }
    }

    /// Checks an [aggregate](Signature::aggregate) of signatures under different keys.
    ///
    /// In the basic ciphersuite the messages must differ. In the other, every key must have passed
    /// [`BlsPop::verify_possession`], and the keys on one message may not sum to the identity.
    fn verify_aggregate(
        signed: &[(PublicKey<Self>, Message<Self>)],
        aggregate: &Signature<Self>,
    ) -> Result<(), Error> {
        if signed.is_empty() {
            return Err(Error::EmptyList);
        }
        let mut by_message = BTreeMap::new();
        for (key, Message(base)) in signed {
            let no_keys = (*base.point(), Self::KeyGroup::identity());
            by_message.entry(base.context()).or_insert(no_keys).1 += key.point();
        }
        if by_message.len() < signed.len() && !Self::ALLOWS_REPEATED_MESSAGES {
            return Err(Error::RepeatedMessage);
        }
        // Keys that cancel would pass for having signed any message.
        if by_message.values().any(|(_, keys)| keys.is_identity().into()) {
            return Err(Error::InvalidSignature);
        }
        verify_terms(&aggregate.0, &by_message.into_values().collect::<Vec<_>>())
    }
}

fn verify_terms<G: PairingGroup>(signature: &G, terms: &[(G, G::Dual)]) -> Result<(), Error> {
    if G::vartime_mismatch(signature, terms) == Gt::one() {
        Ok(())
    } else {
        Err(Error::InvalidSignature)
    }
}
