//! The age file format (age-encryption.org/v1), apart from how a stanza locks the file key.
//!
//! Written here because the age crate draws its own randomness, adds a random stanza that tlock-js
//! sometimes cannot read, and is a fifth of a WebAssembly module. The tests hold the two together.

mod armor;
mod header;
mod unarmor;

use alloc::{vec, vec::Vec};
use std::io::{self, BufReader, Read, Write};

pub use header::{Header, Stanza};
use quorate_group::declassify;
use zeroize::Zeroizing;

use crate::{Decryptor, body::Sealer};

/// A file key, a nonce or a salt.
pub type Block = [u8; 16];

#[derive(Debug, thiserror::Error)]
pub enum AgeError {
    #[error("this is not an age file")]
    NotAge,
    #[error("the header is too long")]
    HeaderTooLong,
    #[error("the text holds several files")]
    SeveralFiles,
    #[error("the file is damaged")]
    Damaged,
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for AgeError {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

/// Writes a file with one stanza.
pub fn encrypt(
    stanza: &Stanza,
    [file_key, nonce]: [&Block; 2],
    is_armored: bool,
    input: impl Read,
    output: impl Write,
) -> Result<(), AgeError> {
    // Public: the nonce goes into the file.
    let mut pending = [header::write(stanza, file_key).as_bytes(), &declassify(*nonce)].concat();
    let mut body = Sealer::unhashed(&header::payload_key(file_key, nonce));
    let mut output = armor::Writer::new(output, is_armored)?;
    for_each_piece(input, |piece| {
        body.update(piece, &mut pending);
        Ok(output.drain(&mut pending)?)
    })?;
    body.finish(&mut pending);
    Ok(output.finish(&pending)?)
}

/// Reads the header of a file in either form, and gives the rest for [`decrypt`].
pub fn open(input: impl Read) -> Result<(Header, impl Read), AgeError> {
    let mut input = BufReader::new(unarmor::Reader::new(input));
    Ok((Header::read(&mut input)?, input))
}

pub fn decrypt(
    file_key: &Block,
    mut input: impl Read,
    mut output: impl Write,
) -> Result<(), AgeError> {
    let mut nonce = Vec::new();
    input.by_ref().take(size_of::<Block>() as u64).read_to_end(&mut nonce)?;
    let nonce = nonce.try_into().map_err(|_| AgeError::Damaged)?;
    let (mut body, mut pending) =
        (Decryptor::unhashed(&header::payload_key(file_key, &nonce)), Zeroizing::new(Vec::new()));
    for_each_piece(input, |piece| {
        body.update(piece, &mut pending).map_err(|_| AgeError::Damaged)?;
        Ok(output.write_all(pending.drain(..).as_slice())?)
    })?;
    body.finish(&mut pending).map_err(|_| AgeError::Damaged)?;
    Ok(output.write_all(&pending).and_then(|()| output.flush())?)
}

/// Reads to the end, through a buffer that is wiped.
fn for_each_piece(
    mut input: impl Read,
    mut consume: impl FnMut(&[u8]) -> Result<(), AgeError>,
) -> Result<(), AgeError> {
    let mut buffer = Zeroizing::new(vec![0; 64 << 10]);
    loop {
        match input.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => consume(&buffer[..length])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}
