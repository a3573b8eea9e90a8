//! Encryption to a future beacon round, Quorate's or drand's. The round's signature is the key.
//!
//! The files are age files with a `tlock` stanza, as drand's tlock and tlock-js write and read.
//! They say nothing of who wrote them. A committee that colludes can open them early, and one that
//! stops never opens them.

mod armor;
mod ibe;
mod stanza;

use alloc::{rc::Rc, vec::Vec};
use core::{
    cell::{Cell, RefCell},
    fmt,
};
use std::io::{self, BufRead, Read, Write};

use age::{
    DecryptError,
    armor::{ArmoredReader, ArmoredWriter},
    stream::StreamWriter,
};
use age_core::format::{FileKey, Stanza};
use quorate_coin::beacon::{Beacon, BeaconError, Chain};
use quorate_group::{hex, rand_core::CryptoRng};
#[doc(hidden)]
pub use stanza::wrap;
use zeroize::Zeroizing;

/// The most that is read in search of the end of a header. age parses it anew after each line, so
/// the time grows as the square of this.
const MAX_HEADER_BYTES: usize = 8 << 10;

/// Why a file could not be sealed or opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum TimelockError {
    #[error("this chain signs each round together with the one before, so it cannot lock anything")]
    ChainedBeacon,
    #[error("round {0} is never due")]
    NoSuchRound(u64),
    #[error("this is not a timelock file: it has no age header with a tlock stanza")]
    NotTimelocked,
    #[error("the file is locked to another chain, {}", hex::encode(&.0.chain_hash))]
    WrongChain(Lock),
    #[error("the file opens with round {needed}, and the beacon is round {given}")]
    WrongRound { needed: u64, given: u64 },
    #[error("the file is truncated or altered")]
    Damaged,
    #[error(transparent)]
    Beacon(#[from] BeaconError),
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for TimelockError {
    /// age reports bad armor, a bad tag and an early end as errors of these kinds.
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => Self::Damaged,
            _ => Self::Io(error),
        }
    }
}

/// What a file waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lock {
    /// The round.
    pub round: u64,
    /// The hash of its chain.
    pub chain_hash: [u8; 32],
}

/// How a file is written. Both are read alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The smallest.
    Binary,
    /// Printable text.
    Armored,
}

/// Encrypts all of `input` to `round`, in bounded memory.
///
/// `rng` supplies the timelock's randomness. age draws the file key and nonce from the system.
pub fn seal<R: CryptoRng + ?Sized>(
    chain: &Chain,
    round: u64,
    format: Format,
    mut input: impl Read,
    output: impl Write,
    rng: &mut R,
) -> Result<(), TimelockError> {
    let mut sigma = Zeroizing::new([0; 16]);
    rng.fill_bytes(sigma.as_mut());
    let recipient = stanza::Recipient::new(chain, round, sigma)?;
    let (mut writer, written) = start_file(&recipient)?;
    let format = match format {
        Format::Binary => age::armor::Format::Binary,
        Format::Armored => age::armor::Format::AsciiArmor,
    };
    let mut output = ArmoredWriter::wrap_output(output, format)?;
    for_each_piece(&mut input, |piece| {
        writer.write_all(piece).and_then(|()| output.write_all(&written.0.take()))
    })?;
    output.write_all(&writer.finish()?.0.take())?;
    Ok(output.finish()?.flush()?)
}

/// What age has written, and nobody has passed on yet.
#[derive(Clone, Default)]
struct Written(Rc<RefCell<Vec<u8>>>);

