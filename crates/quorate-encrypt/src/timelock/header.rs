//! The header of an age file (age-encryption.org/v1), and the keys that come of its file key.
//!
//! Written here because the age crate draws its own randomness, adds a random stanza that tlock-js
//! sometimes cannot read, and is a fifth of a WebAssembly module. The tests hold the two together.

use alloc::{format, string::String, vec::Vec};
use std::io::{BufRead, Read};

use base64ct::{Base64Unpadded, Encoding};
use hkdf::{
    Hkdf,
    hmac::{Hmac, KeyInit, Mac},
};
use quorate_group::{declassify, hex};
use sha2::Sha256;
use zeroize::Zeroizing;

use super::{Lock, TimelockError, armor::COLUMNS, ibe::Block};

const FIRST_LINE: &str = "age-encryption.org/v1";
const MAX_BYTES: u64 = 64 << 10;

fn derive_key(file_key: &Block, salt: &[u8], purpose: &str) -> Zeroizing<[u8; 32]> {
    let mut key = Zeroizing::new([0; 32]);
    Hkdf::<Sha256>::new(Some(salt), file_key)
        .expand(purpose.as_bytes(), key.as_mut())
        .expect("one block is short enough");
    key
}

pub(super) fn payload_key(file_key: &Block, nonce: &Block) -> Zeroizing<[u8; 32]> {
    derive_key(file_key, nonce, "payload")
}

fn mac(file_key: &Block, text: &[u8]) -> Hmac<Sha256> {
    let mac = Hmac::new_from_slice(&*derive_key(file_key, &[], "header"));
    mac.expect("HMAC takes any key").chain_update(text)
}

/// A header with one `tlock` stanza.
pub(super) fn write(lock: &Lock, body: &[u8], file_key: &Block) -> String {
    let mut text =
        format!("{FIRST_LINE}\n-> tlock {} {}\n", lock.round, hex::encode(&lock.chain_hash));
    // A body ends with a short line. Ours have 80 or 128 bytes, so that line is never empty.
    for line in body.chunks(COLUMNS / 4 * 3) {
        text += &(Base64Unpadded::encode_string(line) + "\n");
    }
    text += "---";
    // Public: it goes into the file.
    let mac: [u8; 32] = declassify(mac(file_key, text.as_bytes()).finalize().into_bytes().into());
    format!("{text} {}\n", Base64Unpadded::encode_string(&mac))
}

pub(super) struct Header {
    /// The `tlock` stanzas, each with its body. Others are skipped.
    pub locks: Vec<(Lock, Vec<u8>)>,
    authenticated: Vec<u8>,
    mac: Vec<u8>,
}

impl Header {
    pub fn read(input: &mut impl BufRead) -> Result<Self, TimelockError> {
        let (mut input, mut text) = (input.take(MAX_BYTES), Vec::new());
        // Each stanza's first line, and its body in base64.
        let mut stanzas: Vec<(String, String)> = Vec::new();
        // As age has it, a body is full lines and then one that is shorter.
        let mut is_in_body = false;
        loop {
            let start = text.len();
            input.read_until(b'\n', &mut text)?;
            let line = text[start..].strip_suffix(b"\n").and_then(|line| str::from_utf8(line).ok());
            match line {
                Some(FIRST_LINE) if start == 0 => {}
                _ if start == 0 => return Err(TimelockError::NotTimelocked),
                None if input.limit() == 0 => return Err(TimelockError::HeaderTooLong),
                None => return Err(TimelockError::Damaged),
                Some(line) if is_in_body => {
                    if line.len() > 64 || Base64Unpadded::decode_vec(line).is_err() {
                        return Err(TimelockError::Damaged);
                    }
                    stanzas.last_mut().ok_or(TimelockError::Damaged)?.1 += line;
                    is_in_body = line.len() == 64;
                }
                Some(line) => match line.split_once(' ') {
                    Some(("->", arguments)) if !arguments.starts_with("scrypt ") => {
                        stanzas.push((arguments.into(), String::new()));
                        is_in_body = true;
                    }
                    Some(("---", mac)) => {
                        let mac =
                            Base64Unpadded::decode_vec(mac).map_err(|_| TimelockError::Damaged)?;
                        text.truncate(start + "---".len());
                        return Ok(Self {
                            locks: stanzas.iter().filter_map(parse_lock).collect(),
                            authenticated: text,
                            mac,
                        });
                    }
                    _ => return Err(TimelockError::Damaged),
                },
            }
        }
    }

    pub fn verify(&self, file_key: &Block) -> Result<(), TimelockError> {
        mac(file_key, &self.authenticated)
            .verify_slice(&self.mac)
            .map_err(|_| TimelockError::Damaged)
    }
}

fn parse_lock((arguments, body): &(String, String)) -> Option<(Lock, Vec<u8>)> {
    let (round, hash) = arguments
        .strip_prefix("tlock ")?
        .split_once(' ')
        .filter(|(round, _)| !round.starts_with('+'))?;
    let lock =
        Lock { round: round.parse().ok()?, chain_hash: hex::decode(hash).ok()?.try_into().ok()? };
    Some((lock, Base64Unpadded::decode_vec(body).ok()?))
}
