//! The name on a card. Strangers choose it, and people read it before they hand a key on.

use crate::Error;

const MAX_LEN: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct Name {
    bytes: [u8; MAX_LEN],
    len: u8,
}

impl Name {
    pub const EMPTY: Self = Self { bytes: [0; MAX_LEN], len: 0 };

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let problem = match str::from_utf8(bytes) {
            _ if bytes.len() > MAX_LEN => "it has more than 64 bytes",
            Err(_) => "it is not UTF-8",
            Ok(text) if text.chars().any(could_deceive) => {
                "it has a double quote, a line break, or a character that cannot be seen"
            }
            Ok(text) if text.trim_matches(' ') != text => "it begins or ends with a space",
            Ok(_) => {
                let mut name = Self { len: bytes.len() as u8, ..Self::EMPTY };
                name.bytes[..bytes.len()].copy_from_slice(bytes);
                return Ok(name);
            }
        };
        Err(Error::Malformed { what: "the card's name", problem })
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.bytes[..self.len.into()]).unwrap_or_default()
    }
}

/// What could end a name's quotes or its line, turn the text around, or hide. The list is fixed, so
/// that no later Unicode changes which cards are valid. Some scripts need U+200C and U+200D.
fn could_deceive(character: char) -> bool {
    matches!(
        u32::from(character),
        0..=0x1f | 0x22 | 0x7f..=0xa0 | 0xad | 0x34f | 0x61c | 0x115f | 0x1160 | 0x180e
            | 0x2000..=0x200b | 0x200e | 0x200f | 0x201c..=0x201f | 0x2028..=0x202f | 0x205f..=0x206f
            | 0x3164 | 0xfeff | 0xff02 | 0xffa0 | 0xfff9..=0xfffb | 0xe_0000..=0xe_0fff
    )
}
