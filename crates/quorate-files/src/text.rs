//! Text as people save and paste it. Any hex digit may be part of a secret, so decisions are
//! made on the text's [`shape`], in which all digits look alike, or on its coarser [`outline`].

use quorate_group::{
    declassify,
    hex::{self, HexError},
    subtle::ConstantTimeEq,
};
use zeroize::Zeroizing;

use crate::{FileError, base64, scan};

/// The text with every hex digit replaced by `0`.
pub fn shape(text: &[u8]) -> Vec<u8> {
    // Public: secrets are written in hex digits only.
    text.iter().map(|&byte| if hex::is_digit(byte) { b'0' } else { declassify(byte) }).collect()
}

/// The text with every digit of base64 replaced by `A`, for when a secret may be written in that.
pub fn outline(text: &[u8]) -> Vec<u8> {
    // Public: what is no digit is no part of a secret.
    text.iter().map(|&byte| if base64::is_digit(byte) { b'A' } else { declassify(byte) }).collect()
}

/// Words of a text that are known to be no secret, in lower case.
pub(crate) fn reveal(words: &[u8]) -> String {
    words.iter().map(|&byte| char::from(declassify(byte).to_ascii_lowercase())).collect()
}

/// Where `words` stand in the text, in either case. No secret may have their outline.
pub fn find<'a>(
    (text, outlined): (&'a [u8], &'a [u8]),
    words: &'a str,
) -> impl Iterator<Item = usize> + 'a {
    let wanted = outline(words.as_bytes());
    let places = outlined.windows(words.len()).enumerate();
    places
        .filter(move |(_, window)| *window == wanted)
        .map(|(at, _)| at)
        .filter(move |&at| reveal(&text[at..at + words.len()]).eq_ignore_ascii_case(words))
}

/// Converts to UTF-8, without byte-order marks or a Markdown fence. UTF-8 input is not validated.
pub fn to_utf8(bytes: &[u8]) -> Result<Zeroizing<Vec<u8>>, FileError> {
    // Without a mark, the zero bytes of the first character, which is ASCII, tell the encoding.
    let (width, big_endian) = match outline(&bytes[..bytes.len().min(4)])[..] {
        [0xff, 0xfe, 0, 0] | [(1..), 0, 0, 0] => (4, false),
        [0, 0, 0xfe, 0xff] | [0, 0, 0, (1..)] => (4, true),
        [0xff, 0xfe, ..] | [(1..), 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, (1..), ..] => (2, true),
        _ => (1, false),
    };
    let mut text = if width == 1 {
        Zeroizing::new(bytes.to_vec())
    } else {
        transcode(bytes, width, big_endian)?
    };
    let mut start = 0;
    while text.get(start..start + 3).is_some_and(|mark| outline(mark) == "\u{feff}".as_bytes()) {
        start += 3;
    }
    text.drain(..start);
    blank_fence(&mut text);
    Ok(text)
}

/// Text copied from a chat or a document may still stand between lines of three backticks.
fn blank_fence(text: &mut [u8]) {
    const FENCE: &[u8] = b"```";
    if !outline(&text[..text.len().min(64)]).trim_ascii_start().starts_with(FENCE) {
        return;
    }
    let mut shape = outline(text);
    let (start, end) = (shape.len() - shape.trim_ascii_start().len(), shape.trim_ascii_end().len());
    if let Some(length) = shape[start..end]
        .iter()
        .position(|&byte| byte == b'\n')
        .filter(|_| shape[..end].ends_with(FENCE))
    {
        scan::blank(&mut shape, text, start..start + length);
        scan::blank(&mut shape, text, end - FENCE.len()..end);
    }
}

fn transcode(
    bytes: &[u8],
    width: usize,
    big_endian: bool,
) -> Result<Zeroizing<Vec<u8>>, FileError> {
    if !bytes.len().is_multiple_of(width) {
        return Err(FileError::NotText);
    }
    let push_byte = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
    let mut units = bytes.chunks(width).map(|unit| {
        if big_endian { unit.iter().fold(0, push_byte) } else { unit.iter().rfold(0, push_byte) }
    });
    // Sized for the worst case, so that it never moves and leaves a copy.
    let mut text = Zeroizing::new(Vec::with_capacity(bytes.len() / 2 * 3));
    while let Some(unit) = units.next() {
        // Public: every digit of a secret is ASCII.
        if declassify(unit >> 7) == 0 {
            text.push(unit as u8);
            continue;
        }
        let character = if width == 2 && (0xd800..0xdc00).contains(&unit) {
            let pair = [unit, units.next().unwrap_or(0)].map(|unit| unit as u16);
            char::decode_utf16(pair).next().and_then(Result::ok)
        } else {
            char::from_u32(unit)
        };
        text.extend(character.ok_or(FileError::NotText)?.encode_utf8(&mut [0; 4]).bytes());
    }
    Ok(text)
}

/// Reads hex of either case, with or without `0x`. White space may stand anywhere.
pub fn parse_hex(text: &[u8]) -> Result<Zeroizing<Vec<u8>>, HexError> {
    let shape = shape(text);
    let characters = str::from_utf8(&shape).map_err(|_| HexError::NotADigit)?.char_indices();
    let mut visible = characters.filter(|&(_, c)| !is_blank(c));
    let mut ahead = visible.clone();
    if let (Some((zero, '0')), Some((_, 'x' | 'X'))) = (ahead.next(), ahead.next()) {
        // Public: a digit before an x is a prefix, not part of the value.
        if declassify(text[zero]) == b'0' {
            visible = ahead;
        }
    }
    let mut digits = Zeroizing::new(Vec::with_capacity(text.len()));
    for (at, character) in visible {
        if character != '0' {
            return Err(HexError::NotADigit);
        }
        digits.push(text[at]);
    }
    hex::decode(&*digits).map(Zeroizing::new)
}

/// White space, and the invisible characters that pasting from a page or a chat brings along.
pub(crate) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{feff}' | '\u{1a}')
}

/// Reads a file that holds nothing but hex.
pub fn parse_hex_file(bytes: &[u8]) -> Result<Zeroizing<Vec<u8>>, FileError> {
    let value = parse_hex(&to_utf8(bytes)?)?;
    if value.is_empty() { Err(FileError::Empty) } else { Ok(value) }
}

/// The passphrase in a file: its one line, without the line's end.
pub fn parse_passphrase(bytes: &[u8]) -> Result<Zeroizing<Vec<u8>>, FileError> {
    let text = to_utf8(bytes)?;
    // Public: where the line ends.
    let is_break = |&byte: &u8| declassify(byte.ct_eq(&b'\n') | byte.ct_eq(&b'\r')).into();
    let mut lines = text.split(is_break).filter(|line| !line.is_empty());
    match (lines.next(), lines.next()) {
        (Some(line), None) => Ok(line.to_vec().into()),
        (None, _) => Err(FileError::Empty),
        _ => Err(FileError::field("the passphrase", "it must be one line of text")),
    }
}

/// Someone else's text, shortened and with control characters escaped, for use in a message.
pub fn quote(text: &str) -> String {
    format!("{:?}", text.chars().take(64).collect::<String>())
}
