use alloc::vec::Vec;

use quorate_group::Scalar;
use quorate_sharing::{
    Error, Index, KeySetId, Kind, SchemeId, Threshold,
    internal::{HEADER_LEN, Reader, Source},
};
use zeroize::Zeroizing;

use super::{
    SplitId,
    format::{Format, Key, Seal},
    merkle,
};
use crate::body;

/// What all shares of a split have in common, besides the body.
#[derive(Clone, Copy, Debug)]
pub(super) struct Common {
    pub format: Format,
    pub threshold: Threshold,
    pub seal: Option<Seal>,
}

impl Common {
    fn numbers(&self) -> [[u8; 2]; 2] {
        [self.threshold.k(), self.threshold.n()].map(|number| (number as u16).to_be_bytes())
    }

    pub fn id(&self, root: &[u8], body_digest: &[u8; 32]) -> SplitId {
        let [k, n] = self.numbers();
        let mut hash = self.format.hash("id").field(k).field(n).field(root).field(body_digest);
        self.seal.iter().for_each(|seal| hash.append(seal.0));
        SplitId::from_bytes(&hash.digest::<32>()[..self.format.hash_len()])
            .expect("a format's hashes are as long as its ids")
    }

    /// What a share starts with. In format 2, enough of the id to tell a slip from another split.
    fn header(&self, id: &SplitId) -> Vec<u8> {
        let (start, id) = ([self.format as u8, Kind::SplitShare as u8], id.short().to_bytes());
        match self.format {
            Format::V1 => [&start[..], &[SchemeId::Split as u8], &id, &[0; 4]].concat(),
            Format::V2 => [&start, &id[..8]].concat(),
        }
    }
}

/// The format of a share that starts so, and the length of its header.
fn format_of(start: &[u8]) -> (Format, usize) {
    if start.starts_with(&[Format::V2 as u8, Kind::SplitShare as u8]) {
        (Format::V2, 10)
    } else {
        (Format::V1, HEADER_LEN)
    }
}

/// All of a share but its header and the body.
#[derive(Clone, Debug)]
pub(super) struct Head {
    pub common: Common,
    pub index: Index,
    pub path: Vec<u8>,
    pub value: Key,
}

impl Head {
    fn length(start: &[u8]) -> usize {
        let (format, header) = format_of(start);
        let Some(&[_, _, high, low]) = start.get(header..header + 4) else {
            // Less than any head.
            return HEADER_LEN + 6;
        };
        let path = merkle::depth(u16::from_be_bytes([high, low]).into()) * format.hash_len();
        header + 6 + path + 32 + if format == Format::V2 { Seal::LEN } else { 0 }
    }

    pub fn to_bytes(&self, id: &SplitId) -> Zeroizing<Vec<u8>> {
        let parts = [
            &self.common.header(id)[..],
            self.common.numbers().as_flattened(),
            &self.index.get().to_be_bytes(),
            self.common.seal.as_ref().map_or(&[], |seal| &seal.0),
            &self.path,
            &*Zeroizing::new(self.value.expose().encode()),
        ]
        .concat();
        parts.into()
    }

    fn read(format: Format, mut reader: Reader) -> Result<Self, Error> {
        let (threshold, index) = (reader.threshold()?, reader.index()?);
        threshold.check(index)?;
        let seal = (format == Format::V2).then(|| reader.array("seal").map(Seal)).transpose()?;
        let path = reader.bytes("path", merkle::depth(threshold.n()) * format.hash_len())?.into();
        let common = Common { format, threshold, seal };
        Ok(Self { common, index, path, value: reader.secret_scalar()? })
    }
}

/// A share that is exactly what the dealer of its split wrote. It does not hold the body.
#[derive(Clone, Debug)]
pub struct IntactShare {
    pub(super) head: Head,
    pub(super) layout: body::Layout,
    id: SplitId,
}

impl IntactShare {
    /// Checks a share that is all in memory.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut scanner = Scanner::new();
        scanner.update(bytes);
        scanner.finish()
    }

    /// The id of its split.
    pub fn id(&self) -> SplitId {
        self.id
    }

    /// The [short](SplitId::short) id of its split.
    pub fn split_id(&self) -> KeySetId {
        self.id.short()
    }

    /// How it was written.
    pub fn format(&self) -> Format {
        self.head.common.format
    }

    /// How many shares are needed, and how many were made.
    pub fn threshold(&self) -> Threshold {
        self.head.common.threshold
    }

    /// The share's number.
    pub fn index(&self) -> Index {
        self.head.index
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
        let (bytes, (format, header_len)) = (self.0.head(), format_of(self.0.head()));
        if format == Format::V1 {
            match Reader::new(bytes).header().map(|header| header.kind) {
                Err(error @ Error::UnsupportedVersion(_)) => return Err(error),
                Ok(found) if found != Kind::SplitShare => {
                    return Err(Error::WrongKind { expected: Kind::SplitShare, found });
                }
                _ => {}
            }
        }
        let (header, rest) = bytes.split_at_checked(header_len).ok_or(Error::DamagedShare)?;
        let head = Head::read(format, Reader::new(rest)).map_err(|_| Error::DamagedShare)?;
        let (header, head_len) = (header.to_vec(), bytes.len());
        let (body_digest, _) = self.0.finish().map_err(|_| Error::DamagedShare)?;

        let leaf = merkle::leaf(format, head.index, &head.value);
        let root = merkle::root_from_path(format, head.index, leaf, &head.path);
        let id = head.common.id(&root, &body_digest);
        if head.common.header(&id) != header {
            return Err(Error::DamagedShare);
        }
        Ok(IntactShare {
            head,
            layout: body::Layout { head: head_len, body_digest, trailer: 0 },
            id,
        })
    }
}
