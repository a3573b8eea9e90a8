use quorate_group::Group;
use quorate_sharing::{Combined, Error, KeyShare, PublicKey, PublicKeySet, Share};

use super::{Bls, Message, Signature, verify_terms};

/// Shows that someone can sign under a public key, so that the key is safe to aggregate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PossessionProof<S: BlsPop>(Signature<S>);

impl<S: BlsPop> PossessionProof<S> {
    /// Reads the standard compressed encoding.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Signature::from_bytes(bytes).map(Self)
    }

    /// The standard compressed encoding.
    pub fn to_bytes(&self) -> <S::SignatureGroup as Group>::Bytes {
        self.0.to_bytes()
    }
}

quorate_sharing::encodings!(public [S: BlsPop] PossessionProof<S>, |it| it.to_bytes(), Self::from_bytes);

/// A proof-of-possession ciphersuite. The parties make the proof as they make a signature.
pub trait BlsPop: Bls {
    /// The tag for proofs. It differs from [`Bls::DST`], so no signature can pass for one.
    const POSSESSION_DST: &'static [u8];

    /// What the proof for `key` signs. With [`Bls::collector`], it collects shares as they arrive.
    fn possession_message(key: &PublicKey<Self>) -> Message<Self> {
        Message::with_tag(key.as_bytes(), Self::POSSESSION_DST)
    }

    /// One party's share of the proof for its key set's public key.
    fn possession_share(key: &KeyShare<Self>) -> Share<Self> {
        Self::share(key, Self::possession_message(key.public_key()))
    }

    /// The proof, if `k` of the shares are good.
    fn combine_possession(
        keys: &PublicKeySet<Self>,
        shares: &[Share<Self>],
    ) -> Result<Combined<PossessionProof<Self>>, Error> {
        Ok(Self::combine(keys, Self::possession_message(keys.public_key()), shares)?
            .map(PossessionProof))
    }

    /// Checks a proof.
    fn verify_possession(
        key: &PublicKey<Self>,
        proof: &PossessionProof<Self>,
    ) -> Result<(), Error> {
        Self::verify(key, Self::possession_message(key), &proof.0)
    }

    /// Checks an aggregate of signatures on one message: the draft's `FastAggregateVerify`.
    ///
    /// Every key must have passed [`Self::verify_possession`], or anyone can forge the aggregate.
    fn verify_aggregate_of_one_message(
        keys: &[PublicKey<Self>],
        message: impl Into<Message<Self>>,
        aggregate: &Signature<Self>,
    ) -> Result<(), Error> {
        if keys.is_empty() {
            return Err(Error::EmptyList);
        }
        // If the keys cancel, only the identity would pass, and no `Signature` is that.
        let key = keys.iter().map(PublicKey::point).sum();
        verify_terms(&aggregate.0, &[(*message.into().0.point(), key)])
    }
}
