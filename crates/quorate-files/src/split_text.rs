//! The shares of a short split secret, as one line of text.

use quorate_group::hex;
use quorate_sharing::{Kind, internal::VERSION};
use zeroize::Zeroizing;

use crate::{FileError, text};

const PREFIX: &str = "quorate-secret:";

/// The longest secret whose shares `quorate secret split` writes as text.
#[doc(hidden)]
pub const MAX_SECRET_BYTES: usize = 1024;

/// The longest text that is read as a share.
#[doc(hidden)]
pub const MAX_TEXT_BYTES: usize = 64 << 10;

/// The line for a share.
pub fn encode(share: &[u8]) -> Zeroizing<Vec<u8>> {
    encode_pieces(&[share])
}

#[doc(hidden)]
pub fn encode_pieces(pieces: &[&[u8]]) -> Zeroizing<Vec<u8>> {
    let length: usize = pieces.iter().map(|piece| piece.len()).sum();
    let mut line = Zeroizing::new(Vec::with_capacity(PREFIX.len() + 2 * length + 1));
    line.extend(PREFIX.bytes());
    pieces.iter().for_each(|piece| hex::append(piece, &mut line));
    line.push(b'\n');
    line
}

/// Whether a file that starts so is a share in binary, and not text.
#[doc(hidden)]
pub fn is_binary(start: &[u8]) -> bool {
    start.starts_with(&[VERSION, Kind::SplitShare as u8])
}

/// The share's bytes. Case, line breaks, spaces and the text's encoding do not matter.
pub fn decode(bytes: &[u8]) -> Result<Zeroizing<Vec<u8>>, FileError> {
    if bytes.len() > MAX_TEXT_BYTES {
        return Err(FileError::TooLarge { limit: MAX_TEXT_BYTES, unit: "bytes" });
    }
    let line = text::to_utf8(bytes)?;
    let shape = text::shape(&line);
    let shape = str::from_utf8(&shape).map_err(|_| FileError::NotASplitShare)?;
    let start = shape.len() - shape.trim_start_matches(text::is_blank).len();
    let has_prefix = shape.as_bytes()[start..]
        .get(..PREFIX.len())
        .is_some_and(|found| found.eq_ignore_ascii_case(&text::shape(PREFIX.as_bytes())));
    if !has_prefix || !line[start..start + PREFIX.len()].eq_ignore_ascii_case(PREFIX.as_bytes()) {
        return Err(if start == shape.len() {
            FileError::Empty
        } else {
            FileError::NotASplitShare
        });
    }
    text::parse_hex(&line[start + PREFIX.len()..])
        .map_err(|error| FileError::field("the share is mistyped", error))
}
