//! The shares of a short split secret, as one line of text.

use quorate_group::hex;
use quorate_sharing::Kind;
use zeroize::Zeroizing;

use crate::{FileError, carrier, text};

const PREFIX: &str = "quorate-secret:";

/// The longest secret whose shares `quorate secret split` writes as text.
const MAX_SECRET_BYTES: usize = 1024;

/// The longest text that is searched for shares.
#[doc(hidden)]
pub const MAX_TEXT_BYTES: usize = 1 << 20;

/// The longest text of one share.
const MAX_SHARE_TEXT: usize = 64 << 10;
const MAX_STRAY_WORDS: usize = 12;

/// Whether the shares that have this body, which ends in a tag of 16 bytes, are written as text.
#[doc(hidden)]
pub fn fits(body: &[u8]) -> bool {
    body.len() <= MAX_SECRET_BYTES + 16
}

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
    matches!(start, [1 | 2, kind, ..] if *kind == Kind::SplitShare as u8)
}

/// The share's bytes. Case, line breaks, spaces and the text's encoding do not matter.
///
/// For a text with several shares, or with words after one, use [`find_all`].
pub fn decode(bytes: &[u8]) -> Result<Zeroizing<Vec<u8>>, FileError> {
    let mut shares = find_all(bytes, |_| true)?;
    let last = shares.pop().ok_or(FileError::NotASplitShare)?;
    if shares.is_empty() { last } else { Err(FileError::Several("share")) }
}

/// A share's bytes, or why its text is none.
type Found = Result<Zeroizing<Vec<u8>>, FileError>;

/// Every share in a text, such as a labelled list, an e-mail or a chat.
///
/// The words after a share may be hex too, as `Dad` and `2.` are. `is_intact` tells where it ends:
/// give it `|share| IntactShare::from_bytes(share).is_ok()`.
pub fn find_all(bytes: &[u8], is_intact: impl Fn(&[u8]) -> bool) -> Result<Vec<Found>, FileError> {
    if bytes.len() > MAX_TEXT_BYTES {
        return Err(FileError::TooLarge { limit: MAX_TEXT_BYTES, unit: "bytes" });
    }
    let text = carrier::unwrap(bytes)?;
    let (outlined, shape) = (text::outline(&text), text::shape(&text));
    // Mail is wrapped after a hyphen too.
    let starts = text::find((&text, &outlined), "quorate-").filter_map(|at| {
        let at = text.len() - outlined[at + "quorate-".len()..].trim_ascii_start().len();
        let end = text.len().min(at + "secret:".len());
        text::find((&text[at..end], &outlined[at..end]), "secret:").next().map(|_| end)
    });
    let share = |start: usize| {
        // It ends before the next share's colon, which keeps the work linear.
        let length =
            shape[start..].iter().take(MAX_SHARE_TEXT).take_while(|&&it| it != b':').count();
        let ends = word_ends(&shape[start..start + length]);
        let read = |&end: &usize| text::parse_hex(&text[start..start + end]);
        let mut candidates = ends.iter().rev().take(MAX_STRAY_WORDS).flat_map(read);
        candidates.find(|share| is_intact(share)).map_or_else(
            || {
                let all = ends.last().map_or(Err(hex::HexError::NotADigit), read);
                all.map_err(|error| FileError::field("the share is mistyped", error))
            },
            Ok,
        )
    };
    match starts.map(share).collect::<Vec<_>>() {
        shares if !shares.is_empty() => Ok(shares),
        _ if str::from_utf8(&shape).is_ok_and(|it| it.chars().all(text::is_blank)) => {
            Err(FileError::Empty)
        }
        _ => Err(FileError::NotASplitShare),
    }
}

/// Where each word ends, of those made of digits that a shape starts with.
fn word_ends(shape: &[u8]) -> Vec<usize> {
    let text = shape.utf8_chunks().next().map_or("", |it| it.valid());
    let (mut ends, mut in_word) = (Vec::new(), false);
    for (at, character) in text.char_indices().chain([(text.len(), '.')]) {
        let is_prefix = ends.is_empty() && matches!(character, 'x' | 'X') && at < 8;
        if character == '0' || is_prefix {
            in_word = true;
            continue;
        }
        if std::mem::take(&mut in_word) && !character.is_alphanumeric() {
            ends.push(at);
        }
        if !text::is_blank(character) {
            break;
        }
    }
    ends
}
