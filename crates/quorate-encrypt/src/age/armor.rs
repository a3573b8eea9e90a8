//! Writing age's armor: base64 between two marker lines.

use alloc::vec::Vec;
use std::io::{self, Write};

use base64ct::{Base64, Encoding};

const BEGIN: &[u8] = b"-----BEGIN AGE ENCRYPTED FILE-----";
const END: &[u8] = b"-----END AGE ENCRYPTED FILE-----";
pub(super) const COLUMNS: usize = 64;
const BYTES_PER_LINE: usize = COLUMNS / 4 * 3;

pub(super) struct Writer<W> {
    output: W,
    is_armored: bool,
}

impl<W: Write> Writer<W> {
    pub fn new(mut output: W, is_armored: bool) -> io::Result<Self> {
        if is_armored {
            output.write_all(&[BEGIN, b"\n"].concat())?;
        }
        Ok(Self { output, is_armored })
    }

    /// Writes out as much of `pending` as makes whole lines, and leaves the rest in it.
    pub fn drain(&mut self, pending: &mut Vec<u8>) -> io::Result<()> {
        self.write(pending.drain(..pending.len() / BYTES_PER_LINE * BYTES_PER_LINE).as_slice())
    }

    pub fn finish(mut self, rest: &[u8]) -> io::Result<()> {
        self.write(rest)?;
        if self.is_armored {
            self.output.write_all(&[END, b"\n"].concat())?;
        }
        self.output.flush()
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.is_armored {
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
