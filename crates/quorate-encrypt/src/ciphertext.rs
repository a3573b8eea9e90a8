//! A ciphertext is a head, the encrypted body and, in TDH2, the proof's response.

use alloc::vec::Vec;
use core::marker::PhantomData;

use quorate_group::{Encoded, Ristretto255, Scalar, Scalar25519, Transcript};
use quorate_sharing::{
    Error, Kind, Object, PublicKey, SchemeId,
    internal::{Base, Fields, HEADER_LEN, Origin, Sink, Source},
};

use crate::{Checked, Encryption, body, scheme::fingerprint, tdh2};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Head<S> {
    pub recipient: Origin,
    /// r·g, which the decryption shares raise.
    pub u: Encoded<Ristretto255>,
    pub announcement: Option<tdh2::Announcement>,
    pub label: Vec<u8>,
    pub scheme: PhantomData<S>,
}

impl<S: Encryption> Head<S> {
    const LABEL_AT: usize = HEADER_LEN + if S::HAS_PROOF { 4 * 32 } else { 32 } + 2;

    fn length(start: &[u8]) -> usize {
        match start.get(Self::LABEL_AT - 2..Self::LABEL_AT) {
            Some(&[high, low]) => Self::LABEL_AT + usize::from(u16::from_be_bytes([high, low])),
            _ => Self::LABEL_AT,
        }
    }

    /// A hash that lacks only the shared point to become the body's key.
    pub fn key_derivation(&self, key: &PublicKey<S>) -> Transcript {
        Transcript::new("encryption/key").field(key.as_bytes()).field(self.to_bytes())
    }

    /// Covers the key, the label, every point and the body.
    pub fn ciphertext_hash(&self, key: &PublicKey<S>, body_digest: &[u8; 32]) -> [u8; 32] {
        Transcript::new("ciphertext")
            .field(key.as_bytes())
            .field(self.to_bytes())
            .field(body_digest)
            .digest()
    }
}

impl<S: Encryption> Fields for Head<S> {
    const KIND: Kind = Kind::Ciphertext;
    const SCHEME: SchemeId = S::ID;
    type Bytes = Vec<u8>;

    fn origin(&self) -> Origin {
        self.recipient
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.bytes("u", self.u.as_bytes());
        self.announcement.iter().for_each(|announcement| announcement.write(sink));
        sink.number("label_length", self.label.len() as u16);
        sink.bytes("label", &self.label);
    }

    fn read(recipient: Origin, source: &mut impl Source) -> Result<Self, Error> {
        let u = source.point("u")?;
        let announcement = S::HAS_PROOF.then(|| tdh2::Announcement::read(source)).transpose()?;
        let length = source.number("label_length")?;
        Ok(Self {
            recipient,
            u,
            announcement,
            label: source.bytes("label", length)?.into(),
            scheme: PhantomData,
        })
    }
}

const fn trailer_length<S: Encryption>() -> usize {
    if S::HAS_PROOF { 32 } else { 0 }
}

/// A ciphertext with its body replaced by a hash: all that it takes to check it and make shares.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Envelope<S: Encryption> {
    pub(crate) head: Head<S>,
    pub(crate) body_digest: [u8; 32],
    pub(crate) response: Option<Scalar25519>,
}

impl<S: Encryption> Envelope<S> {
    /// The label. Only a [verified](Self::verify) TDH2 ciphertext is bound to it.
    pub fn label(&self) -> &[u8] {
        &self.head.label
    }

    /// Checks that the ciphertext is for `key` and, in TDH2, that its proof holds.
    pub fn verify(&self, key: &PublicKey<S>) -> Result<Checked<S>, Error> {
        let (checked, claim) = self.unproven(key)?;
        if S::HAS_PROOF && !tdh2::all_valid(&[claim.ok_or(Error::InvalidCiphertext)?]) {
            return Err(Error::InvalidCiphertext);
        }
        Ok(checked)
    }

    /// What [`Self::verify`] gives if the claim holds.
    pub(crate) fn unproven(
        &self,
        key: &PublicKey<S>,
    ) -> Result<(Checked<S>, Option<tdh2::Claim>), Error> {
        if self.head.recipient != fingerprint(key) {
            return Err(Error::WrongKey);
        }
        let (hash, u) = (self.head.ciphertext_hash(key, &self.body_digest), *self.head.u.point());
        let checked = Checked {
            key: *key,
            base: Base::new(u, &hash),
            key_derivation: self.head.key_derivation(key),
            layout: body::Layout {
                head: Head::<S>::LABEL_AT + self.head.label.len(),
                body_digest: self.body_digest,
                trailer: trailer_length::<S>(),
            },
        };
        let proof = self.head.announcement.zip(self.response);
        Ok((
            checked,
            proof.map(|(announcement, response)| tdh2::Claim { u, announcement, hash, response }),
        ))
    }
}

/// Makes the [`Envelope`] of a ciphertext that arrives in pieces, in bounded memory.
#[derive(Debug)]
pub struct Scanner<S>(body::Reader, PhantomData<S>);

impl<S: Encryption> Default for Scanner<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Encryption> Scanner<S> {
    /// Starts at the ciphertext's first byte.
    pub fn new() -> Self {
        Self(body::Reader::new(Head::<S>::length, trailer_length::<S>()), PhantomData)
    }

    /// Takes the next piece. Fails as soon as the input is plainly something else.
    pub fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        let had_header = self.0.head().len() >= HEADER_LEN;
        self.0.update(piece);
        if !had_header && self.0.head().len() >= HEADER_LEN {
            quorate_sharing::internal::Reader::new(self.0.head()).header()?.require::<Head<S>>()?;
        }
        Ok(())
    }

    /// The envelope, once the whole ciphertext is in.
    pub fn finish(self) -> Result<Envelope<S>, Error> {
        let head = Head::from_bytes(self.0.head())?;
        let (body_digest, trailer) = self.0.finish()?;
        // Bytes cut from the end or added to it show up here, as a response out of range.
        let response = S::HAS_PROOF.then(|| Scalar::decode(&trailer)).transpose();
        Ok(Envelope {
            head,
            body_digest,
            response: response.map_err(|_| Error::InvalidCiphertext)?,
        })
    }
}

/// A well-formed ciphertext, held in memory. It is not yet known to be valid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ciphertext<S: Encryption> {
    pub(crate) envelope: Envelope<S>,
    pub(crate) bytes: Vec<u8>,
}

impl<S: Encryption> Ciphertext<S> {
    /// Reads the encoding, which is also what `quorate encrypt` writes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut scanner = Scanner::new();
        scanner.update(bytes)?;
        Ok(Self { envelope: scanner.finish()?, bytes: bytes.into() })
    }

    /// The encoding.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The encoding, copied.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.bytes.clone()
    }

    /// See [`Envelope::label`].
    pub fn label(&self) -> &[u8] {
        self.envelope.label()
    }

    /// The part that is checked, and that shares are made for.
    pub fn envelope(&self) -> &Envelope<S> {
        &self.envelope
    }
}

quorate_sharing::encodings!(public [S: Encryption] Ciphertext<S>, |it| it.as_bytes(), Self::from_bytes);
