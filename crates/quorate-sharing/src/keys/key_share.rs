use alloc::vec::Vec;

use quorate_group::{Encoded, Scalar, Secret, declassify_choice, group::Group as _};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{KeySetId, Origin, PublicKey, PublicKeySet};
use crate::{
    Error, Index, Kind, Scheme, SchemeId, Threshold,
    scheme::ScalarOf,
    wire::{Fields, Sink, Source},
};

/// One party's secret share of a key. Wiped on drop, and hidden from `Debug`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyShare<S: Scheme> {
    origin: Origin,
    threshold: Threshold,
    index: Index,
    public_key: PublicKey<S>,
    public_share: Encoded<S::KeyGroup>,
    secret: Secret<ScalarOf<S>>,
}

impl<S: Scheme> KeyShare<S> {
    /// Takes a share that was dealt elsewhere, checking it against the key set.
    pub fn new(
        public: &PublicKeySet<S>,
        index: Index,
        secret: Secret<ScalarOf<S>>,
    ) -> Result<Self, Error> {
        Self::unchecked(public, index, secret)?.checked()
    }

    pub(super) fn unchecked(
        public: &PublicKeySet<S>,
        index: Index,
        secret: Secret<ScalarOf<S>>,
    ) -> Result<Self, Error> {
        Ok(Self {
            origin: public.origin(),
            threshold: public.threshold(),
            index,
            public_key: *public.public_key(),
            public_share: *public.public_share(index)?,
            secret,
        })
    }

    fn checked(self) -> Result<Self, Error> {
        let image = S::KeyGroup::mul_by_generator(self.secret.expose());
        // Public: the caller is told whether the share was good.
        if !declassify_choice(image.ct_eq(self.public_share.point())) {
            return Err(Error::KeyShareMismatch);
        }
        Ok(self)
    }

    /// The party's number.
    pub fn index(&self) -> Index {
        self.index
    }

    /// The key set's `k` and `n`.
    pub fn threshold(&self) -> Threshold {
        self.threshold
    }

    /// The id of the key set.
    pub fn key_set_id(&self) -> KeySetId {
        self.origin.id
    }

    /// The epoch of the key set.
    pub fn epoch(&self) -> u32 {
        self.origin.epoch
    }

    /// The public key of the whole key set.
    pub fn public_key(&self) -> &PublicKey<S> {
        &self.public_key
    }

    /// The secret scalar times the generator.
    pub fn public_share(&self) -> &Encoded<S::KeyGroup> {
        &self.public_share
    }

    /// The secret scalar.
    pub fn scalar(&self) -> &Secret<ScalarOf<S>> {
        &self.secret
    }
}

impl<S: Scheme> Fields for KeyShare<S> {
    const KIND: Kind = Kind::KeyShare;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Zeroizing<Vec<u8>>;

    fn origin(&self) -> Origin {
        self.origin
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.threshold(self.threshold);
        sink.number("index", self.index.get());
        sink.bytes("public_key", self.public_key.as_bytes());
        sink.bytes("public_share", self.public_share.as_bytes());
        sink.secret(Zeroizing::new(self.secret.expose().encode()).as_ref());
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        let (threshold, index) = (source.threshold()?, source.index()?);
        threshold.check(index)?;
        let public_key = PublicKey(source.point("public_key")?);
        let public_share = source.point("public_share")?;
        let secret = source.secret_scalar()?;
        Self { origin, threshold, index, public_key, public_share, secret }.checked()
    }
}

crate::encodings!(secret object [S: Scheme] KeyShare<S>);
