use alloc::vec::Vec;
use core::marker::PhantomData;

use quorate_group::{DecodeError, Encoded, Group, Scalar, group::Group as _};
use quorate_sharing::{
    Error, Index, Kind, PublicKey, SchemeId,
    internal::{Fields, Origin, Sink, Source},
};
use sha2::Digest;

use super::{
    Ciphersuite, OutputKey,
    suites::{ScalarOf, challenge_start, significant},
};

/// One signer's answer in round two. It is not known to be valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SignatureShare<S: Ciphersuite> {
    pub(super) origin: Origin,
    pub(super) index: Index,
    /// Tells a share of another message or list of commitments from a forgery.
    pub(super) subject: [u8; 8],
    pub(super) z: ScalarOf<S>,
    pub(super) scheme: PhantomData<S>,
}

impl<S: Ciphersuite> SignatureShare<S> {
    /// The signer that it claims to be from.
    pub fn index(&self) -> Index {
        self.index
    }

    /// The scalar, as other implementations of the RFC encode it.
    pub fn scalar_bytes(&self) -> [u8; 32] {
        self.z.encode()
    }
}

impl<S: Ciphersuite> Fields for SignatureShare<S> {
    const KIND: Kind = Kind::FrostShare;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Vec<u8>;

    fn origin(&self) -> Origin {
        self.origin
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.number("index", self.index.get());
        sink.bytes("subject", &self.subject);
        sink.bytes("z", &self.z.encode());
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        Ok(Self {
            origin,
            index: source.index()?,
            subject: source.array("subject")?,
            z: source.scalar("z")?,
            scheme: PhantomData,
        })
    }
}

/// A Schnorr signature (R, z).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature<S: Ciphersuite> {
    pub(super) r: Encoded<S::KeyGroup>,
    pub(super) z: ScalarOf<S>,
}

impl<S: Ciphersuite> Signature<S> {
    /// Reads R ‖ z. Both must be canonical, and R in the prime-order subgroup.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let expected = size_of::<S::SignatureBytes>();
        let decode = || {
            if bytes.len() != expected {
                return Err(DecodeError::Length { expected, found: bytes.len() });
            }
            let (r, z) = bytes.split_at(expected - 32);
            let even_y: &[u8] = if S::X_ONLY { &[2] } else { &[] };
            Ok(Self { r: Encoded::decode(&[even_y, r].concat())?, z: Scalar::decode(z)? })
        };
        decode().map_err(Error::in_field("signature"))
    }

    /// R ‖ z.
    pub fn to_bytes(&self) -> S::SignatureBytes {
        let bytes = [significant::<S>(self.r.as_bytes()), &self.z.encode()].concat();
        bytes.as_slice().try_into().ok().expect("a suite's signatures hold a point and a scalar")
    }

    pub(super) fn answers(&self, key: &PublicKey<S>, challenge: ScalarOf<S>) -> bool {
        S::KeyGroup::vartime_msm([(self.z, S::KeyGroup::generator()), (-challenge, *key.point())])
            == *self.r.point()
    }
}

quorate_sharing::encodings!(public object [S: Ciphersuite] SignatureShare<S>);
quorate_sharing::encodings!(public [S: Ciphersuite] Signature<S>, |it| it.to_bytes(), Self::from_bytes);

/// Checks a signature on a message that arrives in pieces.
#[derive(Clone, Debug)]
pub struct Verifier<S: Ciphersuite> {
    key: PublicKey<S>,
    signature: Signature<S>,
    challenge: S::Hash,
}

impl<S: Ciphersuite> Verifier<S> {
    /// Starts at the message's first byte.
    pub fn new(key: &PublicKey<S>, signature: &Signature<S>) -> Self {
        let key = *OutputKey::from(key).public_key();
        Self { key, signature: *signature, challenge: challenge_start(&signature.r, &key) }
    }

    /// Takes the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        self.challenge.update(piece);
    }

    /// The verdict.
    pub fn finish(self) -> Result<(), Error> {
        if self.signature.answers(&self.key, S::to_scalar("chal", self.challenge)) {
            Ok(())
        } else {
            Err(Error::InvalidSignature)
        }
    }
}
