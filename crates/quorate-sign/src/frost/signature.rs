use alloc::vec::Vec;
use core::marker::PhantomData;

use quorate_group::{DecodeError, Encoded, Group, Scalar, Scalar25519, group::Group as _};
use quorate_sharing::{
    Error, Index, Kind, PublicKey, SchemeId,
    internal::{Fields, Origin, Sink, Source},
};
use sha2::{Digest, Sha512};

use super::{
    Frost,
    suites::{challenge_start, to_scalar},
};

/// One signer's answer in round two. It is not known to be valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SignatureShare<S: Frost> {
    pub(super) origin: Origin,
    pub(super) index: Index,
    /// Tells a share of another message or list of commitments from a forgery.
    pub(super) subject: [u8; 8],
    pub(super) z: Scalar25519,
    pub(super) scheme: PhantomData<S>,
}

impl<S: Frost> SignatureShare<S> {
    /// The signer that it claims to be from.
    pub fn index(&self) -> Index {
        self.index
    }

    /// The scalar, as other implementations of the RFC encode it.
    pub fn scalar_bytes(&self) -> [u8; 32] {
        self.z.encode()
    }
}

impl<S: Frost> Fields for SignatureShare<S> {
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
pub struct Signature<S: Frost> {
    pub(super) r: Encoded<S::KeyGroup>,
    pub(super) z: Scalar25519,
}

impl<S: Frost> Signature<S> {
    /// Reads R ‖ z. Both must be canonical, and R in the prime-order subgroup.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let decode = || match bytes.as_chunks::<32>() {
            ([r, z], []) => Ok(Self { r: Encoded::decode(r)?, z: Scalar::decode(z)? }),
            _ => Err(DecodeError::Length { expected: 64, found: bytes.len() }),
        };
        decode().map_err(Error::in_field("signature"))
    }

    /// R ‖ z.
    pub fn to_bytes(&self) -> [u8; 64] {
        let mut bytes = [0; 64];
        bytes[..32].copy_from_slice(self.r.as_bytes());
        bytes[32..].copy_from_slice(&self.z.encode());
        bytes
    }

    pub(super) fn answers(&self, key: &PublicKey<S>, challenge: Scalar25519) -> bool {
        S::KeyGroup::vartime_msm([(self.z, S::KeyGroup::generator()), (-challenge, *key.point())])
            == *self.r.point()
    }
}

quorate_sharing::encodings!(public object [S: Frost] SignatureShare<S>);
quorate_sharing::encodings!(public [S: Frost] Signature<S>, |it| it.to_bytes(), Self::from_bytes);

/// Checks a signature on a message that arrives in pieces.
#[derive(Clone, Debug)]
pub struct Verifier<S: Frost> {
    key: PublicKey<S>,
    signature: Signature<S>,
    challenge: Sha512,
}

impl<S: Frost> Verifier<S> {
    /// Starts at the message's first byte.
    pub fn new(key: &PublicKey<S>, signature: &Signature<S>) -> Self {
        Self { key: *key, signature: *signature, challenge: challenge_start(&signature.r, key) }
    }

    /// Takes the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        self.challenge.update(piece);
    }

    /// The verdict.
    pub fn finish(self) -> Result<(), Error> {
        if self.signature.answers(&self.key, to_scalar(self.challenge)) {
            Ok(())
        } else {
            Err(Error::InvalidSignature)
        }
    }
}
