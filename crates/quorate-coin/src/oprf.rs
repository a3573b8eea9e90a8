//! A threshold oblivious PRF: `k` servers give a client the PRF of an input that they never see.
//!
//! The output is that of one RFC 9497 server with the whole key, in ristretto255-SHA512 and mode 1.
//! Each server's share carries a proof, so a bad one is named. As in the RFC, a server cannot tell
//! a guess from the real input: **give each account a key of its own, and limit how often each key
//! answers**.
//!
//! ```
//! use quorate_coin::oprf::Oprf;
//! use quorate_sharing::Scheme;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = Oprf::deal(2, 3, rng)?;
//! let (blind, blinded) = Oprf::blind(&public, "hunter2", rng)?;
//! let shares = [Oprf::share(&keys[0], &blinded), Oprf::share(&keys[2], &blinded)];
//! let output = Oprf::combine(&public, "hunter2", &blind, &shares)?.value;
//! assert_eq!(output.expose().len(), 64);
//! # Ok::<(), quorate_sharing::Error>(())
//! ```

use alloc::vec::Vec;

use quorate_group::{
    Encoded, Group, Ristretto255, Scalar, Secret, ff::Field, rand_core::CryptoRng,
    zeroize::Zeroizing,
};
use quorate_sharing::{
    Collector, Combined, Error, KeyShare, Kind, PublicKeySet, Scheme, SchemeId, SecretKey, Share,
    ShareScheme,
    internal::{Base, Dleq, Fields, Origin, Sink, Source},
};
use sha2::{Digest, Sha512};

/// `"HashToGroup-"` and the RFC's context string.
const DST: &[u8] = b"HashToGroup-OPRFV1-\x01-ristretto255-SHA512";

/// The scheme. Its keys raise whatever point they are given, so they serve nothing else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oprf {}

impl quorate_sharing::internal::Sealed for Oprf {}

impl Scheme for Oprf {
    const ID: SchemeId = SchemeId::Oprf;
    type KeyGroup = Ristretto255;
}

impl ShareScheme for Oprf {
    type Output = Evaluation;
    type Check = Dleq<Ristretto255>;
    const SUBJECT: &'static str = "input or blind";

    fn output(base: &Base<Self>, power: Ristretto255) -> Evaluation {
        Evaluation { blinded: *base.point(), evaluated: power }
    }
}

impl Oprf {
    /// The longest input, in bytes.
    pub const MAX_INPUT_LEN: usize = u16::MAX as usize;

    /// The client's first step. Keep the blind, and send every server the blinded input.
    pub fn blind<R: CryptoRng + ?Sized>(
        keys: &PublicKeySet<Self>,
        input: impl AsRef<[u8]>,
        rng: &mut R,
    ) -> Result<(Blind, BlindedInput), Error> {
        let blind = Blind { origin: keys.origin(), scalar: SecretKey::random(rng) };
        let blinded = blind.apply(input)?;
        Ok((blind, blinded))
    }

    /// One server's answer.
    pub fn share(key: &KeyShare<Self>, blinded: &BlindedInput) -> Share<Self> {
        blinded.base().share(key)
    }

    /// Checks one share. [`Self::combine`] and [`Self::collector`] do not need this first.
    pub fn verify_share(
        keys: &PublicKeySet<Self>,
        blinded: &BlindedInput,
        share: &Share<Self>,
    ) -> Result<(), Error> {
        blinded.base().verify(keys, share)
    }

    /// Collects shares as they arrive, which needs no secret. [`Blind::finalize`] comes next.
    pub fn collector(keys: &PublicKeySet<Self>, blinded: &BlindedInput) -> Collector<Self> {
        Collector::new(keys, blinded.base())
    }

    /// The PRF's output, if `k` of the shares are good.
    pub fn combine(
        keys: &PublicKeySet<Self>,
        input: impl AsRef<[u8]>,
        blind: &Blind,
        shares: &[Share<Self>],
    ) -> Result<Combined<Secret<[u8; 64]>>, Error> {
        let combined = Self::collector(keys, &blind.apply(&input)?).combine(shares)?;
        Ok(Combined::new(blind.finalize(input, &combined.value)?, combined.rejected))
    }
}

/// The RFC's `blindedElement`. It says nothing of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlindedInput(Encoded<Ristretto255>);

impl BlindedInput {
    /// Reads the RFC's encoding. The identity is refused.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Encoded::decode(bytes).map(Self).map_err(Error::in_field("blinded input"))
    }

    /// The RFC's encoding.
    pub fn to_bytes(&self) -> [u8; 32] {
        self.0.to_bytes()
    }

    fn base(&self) -> Base<Oprf> {
        Base::new(*self.0.point(), self.0.as_bytes())
    }
}

/// A blinded input, raised to the whole key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Evaluation {
    blinded: Ristretto255,
    evaluated: Ristretto255,
}

impl Evaluation {
    /// The RFC's `evaluatedElement`.
    pub fn to_bytes(&self) -> [u8; 32] {
        self.evaluated.encode()
    }
}

/// The client's secret for one request. With the blinded input, it lets guesses be tested offline.
#[derive(Clone, Debug)]
pub struct Blind {
    origin: Origin,
    /// Like a key, it is any scalar but zero.
    scalar: SecretKey<Oprf>,
}

impl Blind {
    /// The blinded input again.
    pub fn apply(&self, input: impl AsRef<[u8]>) -> Result<BlindedInput, Error> {
        if input.as_ref().len() > Oprf::MAX_INPUT_LEN {
            let problem = "it is past the limit of 65535 bytes";
            return Err(Error::Malformed { field: "input", problem });
        }
        let point = Zeroizing::new(Ristretto255::hash_to_group(DST, input.as_ref()));
        // Public: the blind makes it a uniform point.
        Ok(BlindedInput(Encoded::publish(&(*point * self.scalar.scalar().expose()))))
    }

    /// The PRF's output. An evaluation of another input, or under another blind, is refused.
    pub fn finalize(
        &self,
        input: impl AsRef<[u8]>,
        evaluation: &Evaluation,
    ) -> Result<Secret<[u8; 64]>, Error> {
        let input = input.as_ref();
        if *self.apply(input)?.0.point() != evaluation.blinded {
            return Err(Error::WrongSubject(Oprf::SUBJECT));
        }
        let inverse = Zeroizing::new(self.scalar.scalar().expose().invert().unwrap_or(Field::ZERO));
        let unblinded = Zeroizing::new(evaluation.evaluated * *inverse);

        let mut hash = Sha512::new();
        for part in [input, Zeroizing::new(unblinded.encode()).as_ref()] {
            hash.update((part.len() as u16).to_be_bytes());
            hash.update(part);
        }
        Ok(Secret::new(hash.chain_update("Finalize").finalize().into()))
    }
}

impl Fields for Blind {
    const KIND: Kind = Kind::OprfBlind;
    const SCHEME: SchemeId = SchemeId::Oprf;
    type Bytes = Zeroizing<Vec<u8>>;

    fn origin(&self) -> Origin {
        self.origin
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.secret(Zeroizing::new(self.scalar.scalar().expose().encode()).as_ref());
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        Ok(Self { origin, scalar: SecretKey::from_scalar(source.secret_scalar()?)? })
    }
}

quorate_sharing::encodings!(public [] BlindedInput, |it| it.to_bytes(), Self::from_bytes);
quorate_sharing::encodings!(secret object [] Blind);
