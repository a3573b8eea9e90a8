//! The header of an age file, and the keys that come of its file key.

use alloc::{format, string::String, vec::Vec};
use std::io::{BufRead, Read};

use base64ct::{Base64Unpadded, Encoding};
use hkdf::{
    Hkdf,
    hmac::{Hmac, KeyInit, Mac},
};
use quorate_group::declassify;
use sha2::Sha256;
use zeroize::Zeroizing;

use super::{AgeError, Block, armor::COLUMNS};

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

pub struct Stanza {
    /// With single spaces between them.
    pub arguments: String,
    pub body: Vec<u8>,
}

pub(super) fn write(Stanza { arguments, body }: &Stanza, file_key: &Block) -> String {
    let mut text = format!("{FIRST_LINE}\n-> {arguments}\n");
    // A body ends with a short line. Ours have 32, 80 or 128 bytes, so that line is never empty.
    for line in body.chunks(COLUMNS / 4 * 3) {
        text += &(Base64Unpadded::encode_string(line) + "\n");
    }
    text += "---";
    // Public: it goes into the file.
    let mac: [u8; 32] = declassify(mac(file_key, text.as_bytes()).finalize().into_bytes().into());
    format!("{text} {}\n", Base64Unpadded::encode_string(&mac))
}

pub struct Header {
    pub stanzas: Vec<Stanza>,
    authenticated: Vec<u8>,
    mac: Vec<u8>,
}

impl Header {
    pub(super) fn read(input: &mut impl BufRead) -> Result<Self, AgeError> {
        let (mut input, mut text) = (input.take(MAX_BYTES), Vec::new());
        let mut stanzas: Vec<Stanza> = Vec::new();
        let decode = |line: &str| Base64Unpadded::decode_vec(line).map_err(|_| AgeError::Damaged);
        // A body is full lines and then one that is shorter.
        let mut is_in_body = false;
        loop {
            let start = text.len();
            input.read_until(b'\n', &mut text)?;
            let line = text[start..].strip_suffix(b"\n").and_then(|line| str::from_utf8(line).ok());
            match line.map(String::from).as_deref() {
                Some(FIRST_LINE) if start == 0 => {}
                _ if start == 0 => return Err(AgeError::NotAge),
                None if input.limit() == 0 => return Err(AgeError::HeaderTooLong),
                None => return Err(AgeError::Damaged),
                Some(line) if is_in_body && line.len() <= COLUMNS => {
                    stanzas.last_mut().ok_or(AgeError::Damaged)?.body.extend(decode(line)?);
                    is_in_body = line.len() == COLUMNS;
                }
                Some(line) => match line.split_once(' ').filter(|_| !is_in_body) {
                    Some(("->", arguments)) if arguments.split(' ').all(is_argument) => {
                        stanzas.push(Stanza { arguments: arguments.into(), body: Vec::new() });
                        is_in_body = true;
                    }
                    Some(("---", mac)) if stanzas.len() == 1 || !stanzas.iter().any(is_scrypt) => {
                        text.truncate(start + "---".len());
                        return Ok(Self { stanzas, authenticated: text, mac: decode(mac)? });
                    }
                    _ => return Err(AgeError::Damaged),
                },
            }
        }
    }

    pub fn verify(&self, file_key: &Block) -> Result<(), AgeError> {
        mac(file_key, &self.authenticated).verify_slice(&self.mac).map_err(|_| AgeError::Damaged)
    }
}

fn is_argument(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic())
}

/// Such a stanza must stand alone.
fn is_scrypt(stanza: &Stanza) -> bool {
    stanza.arguments.split(' ').next() == Some("scrypt")
}
