use alloc::{sync::Arc, vec::Vec};
use core::iter;

use quorate_group::{
    DecodeError, Encoded, Group, Secret, Transcript, ff::Field, group::Group as _,
};

use super::{KeySetId, KeyShare, Origin, PublicKey, SecretKey};
use crate::{
    Error, Index, Kind, Scheme, SchemeId, Threshold,
    feldman::Commitment,
    lagrange::Nodes,
    wire::{Fields, Sink, Source},
};

/// The public side of a shared key: the public key, and every party's public share.
///
/// They always lie on one polynomial of degree `k - 1`, so any `k` valid shares give the same
/// result, and fewer give none. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct PublicKeySet<S: Scheme>(Arc<Contents<S>>);

#[derive(Debug)]
struct Contents<S: Scheme> {
    origin: Origin,
    threshold: Threshold,
    public_key: PublicKey<S>,
    public_shares: Vec<Encoded<S::KeyGroup>>,
    /// The id is its first half.
    digest: [u8; 32],
    #[cfg(feature = "bls")]
    prepared: PreparedKey<S::KeyGroup>,
}

/// The public key made ready for pairings, from the first time that a result is checked.
#[cfg(feature = "bls")]
type PreparedKey<G> = std::sync::OnceLock<quorate_group::bls::Prepared<G>>;

impl<S: Scheme> PartialEq for PublicKeySet<S> {
    fn eq(&self, other: &Self) -> bool {
        self.0.digest == other.0.digest
    }
}

impl<S: Scheme> Eq for PublicKeySet<S> {}

impl<S: Scheme> PublicKeySet<S> {
    pub(super) fn new(
        epoch: u32,
        threshold: Threshold,
        public_key: PublicKey<S>,
        public_shares: Vec<Encoded<S::KeyGroup>>,
    ) -> Result<Self, Error> {
        let points = || iter::once(&public_key.0).chain(&public_shares);
        if points().any(|key| key.point().is_identity().into()) {
            return Err(Error::Decode { field: "public_shares", cause: DecodeError::Identity });
        }
        let mut hash = Transcript::new("key-set")
            .field(S::ID.name())
            .field(epoch.to_be_bytes())
            .field((threshold.k() as u16).to_be_bytes());
        points().for_each(|key| hash.append(key.as_bytes()));
        let digest: [u8; 32] = hash.digest();
        let origin = Origin { id: KeySetId(digest.as_chunks().0[0]), epoch };
        Ok(Self(Arc::new(Contents {
            origin,
            threshold,
            public_key,
            public_shares,
            digest,
            #[cfg(feature = "bls")]
            prepared: PreparedKey::new(),
        })))
    }

    #[doc(hidden)]
    pub fn from_commitment_in_epoch(
        commitment: &Commitment<S::KeyGroup>,
        n: usize,
        epoch: u32,
    ) -> Result<Self, Error> {
        let threshold = Threshold::new(commitment.points().len(), n)?;
        // Public: all of this comes from the commitment.
        let public_key = PublicKey(Encoded::publish(&commitment.points()[0]));
        let shares = threshold.indices().map(|index| commitment.public_share(index));
        Self::new(epoch, threshold, public_key, Encoded::publish_all(shares))
    }

    /// What tells this key set from others, even others with the same public key.
    pub fn id(&self) -> KeySetId {
        self.0.origin.id
    }

    /// The generation of the shares. A new key's is 0, and each refresh or reshare adds 1.
    pub fn epoch(&self) -> u32 {
        self.0.origin.epoch
    }

    /// `k` and `n`.
    pub fn threshold(&self) -> Threshold {
        self.0.threshold
    }

    /// The public key.
    pub fn public_key(&self) -> &PublicKey<S> {
        &self.0.public_key
    }

    #[cfg(feature = "bls")]
    pub(crate) fn prepared_key(&self) -> &PreparedKey<S::KeyGroup> {
        &self.0.prepared
    }

    /// One party's key share times the generator.
    pub fn public_share(&self, index: Index) -> Result<&Encoded<S::KeyGroup>, Error> {
        self.threshold().check(index)?;
        Ok(&self.0.public_shares[index.position()])
    }

    /// Checks that `key` is a share of this key set.
    pub fn verify_key_share(&self, key: &KeyShare<S>) -> Result<(), Error> {
        self.origin().require(key.origin())?;
        let matches = self.public_share(key.index())? == key.public_share()
            && self.public_key() == key.public_key()
            && self.threshold() == key.threshold();
        if matches { Ok(()) } else { Err(Error::InvalidShare(key.index())) }
    }

    /// Puts the whole key together from `k` or more key shares, checking each.
    pub fn reconstruct(&self, keys: &[KeyShare<S>]) -> Result<SecretKey<S>, Error> {
        keys.iter().try_for_each(|key| self.verify_key_share(key))?;
        if keys.len() < self.threshold().k() {
            return Err(Error::too_few(self.threshold().k(), keys.len()));
        }
        let weights = Nodes::new(keys.iter().map(KeyShare::index))?.weights_at(&Field::ZERO);
        SecretKey::from_scalar(Secret::new(
            weights.apply(keys.iter().map(|key| key.scalar().expose())),
        ))
    }

    pub(super) fn digest(&self) -> [u8; 32] {
        self.0.digest
    }

    pub(super) fn public_shares(&self) -> &[Encoded<S::KeyGroup>] {
        &self.0.public_shares
    }

    pub(super) fn read_any_degree(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        let threshold = source.threshold()?;
        let public_key = PublicKey(source.point("public_key")?);
        let len = S::KeyGroup::ENCODED_LEN;
        let shares = source.list("public_shares", threshold.n(), len)?;
        let shares = shares.chunks(len).map(Encoded::decode).collect::<Result<_, _>>();
        let shares = shares.map_err(Error::in_field("public_shares"))?;
        let keys = Self::new(origin.epoch, threshold, public_key, shares)?;
        if !keys.is_consistent()? {
            Err(Error::InconsistentKeySet)
        } else if keys.origin() != origin {
            Err(Error::KeySetIdMismatch)
        } else {
            Ok(keys)
        }
    }
}

impl<S: Scheme> Fields for PublicKeySet<S> {
    const KIND: Kind = Kind::PublicKeySet;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Vec<u8>;

    fn origin(&self) -> Origin {
        self.0.origin
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.threshold(self.threshold());
        sink.bytes("public_key", self.public_key().as_bytes());
        sink.list("public_shares", self.0.public_shares.iter().map(Encoded::as_bytes));
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        Self::read_any_degree(origin, source)?.of_full_degree()
    }
}

crate::encodings!(public object [S: Scheme] PublicKeySet<S>);
