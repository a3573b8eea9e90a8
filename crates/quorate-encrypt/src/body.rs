//! The encrypted bytes of a ciphertext or split secret: ChaCha20-Poly1305 over chunks of 64 KiB.
//!
//! A chunk's nonce is its number and whether it is the last, so no chunk can be moved or dropped.
//! This is also the payload of an age file.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;

use chacha20poly1305::{AeadInOut, ChaCha20Poly1305, KeyInit, Nonce};
use quorate_group::{Transcript, declassify, declassify_bytes};
use quorate_sharing::Error;
use zeroize::Zeroizing;

const CHUNK: usize = 64 << 10;
const TAG: usize = 16;

/// Makes room without leaving a copy of what `buffer` holds in freed memory.
pub(crate) fn reserve_wiping(buffer: &mut Vec<u8>, additional: usize) {
    if buffer.capacity() - buffer.len() < additional {
        let mut larger = Vec::with_capacity((buffer.len() + additional).max(2 * buffer.len()));
        larger.extend_from_slice(buffer);
        drop(Zeroizing::new(core::mem::replace(buffer, larger)));
    }
}

/// Cuts a stream into chunks. It holds back the last one, and a trailer after it.
struct Chunker {
    buffer: Zeroizing<Vec<u8>>,
    size: usize,
    trailer: usize,
}

impl Chunker {
    fn new(size: usize, trailer: usize) -> Self {
        Self { buffer: Zeroizing::new(Vec::new()), size, trailer }
    }

    /// The next chunk that is known not to be the last, taking from `input` as needed.
    fn next(&mut self, input: &mut &[u8], consume: impl FnOnce(&mut [u8])) -> bool {
        let (taken, rest) =
            input.split_at(input.len().min(self.size + self.trailer - self.buffer.len()));
        reserve_wiping(&mut self.buffer, taken.len());
        self.buffer.extend_from_slice(taken);
        *input = rest;
        if !rest.is_empty() {
            consume(&mut self.buffer[..self.size]);
            self.buffer.drain(..self.size);
        }
        !rest.is_empty()
    }

    /// The last encrypted chunk, and the trailer.
    fn last_sealed(&mut self) -> Result<(&mut [u8], &mut [u8]), Error> {
        let length = self.buffer.len().checked_sub(self.trailer).filter(|&length| length >= TAG);
        Ok(self.buffer.split_at_mut(length.ok_or(TRUNCATED)?))
    }
}

pub(crate) const TRUNCATED: Error =
    Error::Malformed { field: "ciphertext", problem: "the input is truncated" };

struct Cipher {
    /// On the heap, so that moving its owner leaves no copy of the key behind.
    aead: Box<ChaCha20Poly1305>,
    chunks: u64,
}

impl Cipher {
    fn new(key: &[u8; 32]) -> Self {
        Self { aead: Box::new(ChaCha20Poly1305::new(key.into())), chunks: 0 }
    }

    fn next_nonce(&mut self, is_last: bool) -> Nonce {
        let mut nonce = Nonce::default();
        nonce[3..11].copy_from_slice(&self.chunks.to_be_bytes());
        nonce[11] = is_last.into();
        self.chunks += 1;
        nonce
    }

    fn seal(
        &mut self,
        chunk: &mut [u8],
        is_last: bool,
        digest: &mut BodyHash,
        output: &mut Vec<u8>,
    ) {
        let nonce = self.next_nonce(is_last);
        let tag = self.aead.encrypt_inout_detached(&nonce, &[], chunk.into());
        let start = output.len();
        output.extend_from_slice(chunk);
        output.extend(tag.expect("a chunk is far below the cipher's limit"));
        // Public: this is the ciphertext.
        declassify_bytes(&mut output[start..]);
        digest.append(&output[start..]);
    }

    fn open(&mut self, chunk: &mut [u8], is_last: bool, output: &mut Vec<u8>) -> Result<(), Error> {
        let nonce = self.next_nonce(is_last);
        let (text, tag) = chunk.split_last_chunk_mut::<TAG>().ok_or(TRUNCATED)?;
        // Only an empty message has an empty chunk, so that each message has one encoding.
        if text.is_empty() && self.chunks > 1 {
            return Err(Error::DecryptionFailed);
        }
        let verdict = self.aead.decrypt_inout_detached(&nonce, &[], text.into(), (&*tag).into());
        // Public: the caller is told whether the chunk opened.
        if declassify(verdict.is_err()) {
            return Err(Error::DecryptionFailed);
        }
        reserve_wiping(output, text.len());
        output.extend_from_slice(text);
        Ok(())
    }
}

/// A hash of the encrypted chunks, or nothing where the format has no use for one.
struct BodyHash(Option<Transcript>);

impl BodyHash {
    fn new() -> Self {
        Self(Some(Transcript::new("body")))
    }

    fn append(&mut self, chunk: &[u8]) {
        self.0.iter_mut().for_each(|hash| hash.append(chunk));
    }

    fn digest(self) -> [u8; 32] {
        self.0.map_or([0; 32], Transcript::digest)
    }
}

/// Encrypts a body, and hashes what it writes.
pub(crate) struct Sealer {
    cipher: Cipher,
    chunker: Chunker,
    digest: BodyHash,
}

impl Sealer {
    pub fn new(key: Transcript) -> Self {
        Self {
            cipher: Cipher::new(&Zeroizing::new(key.digest())),
            chunker: Chunker::new(CHUNK, 0),
            digest: BodyHash::new(),
        }
    }

