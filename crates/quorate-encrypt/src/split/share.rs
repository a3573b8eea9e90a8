use alloc::vec::Vec;

use quorate_group::{Scalar, Scalar25519, Secret, Transcript};
use quorate_sharing::{
    Error, Index, KeySetId, Kind, Object, SchemeId, Threshold,
    internal::{Fields, HEADER_LEN, Origin, Sink, Source},
};
use zeroize::Zeroizing;

use super::merkle::{self, Node};
use crate::body;

/// The part of a share that is its own.
#[derive(Clone, Debug)]
pub(super) struct Head {
    pub id: KeySetId,
    pub threshold: Threshold,
    pub index: Index,
    pub path: Vec<Node>,
    pub value: Secret<Scalar25519>,
}

impl Head {
    const PATH_AT: usize = HEADER_LEN + 6;

    fn length_for(n: usize) -> usize {
        Self::PATH_AT + merkle::depth(n) * size_of::<Node>() + 32
    }

    fn length(start: &[u8]) -> usize {
        match start.get(HEADER_LEN + 2..HEADER_LEN + 4) {
            Some(&[high, low]) => Self::length_for(u16::from_be_bytes([high, low]).into()),
            _ => Self::PATH_AT,
        }
    }
}

impl Fields for Head {
    const KIND: Kind = Kind::SplitShare;
    const SCHEME: SchemeId = SchemeId::Split;
    type Bytes = Zeroizing<Vec<u8>>;

    fn origin(&self) -> Origin {
        Origin { id: self.id, epoch: 0 }
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.threshold(self.threshold);
        sink.number("index", self.index.get());
        sink.bytes("path", self.path.as_flattened());
        sink.secret(Zeroizing::new(self.value.expose().encode()).as_ref());
    }

    fn read(origin: Origin, source: &mut impl Source) -> Result<Self, Error> {
        let (threshold, index) = (source.threshold()?, source.index()?);
        threshold.check(index)?;
        let path = source
            .bytes("path", merkle::depth(threshold.n()) * size_of::<Node>())?
            .as_chunks()
            .0
            .into();
        let head = Self { id: origin.id, threshold, index, path, value: source.secret_scalar()? };
        if head.origin() == origin { Ok(head) } else { Err(Error::DamagedShare) }
    }
}

pub(super) fn split_id(threshold: Threshold, root: &Node, body_digest: &[u8; 32]) -> KeySetId {
    let [k, n] = [threshold.k(), threshold.n()].map(|number| (number as u16).to_be_bytes());
    Transcript::new("split/id").field(k).field(n).field(root).field(body_digest).digest().into()
}

/// A share that is exactly what the dealer of its split wrote. It does not hold the body.
#[derive(Clone, Debug)]
pub struct IntactShare(pub(super) Head, pub(super) body::Layout);

impl IntactShare {
    /// Checks a share that is all in memory.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut scanner = Scanner::new();
        scanner.update(bytes);
        scanner.finish()
    }

    /// The id of its split: a hash of all the shares.
    pub fn split_id(&self) -> KeySetId {
        self.0.id
    }

    /// How many shares are needed, and how many were made.
    pub fn threshold(&self) -> Threshold {
        self.0.threshold
    }

    /// The share's number.
    pub fn index(&self) -> Index {
        self.0.index
    }
}

/// Checks a share that arrives in pieces, in bounded memory.
#[derive(Debug)]
pub struct Scanner(body::Reader);

impl Default for Scanner {
    fn default() -> Self {
        Self::new()
    }
}

impl Scanner {
    /// Starts at the share's first byte.
    pub fn new() -> Self {
        Self(body::Reader::new(Head::length, 0))
    }

    /// Takes the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        self.0.update(piece);
    }

    /// The share, if it hashes to the id that it carries.
    pub fn finish(self) -> Result<IntactShare, Error> {
        let head = Head::from_bytes(self.0.head()).map_err(|error| match error {
            Error::UnsupportedVersion(_) | Error::WrongKind { .. } => error,
            _ => Error::DamagedShare,
        })?;
        let (body_digest, _) = self.0.finish().map_err(|_| Error::DamagedShare)?;
        let root =
            merkle::root_from_path(head.index, merkle::leaf(head.index, &head.value), &head.path);
        if split_id(head.threshold, &root, &body_digest) != head.id {
            return Err(Error::DamagedShare);
        }
        let layout =
            body::Layout { head: Head::length_for(head.threshold.n()), body_digest, trailer: 0 };
        Ok(IntactShare(head, layout))
    }
}