impl Write for Written {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// age adds a stanza of random shape to each header. tlock-js cannot read about one in a hundred of
/// those, so such a header is dropped unsent, and drawn again under a new file key.
fn start_file(
    recipient: &stanza::Recipient<'_>,
) -> Result<(StreamWriter<Written>, Written), TimelockError> {
    loop {
        let (recipients, written) =
            ([recipient as &dyn age::Recipient].into_iter(), Written::default());
        let encryptor = age::Encryptor::with_recipients(recipients)
            .map_err(|_| TimelockError::ChainedBeacon)?;
        let writer = encryptor.wrap_output(written.clone())?;
        if stanza::suits_tlock_js(&written.0.borrow()) {
            return Ok((writer, written));
        }
    }
}

/// Reads a file's header, and says what it waits for.
pub fn inspect(input: impl Read) -> Result<Lock, TimelockError> {
    let mut first = None;
    let _: Option<_> = decrypt(input, &mut |stanzas| {
        first = stanza::locks(stanzas).map(|(lock, _)| lock).min_by_key(|lock| lock.round);
        None
    })?;
    first.ok_or(TimelockError::NotTimelocked)
}

/// Decrypts all of `input`, in bounded memory. `beacon_for` is told the round that it takes.
///
/// The beacon is verified first. If the file turns out damaged, discard what was written.
pub fn open<E: From<TimelockError>>(
    chain: &Chain,
    input: impl Read,
    mut output: impl Write,
    mut beacon_for: impl FnMut(u64) -> Result<Beacon, E>,
) -> Result<(), E> {
    let mut file_key = |stanzas: &[Stanza]| -> Result<FileKey, E> {
        let ours_first = |(lock, _): &(Lock, _)| (lock.chain_hash != chain.hash(), lock.round);
        let (lock, body) =
            stanza::locks(stanzas).min_by_key(ours_first).ok_or(TimelockError::NotTimelocked)?;
        if lock.chain_hash != chain.hash() {
            return Err(TimelockError::WrongChain(lock).into());
        }
        let beacon = beacon_for(lock.round)?;
        if beacon.round != lock.round {
            return Err(
                TimelockError::WrongRound { needed: lock.round, given: beacon.round }.into()
            );
        }
        Ok(stanza::unwrap(chain, &beacon, body)?)
    };
    let mut failure = None;
    let reader = decrypt(input, &mut |stanzas| {
        file_key(stanzas).map_err(|error| failure = Some(error)).ok()
    })?;
    let mut reader =
        reader.ok_or_else(|| failure.unwrap_or(TimelockError::NotTimelocked.into()))?;
    let copied =
        for_each_piece(&mut reader, |piece| output.write_all(piece)).and_then(|()| output.flush());
    Ok(copied.map_err(TimelockError::from)?)
}

/// The plaintext, or `None` if `file_key` gave none.
fn decrypt<R: Read>(
    input: R,
    file_key: &mut dyn FnMut(&[Stanza]) -> Option<FileKey>,
) -> Result<Option<impl Read + use<R>>, TimelockError> {
    let allowance = Rc::new(Cell::new(Some(MAX_HEADER_BYTES)));
    let input = HeaderLimit {
        input: ArmoredReader::new(armor::Tidy::new(input)),
        allowance: allowance.clone(),
    };
    let decryptor = age::Decryptor::new_buffered(input).map_err(|error| match error {
        DecryptError::Io(error) if error.kind() != io::ErrorKind::InvalidInput => error.into(),
        _ => TimelockError::NotTimelocked,
    })?;
    allowance.set(None);
    let identity = stanza::Identity(RefCell::new(file_key));
    match decryptor.decrypt([&identity as &dyn age::Identity].into_iter()) {
        Ok(reader) => Ok(Some(reader)),
        Err(DecryptError::NoMatchingKeys) => Ok(None),
        Err(_) => Err(TimelockError::Damaged),
    }
}

/// Reads to the end, through a buffer that is wiped.
fn for_each_piece(
    input: &mut impl Read,
    mut consume: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = Zeroizing::new(alloc::vec![0; 64 << 10]);
    loop {
        match input.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => consume(&buffer[..length])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

struct HeaderLimit<R> {
    input: R,
    /// `None` once the header has been read.
    allowance: Rc<Cell<Option<usize>>>,
}

impl<R: BufRead> BufRead for HeaderLimit<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.allowance.get() == Some(0) {
            return Err(io::Error::other("the header is past the limit of 8 KiB"));
        }
        self.input.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.allowance.set(self.allowance.get().map(|left| left.saturating_sub(amount)));
        self.input.consume(amount);
    }
}

impl<R: BufRead> Read for HeaderLimit<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "round {} of chain {}", self.round, hex::encode(&self.chain_hash))
    }
}