    #[cfg(any(feature = "passphrase", feature = "timelock"))]
    pub fn unhashed(key: &[u8; 32]) -> Self {
        Self { cipher: Cipher::new(key), chunker: Chunker::new(CHUNK, 0), digest: BodyHash(None) }
    }

    pub fn update(&mut self, mut input: &[u8], output: &mut Vec<u8>) {
        while self
            .chunker
            .next(&mut input, |chunk| self.cipher.seal(chunk, false, &mut self.digest, output))
        {
        }
    }

    pub fn finish(mut self, output: &mut Vec<u8>) -> [u8; 32] {
        self.cipher.seal(&mut self.chunker.buffer, true, &mut self.digest, output);
        self.digest.digest()
    }
}

/// Reads a head whose length shows in its first bytes, and hashes the body after it.
pub(crate) struct Reader {
    head: Zeroizing<Vec<u8>>,
    /// The length of the head, as far as these first bytes tell.
    head_length: fn(&[u8]) -> usize,
    chunker: Chunker,
    digest: BodyHash,
}

impl Reader {
    pub fn new(head_length: fn(&[u8]) -> usize, trailer: usize) -> Self {
        let chunker = Chunker::new(CHUNK + TAG, trailer);
        Self { head: Zeroizing::new(Vec::new()), head_length, chunker, digest: BodyHash::new() }
    }

    pub fn update(&mut self, mut input: &[u8]) {
        while let missing @ 1.. =
            ((self.head_length)(&self.head) - self.head.len()).min(input.len())
        {
            reserve_wiping(&mut self.head, missing);
            self.head.extend_from_slice(&input[..missing]);
            input = &input[missing..];
        }
        while self.chunker.next(&mut input, |chunk| self.digest.append(chunk)) {}
    }

    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// The body's digest, and the trailer.
    pub fn finish(mut self) -> Result<([u8; 32], Vec<u8>), Error> {
        let (chunk, trailer) = self.chunker.last_sealed()?;
        self.digest.append(chunk);
        Ok((self.digest.digest(), trailer.into()))
    }
}

/// Where a body stands in its file, and what it hashed to when it was checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub head: usize,
    pub body_digest: [u8; 32],
    pub trailer: usize,
}

/// Decrypts a ciphertext or a split secret as it streams by, from its very first byte.
///
/// The output is the message that was checked, and all of it, only if [`Self::finish`] succeeds.
pub struct Decryptor {
    cipher: Cipher,
    chunker: Chunker,
    head_left: usize,
    /// The sender knows the key, so tags alone would let it swap the body after the check.
    digest: BodyHash,
    checked_digest: [u8; 32],
    outcome: Result<(), Error>,
    /// How much of the plaintext is still to come, if the rest is padding.
    wanted: Option<u64>,
}

impl Decryptor {
    pub(crate) fn new(key: Transcript, layout: Layout) -> Self {
        Self {
            cipher: Cipher::new(&Zeroizing::new(key.digest())),
            chunker: Chunker::new(CHUNK + TAG, layout.trailer),
            head_left: layout.head,
            digest: BodyHash::new(),
            checked_digest: layout.body_digest,
            outcome: Ok(()),
            wanted: None,
        }
    }

    #[cfg(any(feature = "passphrase", feature = "timelock"))]
    pub(crate) fn unhashed(key: &[u8; 32]) -> Self {
        let (chunker, digest) = (Chunker::new(CHUNK + TAG, 0), BodyHash(None));
        Self {
            cipher: Cipher::new(key),
            chunker,
            head_left: 0,
            digest,
            checked_digest: [0; 32],
            outcome: Ok(()),
            wanted: None,
        }
    }

    pub(crate) fn keep_only(&mut self, length: u64) {
        self.wanted = Some(length);
    }

    fn drop_padding(&mut self, output: &mut Vec<u8>, start: usize) {
        if let Some(wanted) = &mut self.wanted {
            let kept = (*wanted).min((output.len() - start) as u64);
            output.truncate(start + kept as usize);
            *wanted -= kept;
        }
    }

    /// Appends to `output` as much plaintext as `input` completes. After an error, no more comes.
    pub fn update(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let (head, mut input) = input.split_at(input.len().min(self.head_left));
        self.head_left -= head.len();
        let (mut more, start) = (true, output.len());
        while more && self.outcome.is_ok() {
            more = self.chunker.next(&mut input, |chunk| {
                self.digest.append(chunk);
                self.outcome = self.cipher.open(chunk, false, output);
            });
        }
        self.drop_padding(output, start);
        self.outcome.clone()
    }

    /// Appends the rest.
    pub fn finish(mut self, output: &mut Vec<u8>) -> Result<(), Error> {
        self.outcome.clone()?;
        let (chunk, _) = self.chunker.last_sealed()?;
        self.digest.append(chunk);
        if core::mem::replace(&mut self.digest, BodyHash(None)).digest() != self.checked_digest {
            return Err(Error::DecryptionFailed);
        }
        let start = output.len();
        self.cipher.open(chunk, true, output)?;
        self.drop_padding(output, start);
        if self.wanted > Some(0) { Err(Error::DecryptionFailed) } else { Ok(()) }
    }

    /// Decrypts what is all in memory.
    pub fn decrypt_all(mut self, input: &[u8]) -> Result<Zeroizing<Vec<u8>>, Error> {
        let mut output = Zeroizing::new(Vec::with_capacity(input.len()));
        self.update(input, &mut output)?;
        self.finish(&mut output).map(|()| output)
    }
}

macro_rules! opaque_debug {
    ($($name:ident),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }
    )*};
}

opaque_debug!(Sealer, Reader, Decryptor);
