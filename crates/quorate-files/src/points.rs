//! Public points as other software writes them: in hex, perhaps each after its index.

use quorate_group::hex;
use quorate_sharing::Index;

use crate::{Document, FileError, carrier};

/// Fewer hex digits than this are taken for a word, a number or a message's id.
const LEAST_DIGITS: usize = 56;

/// The lengths of points and signatures, with and without drand's index.
const WHOLE: [usize; 7] = [64, 66, 96, 100, 128, 192, 196];

/// A point's bytes, and the number that stands before it on its line.
pub type Numbered = (Option<usize>, Vec<u8>);

/// Every long run of hex in a text, such as a list, JSON or TOML.
pub fn find(bytes: &[u8]) -> Result<Vec<Numbered>, FileError> {
    let text = carrier::unwrap(bytes)?;
    let mut points = Vec::new();
    let (text, mut numbers, mut wrapped) =
        (String::from_utf8_lossy(&text), Vec::new(), String::new());
    let mut lines = text.lines().zip(1..).peekable();
    while let Some((line, number)) = lines.next() {
        let goes_on = lines.peek().is_some_and(|(next, _)| {
            next.trim_start().starts_with(|c: char| c.is_ascii_hexdigit())
        });
        let mut words = line.trim().split(|c: char| !c.is_ascii_alphanumeric()).peekable();
        while let Some(word) = words.next() {
            let word = std::mem::take(&mut wrapped)
                + word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word);
            let is_cut = word.len() >= 16 && !WHOLE.contains(&word.len()) && word.len() < 196;
            if words.peek().is_none() && goes_on && is_cut && word.bytes().all(hex::is_digit) {
                wrapped = word;
            } else if word == "of" {
                // As in `2 of 3`.
                words.next();
            } else if word.len() < LEAST_DIGITS {
                numbers.extend(word.parse::<usize>());
            } else if word.bytes().filter(u8::is_ascii_hexdigit).count() + 4 >= word.len() {
                let mistyped = |error| FileError::Key(format!("line {number}: {error}"));
                let index = numbers.pop().filter(|_| numbers.is_empty());
                points.push((index, hex::decode(word).map_err(mistyped)?));
                numbers.clear();
            }
        }
        // A line of nothing but an index goes with the next.
        if wrapped.is_empty()
            && line.trim().trim_end_matches(['.', ':', ')']).parse::<u16>().is_err()
        {
            numbers.clear();
        }
    }
    // A reply may quote the whole list again.
    let (first, second) = points.split_at(points.len() / 2);
    points.truncate(if first == second { first.len() } else { points.len() });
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
