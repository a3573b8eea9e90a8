use alloc::vec::Vec;

use quorate_group::{Encoded, Scalar, Secret, group::Group as _, rand_core::CryptoRng};
use quorate_sharing::{
    Error, Index, KeyShare, Kind, PublicKeySet, SchemeId,
    internal::{Fields, Origin, Sink, Source},
};
use sha2::Digest;
use zeroize::Zeroizing;

use super::{Ciphersuite, suites::ScalarOf};

/// A signer's public promise of two nonces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Commitment<S: Ciphersuite> {
    pub(super) origin: Origin,
    pub(super) index: Index,
    pub(super) hiding: Encoded<S::KeyGroup>,
    pub(super) binding: Encoded<S::KeyGroup>,
}

impl<S: Ciphersuite> Commitment<S> {
    /// Takes the two points as another implementation of the RFC encodes them.
    pub fn from_parts(
        keys: &PublicKeySet<S>,
        index: Index,
        hiding: &[u8],
        binding: &[u8],
    ) -> Result<Self, Error> {
        keys.threshold().check(index)?;
        let hiding = Encoded::decode(hiding).map_err(Error::in_field("hiding"))?;
        let binding = Encoded::decode(binding).map_err(Error::in_field("binding"))?;
        Ok(Self { origin: keys.origin(), index, hiding, binding })
    }

    /// The signer's number: the RFC's identifier.
    pub fn index(&self) -> Index {
        self.index
    }

    /// The encoded commitment to the hiding nonce.
    pub fn hiding(&self) -> &[u8] {
        self.hiding.as_bytes()
    }

    /// The encoded commitment to the binding nonce.
    pub fn binding(&self) -> &[u8] {
        self.binding.as_bytes()
    }
}

impl<S: Ciphersuite> Fields for Commitment<S> {
    const KIND: Kind = Kind::FrostCommitment;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Vec<u8>;

    fn origin(&self) -> Origin {
        self.origin
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.number("index", self.index.get());
        sink.bytes("hiding", self.hiding());
        sink.bytes("binding", self.binding());
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        Ok(Self {
            origin,
            index: source.index()?,
            hiding: source.point("hiding")?,
            binding: source.point("binding")?,
        })
    }
}

/// A signer's secret nonces for one signature. They cannot be copied, and signing consumes them.
#[derive(Debug)]
#[must_use]
pub struct Nonces<S: Ciphersuite> {
    commitment: Commitment<S>,
    /// Hiding, then binding.
    pub(super) secrets: Secret<[ScalarOf<S>; 2]>,
}

impl<S: Ciphersuite> Nonces<S> {
    /// Hashing the key share in keeps a weak generator from giving the nonces away.
    pub(super) fn generate<R: CryptoRng + ?Sized>(key: &KeyShare<S>, rng: &mut R) -> Self {
        let secrets = Secret::new([(); 2].map(|()| {
            let mut random = Zeroizing::new([0; 32]);
            rng.fill_bytes(random.as_mut());
            let share = Zeroizing::new(key.scalar().expose().encode());
            S::to_scalar("nonce", S::start("nonce").chain_update(&random).chain_update(&share))
        }));
        Self::commit_to(key.origin(), key.index(), secrets)
    }

    fn commit_to(origin: Origin, index: Index, secrets: Secret<[ScalarOf<S>; 2]>) -> Self {
        // Public: these are the commitment.
        let [hiding, binding] = secrets
            .expose()
            .each_ref()
            .map(|nonce| Encoded::publish(&S::KeyGroup::mul_by_generator(nonce)));
        Self { commitment: Commitment { origin, index, hiding, binding }, secrets }
    }

    /// What [`commit`](super::Frost::commit) returned with them.
    pub fn commitment(&self) -> &Commitment<S> {
        &self.commitment
    }

    /// Gives up the compiler's protection, in order to keep the nonces between two processes.
    pub fn into_stored(self) -> StoredNonces<S> {
        StoredNonces(self)
    }
}

/// Nonces that can be encoded, and so can be copied.
///
/// **Signing twice with them reveals the key share.** Erase every stored copy, durably, before
/// releasing a signature share, and never restore one from a backup.
#[derive(Debug)]
pub struct StoredNonces<S: Ciphersuite>(Nonces<S>);

impl<S: Ciphersuite> StoredNonces<S> {
    /// The nonces, for signing.
    pub fn into_nonces(self) -> Nonces<S> {
        self.0
    }
}

impl<S: Ciphersuite> Fields for StoredNonces<S> {
    const KIND: Kind = Kind::FrostNonces;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Zeroizing<Vec<u8>>;

    fn origin(&self) -> Origin {
        self.0.commitment.origin
    }

    fn write(&self, sink: &mut impl Sink) {
        self.0.commitment.write(sink);
        sink.secret(
            Zeroizing::new(self.0.secrets.expose().each_ref().map(Scalar::encode)).as_flattened(),
        );
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        let (commitment, bytes) = (Commitment::read(origin, source)?, source.secret(64)?);
        let decode = |half: &[u8]| ScalarOf::<S>::decode(half).map_err(Error::in_field("secret"));
        let secrets = Secret::new([decode(&bytes[..32])?, decode(&bytes[32..])?]);
        let nonces = Nonces::commit_to(origin, commitment.index, secrets);
        if nonces.commitment != commitment {
            return Err(Error::Malformed {
                field: "secret",
                problem: "it does not match its commitment",
            });
        }
        Ok(Self(nonces))
    }
}

quorate_sharing::encodings!(public object [S: Ciphersuite] Commitment<S>);
quorate_sharing::encodings!(secret object [S: Ciphersuite] StoredNonces<S>);
