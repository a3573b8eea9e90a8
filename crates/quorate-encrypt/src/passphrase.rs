//! Small files under a passphrase: armored age files with an `scrypt` stanza, which `age -d` opens.
//!
//! ```
//! use quorate_encrypt::passphrase::{self, Cost};
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let file = passphrase::protect(b"a key share", b"correct horse", Cost::Passphrase, rng)?;
//! assert_eq!(*passphrase::open(&file, b"correct horse")?, b"a key share");
//! # Ok::<(), passphrase::PassphraseError>(())
//! ```
//!
//! scrypt's memory accesses depend on the passphrase, and its working memory is not wiped.

use alloc::{format, vec::Vec};

use base64ct::{Base64Unpadded, Encoding};
use chacha20poly1305::{AeadInOut, ChaCha20Poly1305, KeyInit, Nonce};
use quorate_group::{declassify, rand_core::CryptoRng};
use zeroize::Zeroizing;

use crate::age::{self, AgeError, Block, Stanza};

/// The largest work factor that is tried, which takes 1 GiB.
const MAX_LOG_N: u8 = 20;

/// How much a guess costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cost {
    /// For what a person chose: age's own default, which takes 256 MiB.
    Passphrase,
    /// Next to nothing, for 128 or more random bits.
    RandomKey,
}

/// Why a file could not be protected or opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum PassphraseError {
    #[error("the passphrase is empty")]
    Empty,
    #[error("the passphrase is wrong")]
    Wrong,
    #[error("the file is not under a passphrase")]
    NotProtected,
    #[error("the file asks for a work factor of 2^{0}, past the limit of 2^{MAX_LOG_N}")]
    TooCostly(u8),
    #[error("the file is truncated or altered")]
    Damaged,
    #[error("the text holds more than one encrypted file; save each on its own")]
    SeveralFiles,
}

fn explain(error: AgeError) -> PassphraseError {
    match error {
        AgeError::NotAge => PassphraseError::NotProtected,
        AgeError::SeveralFiles => PassphraseError::SeveralFiles,
        _ => PassphraseError::Damaged,
    }
}

fn wrapping(passphrase: &[u8], salt: &Block, log_n: u8) -> ChaCha20Poly1305 {
    let (salt, mut key) =
        ([b"age-encryption.org/v1/scrypt", &salt[..]].concat(), Zeroizing::new([0; 32]));
    let parameters = scrypt::Params::new(log_n, 8, 1).expect("the work factor is within the limit");
    scrypt::scrypt(passphrase, &salt, &parameters, key.as_mut()).expect("32 bytes can be derived");
    ChaCha20Poly1305::new((&*key).into())
}

/// The file that holds `contents` under the passphrase.
pub fn protect<R: CryptoRng + ?Sized>(
    contents: &[u8],
    passphrase: &[u8],
    cost: Cost,
    rng: &mut R,
) -> Result<Vec<u8>, PassphraseError> {
    if passphrase.is_empty() {
        return Err(PassphraseError::Empty);
    }
    let mut random = Zeroizing::new([Block::default(); 3]);
    random.iter_mut().for_each(|block| rng.fill_bytes(block));
    let [salt, file_key, nonce] = &*random;
    // Public: the salt goes into the file.
    let (salt, log_n) = (declassify(*salt), if cost == Cost::Passphrase { 18 } else { 1 });

    let mut wrapped = *file_key;
    let tag = wrapping(passphrase, &salt, log_n)
        .encrypt_inout_detached(&Nonce::default(), &[], wrapped.as_mut_slice().into())
        .expect("a key is far below the cipher's limit");
    let stanza = Stanza {
        arguments: format!("scrypt {} {log_n}", Base64Unpadded::encode_string(&salt)),
        // Public: this is the ciphertext.
        body: declassify([wrapped, tag.into()]).concat(),
    };
    let mut file = Vec::new();
    age::encrypt(&stanza, [file_key, nonce], true, contents, &mut file).map_err(explain)?;
    Ok(file)
}

/// Whether this is an age file under a passphrase, binary or armored.
///
/// Not constant time, so give it nothing that could be a bare secret.
pub fn is_protected(file: &[u8]) -> bool {
    age::open(file).is_ok_and(|(header, _)| scrypt_stanza(&header.stanzas).is_some())
}

fn scrypt_stanza(stanzas: &[Stanza]) -> Option<(&str, &[u8])> {
    stanzas.first().and_then(|it| Some((it.arguments.strip_prefix("scrypt ")?, &it.body[..])))
}

/// The contents of a file that [`protect`] or `age -p` wrote.
pub fn open(file: &[u8], passphrase: &[u8]) -> Result<Zeroizing<Vec<u8>>, PassphraseError> {
    let (header, payload) = age::open(file).map_err(explain)?;
    let (arguments, body) = scrypt_stanza(&header.stanzas).ok_or(PassphraseError::NotProtected)?;
    let parse = || {
        let (salt, log_n) = arguments.split_once(' ')?;
        let salt: Block = Base64Unpadded::decode_vec(salt).ok()?.try_into().ok()?;
        let log_n: u8 = log_n.parse().ok().filter(|_| !log_n.starts_with(['0', '+']))?;
        let (&[wrapped, tag], []) = body.as_chunks::<16>() else { return None };
        Some((salt, log_n, Zeroizing::new(wrapped), tag))
    };
    let (salt, log_n, mut file_key, tag) = parse().ok_or(PassphraseError::Damaged)?;
    if log_n > MAX_LOG_N {
        return Err(PassphraseError::TooCostly(log_n));
    }
    wrapping(passphrase, &salt, log_n)
        .decrypt_inout_detached(&Nonce::default(), &[], file_key.as_mut_slice().into(), &tag.into())
        .map_err(|_| PassphraseError::Wrong)?;
    header.verify(&file_key).map_err(explain)?;
    // Large enough never to move and leave a copy.
    let mut contents = Zeroizing::new(Vec::with_capacity(file.len()));
    age::decrypt(&file_key, payload, &mut *contents).map_err(explain)?;
    Ok(contents)
}
