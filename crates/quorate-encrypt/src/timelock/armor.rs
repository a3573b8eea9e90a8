//! Armor as people save and paste it, made into the strict form that age reads.
//!
//! This also bounds the lines, which age would read to any length.

use alloc::{collections::VecDeque, vec};
use std::io::{self, Read};

use zeroize::Zeroizing;

const BEGIN: &[u8] = b"-----BEGIN AGE ENCRYPTED FILE-----";
const END: &[u8] = b"-----END AGE ENCRYPTED FILE-----";
const BINARY: &[u8] = b"age-encryption.org/";
const COLUMNS: usize = 64;
/// White space, marks and zero bytes in a row, past which the input is not a saved text.
const MAX_FILLER: usize = 64 << 10;

#[derive(Clone, Copy)]
enum State {
    Start,
    Binary,
    /// So much of the marker has been seen.
    Begin(usize),
    /// So many characters are on the current line.
    Body(usize),
    End(usize),
}

pub(super) struct Tidy<R> {
    input: R,
    state: State,
    /// Whether zero bytes stand between the characters, as in UTF-16.
    is_wide: bool,
    filler: usize,
    ready: VecDeque<u8>,
}

impl<R: Read> Tidy<R> {
    pub fn new(input: R) -> Self {
        Self { input, state: State::Start, is_wide: false, filler: 0, ready: VecDeque::new() }
    }

    fn take(&mut self, byte: u8) -> io::Result<()> {
        let before_body = matches!(self.state, State::Start | State::Begin(_));
        self.is_wide |= before_body && byte == 0;
        let is_mark =
            matches!(self.state, State::Start) && [0xef, 0xbb, 0xbf, 0xfe, 0xff].contains(&byte);
        let is_filler = is_mark || b" \t\r\n".contains(&byte) || (byte == 0 && self.is_wide);
        self.filler = if is_filler { self.filler + 1 } else { 0 };
        // The markers' own spaces are filler too.
        let after = |marker: &[u8], seen: usize| {
            let at = seen + usize::from(marker.get(seen) == Some(&b' '));
            (marker.get(at) == Some(&byte)).then_some(at + 1)
        };
        let state = match self.state {
            state if is_filler => Some(state).filter(|_| self.filler <= MAX_FILLER),
            State::Start => after(BEGIN, 0).map(State::Begin),
            State::Begin(seen) => after(BEGIN, seen).map(|seen| {
                if seen < BEGIN.len() {
                    return State::Begin(seen);
                }
                self.ready.extend(BEGIN);
                State::Body(COLUMNS)
            }),
            State::Body(_) if byte == b'-' => Some(State::End(1)),
            State::Body(column) => {
                self.ready.extend((column == COLUMNS).then_some(b'\n').into_iter().chain([byte]));
                Some(State::Body(column % COLUMNS + 1))
            }
            State::End(seen) => after(END, seen).map(|seen| {
                if seen == END.len() {
                    self.ready.extend([b"\n", END, b"\n"].concat());
                }
                State::End(seen)
            }),
            State::Binary => None,
        };
        let kind =
            if before_body { io::ErrorKind::InvalidInput } else { io::ErrorKind::InvalidData };
        self.state = state.ok_or(kind)?;
        Ok(())
    }
}

impl<R: Read> Read for Tidy<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.is_empty() {
            if let State::Binary = self.state {
                return self.input.read(buffer);
            }
            // Wiped, because a file given by mistake may be a key.
            let mut piece = Zeroizing::new(vec![0; 16 << 10]);
            let length = self.input.read(&mut piece)?;
            match (self.state, &piece[..length]) {
                (State::End(seen), []) if seen == END.len() => return Ok(0),
                (State::Start, []) => return Err(io::ErrorKind::InvalidInput.into()),
                (_, []) => return Err(io::ErrorKind::UnexpectedEof.into()),
                (State::Start, piece) if piece.iter().zip(BINARY).all(|(a, b)| a == b) => {
                    (self.state, self.ready) = (State::Binary, piece.to_vec().into())
                }
                (_, piece) => piece.iter().try_for_each(|&byte| self.take(byte))?,
            }
        }
        self.ready.read(buffer)
    }
}
