//! Threshold ElGamal. **It is malleable: never use it for sealed requests, bids or anything else
//! that an adversary can submit for decryption.** Use [`Tdh2`](crate::Tdh2) for those.
//!
//! A decryption share depends on nothing but a ciphertext's first point. Anyone can copy that point
//! into a ciphertext of their own, and the shares released for the copy open the original. The
//! parties cannot tell. So it is safe only where they know what they are decrypting.
//!
//! [`MalleableElGamal`] encrypts bytes through [`Encryption`](crate::Encryption): the hashed form,
//! with a tag that catches accidents. [`MalleablePoint`] encrypts a group element, and adds up:
//!
//! ```
//! use quorate_encrypt::elgamal::{MalleableElGamal, MalleablePoint, vartime_small_number};
//! use quorate_sharing::Scheme;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = MalleableElGamal::deal(2, 3, rng)?;
//! let [a, b] = [20, 22].map(|n| MalleablePoint::encrypt_number(public.public_key(), n, rng));
//! let sum = a.add(&b)?;
//! let shares = [sum.share(&keys[0])?, sum.share(&keys[1])?];
//! let point = sum.decrypt(&public, &shares)?.value;
//! assert_eq!(vartime_small_number(&point, 100), Some(42));
//! # Ok::<(), quorate_sharing::Error>(())
//! ```

use alloc::{collections::BTreeMap, vec::Vec};
use core::iter::successors;

use quorate_group::{
    DecodeError, Group, Ristretto255, Scalar, Scalar25519, group::Group as _, rand_core::CryptoRng,
};
use quorate_sharing::{
    Collector, Combined, Error, KeyShare, Kind, Object, PublicKey, PublicKeySet, SchemeId, Share,
    internal::{Base, Fields, Origin, Sink, Source},
};
use zeroize::Zeroizing;

use crate::{
    DecryptionKey,
    scheme::{encryption_scheme, fingerprint},
};

/// Threshold ElGamal, which is **not** secure against chosen ciphertexts: see the [module](self).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MalleableElGamal {}

encryption_scheme!(MalleableElGamal, ElGamal, has_proof: false);

type Key = PublicKey<MalleableElGamal>;

/// An encrypted group element M: the pair (r·g, M + r·Y). Anyone can change what it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MalleablePoint {
    recipient: Origin,
    a: Ristretto255,
    b: Ristretto255,
}

impl MalleablePoint {
    /// Encrypts a group element.
    pub fn encrypt<R: CryptoRng + ?Sized>(key: &Key, message: &Ristretto255, rng: &mut R) -> Self {
        Self { recipient: fingerprint(key), a: Ristretto255::identity(), b: *message }
            .masked(key, rng)
    }

    /// Encrypts `number` times the generator, so that sums of ciphertexts hold sums of numbers.
    ///
    /// Nothing proves that the number is in any range: a voter can encrypt 1,000.
    pub fn encrypt_number<R: CryptoRng + ?Sized>(key: &Key, number: u64, rng: &mut R) -> Self {
        Self::encrypt(key, &Zeroizing::new(Ristretto255::mul_by_generator(&number.into())), rng)
    }

    /// A ciphertext of the same element that cannot be linked to this one without decrypting.
    pub fn rerandomize<R: CryptoRng + ?Sized>(
        &self,
        key: &Key,
        rng: &mut R,
    ) -> Result<Self, Error> {
        self.require(fingerprint(key)).map(|()| self.masked(key, rng))
    }

    /// A ciphertext of the sum. Both must be under one key.
    pub fn add(&self, other: &Self) -> Result<Self, Error> {
        self.require(other.recipient).map(|()| Self {
            a: self.a + other.a,
            b: self.b + other.b,
            ..*self
        })
    }

    /// One party's decryption share.
    pub fn share(
        &self,
        key: &KeyShare<MalleableElGamal>,
    ) -> Result<Share<MalleableElGamal>, Error> {
        Ok(self.base_under(key.public_key())?.share(key))
    }

    /// Collects shares as they arrive. [`Self::open`] takes the result.
    pub fn collector(
        &self,
        keys: &PublicKeySet<MalleableElGamal>,
    ) -> Result<Collector<MalleableElGamal>, Error> {
        Ok(Collector::new(keys, self.base_under(keys.public_key())?))
    }

    /// The element, given what a collector gave for this ciphertext.
    pub fn open(&self, key: &DecryptionKey<MalleableElGamal>) -> Result<Ristretto255, Error> {
        Ok(self.b - key.power_of(&self.base())?)
    }

    /// The element, if `k` of the shares are good.
    pub fn decrypt(
        &self,
        keys: &PublicKeySet<MalleableElGamal>,
        shares: &[Share<MalleableElGamal>],
    ) -> Result<Combined<Ristretto255>, Error> {
        let combined = self.collector(keys)?.combine(shares)?;
        self.open(&combined.value).map(|message| combined.map(|_| message))
    }

    fn masked<R: CryptoRng + ?Sized>(&self, key: &Key, rng: &mut R) -> Self {
        let r = Zeroizing::new(Scalar25519::sample(rng));
        // Public: this is the ciphertext.
        let (a, b) = (self.a + Ristretto255::mul_by_generator(&r), self.b + *key.point() * *r);
        Self { a: a.publish(), b: b.publish(), ..*self }
    }

    fn require(&self, recipient: Origin) -> Result<(), Error> {
        if self.recipient == recipient { Ok(()) } else { Err(Error::WrongKey) }
    }

    fn base(&self) -> Base<MalleableElGamal> {
        Base::new(self.a, &self.to_bytes())
    }

    fn base_under(&self, key: &Key) -> Result<Base<MalleableElGamal>, Error> {
        self.require(fingerprint(key))?;
        // Only a sum with a ciphertext made to cancel it has this.
        if self.a.is_identity().into() {
            return Err(Error::Decode { field: "a", cause: DecodeError::Identity });
        }
        Ok(self.base())
    }
}

impl Fields for MalleablePoint {
    const KIND: Kind = Kind::PointCiphertext;
    const SCHEME: SchemeId = SchemeId::ElGamal;
    type Bytes = Vec<u8>;

    fn origin(&self) -> Origin {
        self.recipient
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.bytes("a", &self.a.encode());
        sink.bytes("b", &self.b.encode());
    }

    fn read(recipient: Origin, source: &mut impl Source) -> Result<Self, Error> {
        let a = source.decode("a", 32, Group::decode)?;
        Ok(Self { recipient, a, b: source.decode("b", 32, Group::vartime_decode_or_identity)? })
    }
}

quorate_sharing::encodings!(public object [] MalleablePoint);

/// The number from 0 to `largest` that `point` is the generator's multiple by, if there is one.
///
/// Baby steps and giant steps: time and memory grow as the square root of `largest`.
pub fn vartime_small_number(point: &Ristretto255, largest: u32) -> Option<u32> {
    let (generator, stride) = (Ristretto255::generator(), u64::from(largest.isqrt()) + 1);
    let small = successors(Some(Ristretto255::identity()), |multiple| Some(*multiple + generator));
    let small: BTreeMap<_, _> = small.map(|multiple| multiple.encode()).zip(0..stride).collect();
    let giant_step = Ristretto255::mul_by_generator(&stride.into());
    let mut rests = (0..stride).zip(successors(Some(*point), |rest| Some(*rest - giant_step)));
    let number =
        rests.find_map(|(steps, rest)| Some(steps * stride + small.get(&rest.encode())?))?;
    u32::try_from(number).ok().filter(|&number| number <= largest)
}
