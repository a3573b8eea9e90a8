//! age's armor: base64 between two marker lines. It is written strictly, and read however people
//! save and paste it.

use alloc::{collections::VecDeque, vec, vec::Vec};
use std::io::{self, Read, Write};

use base64ct::{Base64, Encoding};
use zeroize::Zeroizing;

use super::{Format, TimelockError};

const BEGIN: &[u8] = b"-----BEGIN AGE ENCRYPTED FILE-----";
const END: &[u8] = b"-----END AGE ENCRYPTED FILE-----";
const BINARY: &[u8] = b"age-encryption.org/";
pub(super) const COLUMNS: usize = 64;
const BYTES_PER_LINE: usize = COLUMNS / 4 * 3;
/// White space, marks and zero bytes in a row, past which the input is not a saved text.
const MAX_FILLER: usize = 64 << 10;

pub(super) struct Writer<W> {
    output: W,
    format: Format,
}

impl<W: Write> Writer<W> {
    pub fn new(mut output: W, format: Format) -> io::Result<Self> {
        if format == Format::Armored {
            output.write_all(&[BEGIN, b"\n"].concat())?;
        }
        Ok(Self { output, format })
    }

    /// Writes out as much of `pending` as makes whole lines, and leaves the rest in it.
    pub fn drain(&mut self, pending: &mut Vec<u8>) -> io::Result<()> {
        self.write(pending.drain(..pending.len() / BYTES_PER_LINE * BYTES_PER_LINE).as_slice())
    }

    pub fn finish(mut self, rest: &[u8]) -> io::Result<()> {
        self.write(rest)?;
        if self.format == Format::Armored {
            self.output.write_all(&[END, b"\n"].concat())?;
        }
        self.output.flush()
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.format == Format::Binary {
            return self.output.write_all(bytes);
        }
        let (mut text, mut line) = (Vec::with_capacity(bytes.len() / 2 * 3), [0; COLUMNS]);
        for bytes in bytes.chunks(BYTES_PER_LINE) {
            text.extend(
                Base64::encode(bytes, &mut line).expect("a line has room").bytes().chain([b'\n']),
            );
        }
        self.output.write_all(&text)
    }
}

#[derive(Clone, Copy)]
enum State {
    Start,
    Binary,
    /// So much of the marker has been seen.
    Begin(usize),
    Body,
    End(usize),
}

/// Gives the binary form of a file in either form. Its own errors wrap a [`TimelockError`].
pub(super) struct Reader<R> {
    input: R,
    state: State,
    /// Whether zero bytes stand between the characters, as in UTF-16.
    is_wide: bool,
    /// Whether a fence's language may follow.
    in_fence_line: bool,
    filler: usize,
    line: Vec<u8>,
    decoded: VecDeque<u8>,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            state: State::Start,
            is_wide: false,
            in_fence_line: false,
            filler: 0,
            line: Vec::new(),
            decoded: VecDeque::new(),
        }
    }

    /// `None` if the byte cannot stand here.
    fn next_state(&mut self, byte: u8) -> Option<State> {
        self.is_wide |= byte == 0 && matches!(self.state, State::Start | State::Begin(_));
        // Outside the markers may stand a Markdown fence, or invisible characters such as a BOM.
        let is_outside = matches!(self.state, State::Start)
            || matches!(self.state, State::End(seen) if seen == END.len());
        let is_wrapping = is_outside
            && (byte == b'`'
                || !byte.is_ascii()
                || (self.in_fence_line && byte.is_ascii_alphabetic()));
        self.in_fence_line = is_wrapping && (byte == b'`' || self.in_fence_line)
            || (byte == 0 && self.in_fence_line);
        if is_wrapping
            || matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
            || (byte == 0 && self.is_wide)
        {
            self.filler += 1;
            return (self.filler <= MAX_FILLER).then_some(self.state);
        }
        self.filler = 0;
        // The markers' own spaces are filler too.
        let after = |marker: &[u8], seen: usize| {
            let at = seen + usize::from(marker.get(seen) == Some(&b' '));
            (marker.get(at) == Some(&byte)).then_some(at + 1)
        };
        match self.state {
            State::Start => after(BEGIN, 0).map(State::Begin),
            State::Begin(seen) => after(BEGIN, seen)
                .map(|seen| if seen < BEGIN.len() { State::Begin(seen) } else { State::Body }),
            State::Body if byte == b'-' => self.decode_line().map(|_| State::End(1)),
            State::Body => {
                // Only the last line may be padded.
                if self.line.len() == COLUMNS && self.decode_line()? != BYTES_PER_LINE {
                    return None;
                }
                self.line.push(byte);
                Some(State::Body)
            }
            State::End(seen) => after(END, seen).map(State::End),
            State::Binary => None,
        }
    }

    fn decode_line(&mut self) -> Option<usize> {
        let mut bytes = [0; BYTES_PER_LINE];
        let bytes = Base64::decode(&self.line, &mut bytes).ok()?;
        self.line.clear();
        self.decoded.extend(bytes);
        Some(bytes.len())
    }

    fn refusal(&self) -> io::Error {
        let before_body = matches!(self.state, State::Start | State::Begin(_));
        io::Error::other(if before_body {
            TimelockError::NotTimelocked
        } else {
            TimelockError::Damaged
        })
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.is_empty() {
            if let State::Binary = self.state {
                return self.input.read(buffer);
            }
            // Wiped, because a file given by mistake may be a key.
            let mut piece = Zeroizing::new(vec![0; 4096]);
            let length = self.input.read(&mut piece)?;
            match (self.state, &piece[..length]) {
                (State::End(seen), []) if seen == END.len() => return Ok(0),
                (_, []) => return Err(self.refusal()),
                (State::Start, piece)
                    if self.filler == 0 && piece.iter().zip(BINARY).all(|(a, b)| a == b) =>
                {
                    (self.state, self.decoded) = (State::Binary, piece.to_vec().into());
                }
                (_, piece) => {
                    for &byte in piece {
                        self.state = self.next_state(byte).ok_or_else(|| self.refusal())?;
                    }
                }
            }
        }
        self.decoded.read(buffer)
    }
}
