//! Public points as other software writes them: in hex, perhaps each after its index.

use quorate_group::hex;
use quorate_sharing::Index;

use crate::{Document, FileError, carrier};

/// Fewer hex digits than this are taken for a word or a number.
const LEAST_DIGITS: usize = 32;

/// A point's bytes, and the number that stands before it on its line.
pub type Numbered = (Option<usize>, Vec<u8>);

/// Every long run of hex in a text, such as a list, JSON or TOML.
pub fn find(bytes: &[u8]) -> Result<Vec<Numbered>, FileError> {
    let text = carrier::unwrap(bytes)?;
    let mut points = Vec::new();
    for (line, number) in String::from_utf8_lossy(&text).split(['\n', '\r']).zip(1..) {
        let mut numbers = Vec::new();
        for word in line.split(|c: char| !c.is_ascii_alphanumeric()) {
            let digits = word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word);
            if digits.len() < LEAST_DIGITS {
                numbers.extend(word.parse::<usize>());
                continue;
            }
            let mistyped = |error| FileError::Key(format!("line {number}: {error}"));
            let index = numbers.pop().filter(|_| numbers.is_empty());
            points.push((index, hex::decode(digits).map_err(mistyped)?));
            numbers.clear();
        }
    }
    Ok(points)
}

/// A bare BLS partial signature: an index from 1, and a compressed point.
pub type Partial = (Index, Vec<u8>);

/// drand's encoding, in binary or hex, or lines of an index and a point.
pub fn partials(bytes: &[u8]) -> Result<Vec<Partial>, FileError> {
    // No text has the flag of a compressed point after so small a number.
    if matches!((bytes, bytes.len()), ([0..9, _, 0x80..0xc0, ..], 50 | 98)) {
        return Ok(vec![partial((None, bytes.into()))?]);
    }
    find(bytes)?.into_iter().map(partial).collect()
}

/// drand's encoding starts with an index from 0, in two bytes.
pub fn partial((number, bytes): Numbered) -> Result<Partial, FileError> {
    match (number, &bytes[..]) {
        (_, [high, low, point @ ..]) if matches!(point.len(), 48 | 96) => {
            Ok((Index::new(usize::from(u16::from_be_bytes([*high, *low])) + 1)?, point.into()))
        }
        (Some(0), _) => {
            Err(FileError::field("index", "indices count from 1 here, so add 1 to each"))
        }
        (Some(index), _) => Ok((Index::new(index)?, bytes)),
        (None, _) => Err(FileError::field("index", "a partial signature needs its party's index")),
    }
}

impl Document {
    /// Reads `{"index": 1, "signature": HEX}`, or drand's `{"partial_sig": HEX}`.
    #[doc(hidden)]
    pub fn partial(&self) -> Result<Partial, FileError> {
        let present =
            |names: &[&'static str]| names.iter().copied().find(|it| self.get(it).is_some());
        let index = present(&["index", "share_idx", "share_index"]).map(|it| self.value(it));
        let point = present(&["partial_sig", "partial_signature", "point"]).unwrap_or("signature");
        partial((index.transpose()?, self.hex(point)?))
    }
}
