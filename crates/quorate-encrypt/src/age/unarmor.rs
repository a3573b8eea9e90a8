//! Finds age's armor in whatever carried it: a saved text, an e-mail, a quoted reply or a chat.
//!
//! The file is authenticated, so reading it leniently can give no other message.

use alloc::{collections::VecDeque, vec, vec::Vec};
use std::io::{self, Read};

use base64ct::{Base64Unpadded, Encoding};
use quorate_group::hex;
use zeroize::Zeroizing;

use super::AgeError;

/// Without their spaces and dashes.
const BEGIN: &[u8] = b"BEGINAGEENCRYPTEDFILE";
const END: &[u8] = b"ENDAGEENCRYPTEDFILE";
const DASHES: usize = 5;
const BINARY: &[u8] = b"age-encryption.org/";
/// How much text may stand before the armor, after it, or between two of its characters.
const MAX_FILLER: usize = 1 << 20;
/// A longer line is read in pieces, cut after an HTML tag if there is one.
const MAX_LINE: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Start,
    Binary,
    /// So much of the first marker has been seen.
    Before(usize),
    Body,
    /// The last marker's closing dashes are still to come.
    Closing,
    /// So much of a second file's first marker has been seen.
    After(usize),
}

/// Gives the binary form of a file in either form. Its own errors wrap an [`AgeError`].
pub(super) struct Reader<R> {
    input: R,
    state: State,
    filler: usize,
    /// How many stand just before here.
    dashes: usize,
    line: Vec<u8>,
    /// Base64 that is not decoded yet, as it could be the start of the last marker.
    digits: Vec<u8>,
    /// The end of the base64, by which a quoted copy of the same file is known.
    ending: Option<Vec<u8>>,
    decoded: VecDeque<u8>,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Self {
        let (line, digits, decoded) = Default::default();
        Self {
            input,
            state: State::Start,
            filler: 0,
            dashes: 0,
            line,
            digits,
            ending: None,
            decoded,
        }
    }

    fn take(&mut self, byte: u8) -> Result<(), AgeError> {
        self.filler += 1;
        if self.filler > MAX_FILLER {
            return Err(self.refusal());
        }
        // Zero bytes stand between the characters of UTF-16.
        let is_space = byte == 0 || byte.is_ascii_whitespace();
        // Editors turn dashes into fewer, longer ones: U+2010 to U+2015, in UTF-8 or UTF-16.
        let is_foreign = !byte.is_ascii() || (0x10..=0x15).contains(&byte);
        let is_framed = self.dashes >= DASHES;
        self.dashes = match byte {
            b'-' => self.dashes + 1,
            _ if is_foreign => DASHES,
            _ if is_space => self.dashes,
            _ => 0,
        };
        match self.state {
            State::Closing if self.dashes >= DASHES => self.state = State::After(0),
            State::Closing if byte != b'-' && !is_space => return Err(AgeError::Damaged),
            State::Body if matches!(byte, b'\n' | b'\r') => self.end_line()?,
            _ if is_space || is_foreign => {}
            State::Before(seen) | State::After(seen) => {
                let goes_on = byte == BEGIN[seen] && (seen > 0 || is_framed);
                let seen = if goes_on { seen + 1 } else { 0 };
                self.state = match self.state {
                    _ if seen == BEGIN.len() => State::Body,
                    State::Before(_) => State::Before(seen),
                    _ => State::After(seen),
                };
            }
            State::Body => {
                self.line.push(byte);
                let is_long =
                    self.line.len() >= MAX_LINE && byte == b'>' || self.line.len() >= 2 * MAX_LINE;
                if is_long || self.line.ends_with(END) {
                    self.end_line()?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn end_line(&mut self) -> Result<(), AgeError> {
        let before = self.digits.len();
        if append_digits(&self.line, &mut self.digits).is_none() && self.ending.is_none() {
            return Err(AgeError::Damaged);
        }
        self.line.clear();
        if self.digits.len() > before && self.ending.is_none() {
            self.filler = 0;
        }
        let end = self.digits.windows(END.len()).position(|window| window == END);
        let ready = end.unwrap_or(self.digits.len().saturating_sub(2 * END.len() + 4) / 4 * 4);
        if self.ending.is_none() {
            let text = str::from_utf8(&self.digits[..ready]).map_err(|_| AgeError::Damaged)?;
            self.decoded.extend(Base64Unpadded::decode_vec(text).map_err(|_| AgeError::Damaged)?);
        }
        if let Some(end) = end {
            // This is the last chunk's tag.
            let ending = &self.digits[end.saturating_sub(END.len())..end];
            if self.ending.get_or_insert_with(|| ending.into()) != ending {
                return Err(AgeError::SeveralFiles);
            }
            self.state = State::Closing;
        }
        self.digits.drain(..end.map_or(ready, |_| self.digits.len()));
        Ok(())
    }

    fn refusal(&self) -> AgeError {
        match self.state {
            State::Start | State::Before(_) => AgeError::NotAge,
            _ => AgeError::Damaged,
        }
    }

    fn fill(&mut self, piece: &[u8]) -> Result<(), AgeError> {
        if self.state == State::Start && !piece.is_empty() {
            let is_binary = piece.iter().zip(BINARY).all(|(a, b)| a == b);
            self.state = if is_binary { State::Binary } else { State::Before(0) };
        }
        match self.state {
            State::Binary => self.decoded.extend(piece),
            State::Body if piece.is_empty() => self.end_line()?,
            _ => piece.iter().try_for_each(|&byte| self.take(byte))?,
        }
        let is_whole = self.ending.is_some() && self.state != State::Closing;
        if piece.is_empty() && !is_whole { Err(self.refusal()) } else { Ok(()) }
    }
}

/// Leaves out a sender's name, quotation marks, HTML and the escapes of quoted-printable.
fn append_digits(line: &[u8], digits: &mut Vec<u8>) -> Option<()> {
    let (start, mut rest, mut is_clean) = (digits.len(), line, true);
    while let Some((&byte, after)) = rest.split_first() {
        let through = |close| after.iter().position(|&it| it == close).map(|at| &after[at + 1..]);
        let escaped = || hex::decode(after.get(..2)?).ok();
        rest = after;
        match byte {
            b'<' => rest = through(b'>')?,
            b'[' => rest = through(b']')?,
            b'&' => {
                digits.extend(after.starts_with(b"#43;").then_some(b'+'));
                rest = through(b';')?;
            }
            b':' => {
                digits.truncate(start);
                is_clean = true;
            }
            b'=' => {
                if let Some(escaped) = escaped() {
                    digits.extend(escaped.into_iter().filter(is_digit));
                    rest = &after[2..];
                }
            }
            b'\\' if matches!(after.first(), Some(b'n' | b'r')) => rest = &after[1..],
            b'>' | b'|' | b'-' | b'`' => {}
            _ if is_digit(&byte) => digits.push(byte),
            _ => is_clean = false,
        }
    }
    is_clean.then_some(())
}

fn is_digit(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/')
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.is_empty() {
            if self.state == State::Binary {
                return self.input.read(buffer);
            }
            // Wiped, because a file given by mistake may be a key.
            let mut piece = Zeroizing::new(vec![0; 4096]);
            let length = self.input.read(&mut piece)?;
            self.fill(&piece[..length]).map_err(io::Error::other)?;
            if length == 0 {
                break;
            }
        }
        self.decoded.read(buffer)
    }
}
