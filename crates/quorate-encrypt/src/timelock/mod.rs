//! Encryption to a future beacon round, Quorate's or drand's. The round's signature is the key.
//!
//! The files are age files with a `tlock` stanza, as drand's tlock and tlock-js write and read.
//! They say nothing of who wrote them. A committee that colludes can open them early, and one that
//! stops never opens them.
//!
//! ```
//! use quorate_encrypt::timelock::{self, Format, TimelockError};
//! # use quorate_coin::beacon::{Beacon, BeaconKey, Chain, ChainScheme, Schedule};
//! # use quorate_sharing::Scheme;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//! # let (public, keys) = BeaconKey::deal(2, 3, rng)?;
//! # let every_3_s = Schedule::new(1_700_000_000, 3)?;
//! # let chain = Chain::new(ChainScheme::UnchainedG1, public.public_key().as_bytes(), every_3_s, b"seed", "")?;
//! # let shares = [&keys[0], &keys[2]].map(|key| BeaconKey::share(key, 7));
//! # let beacon = Beacon::new(7, BeaconKey::collector(&public, 7).combine(&shares)?.value.into());
//!
//! let (mut file, mut message) = (Vec::new(), Vec::new());
//! timelock::seal(&chain, 7, Format::Armored, &b"hello"[..], &mut file, rng)?;
//! // Once round 7 is out:
//! timelock::open(&chain, &file[..], &mut message, |_lock| Ok::<_, TimelockError>(beacon.clone()))?;
//! assert_eq!(message, b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ibe;

use alloc::{format, vec::Vec};
use core::fmt;
use std::io::{self, Read, Write};

use quorate_coin::beacon::{Beacon, BeaconError, Chain, ChainScheme};
use quorate_group::{
    bls::{G1, G2},
    hex,
    rand_core::CryptoRng,
};
use zeroize::Zeroizing;

use crate::age::{self, AgeError, Block, Header, Stanza};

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
    #[error("the header is past the limit of 64 KiB")]
    HeaderTooLong,
    #[error("the file is locked to another chain, {}", hex::encode(&.0.chain_hash))]
    WrongChain(Lock),
    #[error("the file opens with round {needed}, and the beacon is round {given}")]
    WrongRound { needed: u64, given: u64 },
    #[error("the file is truncated or altered")]
    Damaged,
    #[error("the text holds more than one timelock file; save each on its own")]
    SeveralFiles,
    #[error("this build's pairing is not the standard one, so the file would never open")]
    WrongPairing,
    #[error(transparent)]
    Beacon(#[from] BeaconError),
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for TimelockError {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

fn explain(error: AgeError) -> TimelockError {
    match error {
        AgeError::NotAge => TimelockError::NotTimelocked,
        AgeError::HeaderTooLong => TimelockError::HeaderTooLong,
        AgeError::SeveralFiles => TimelockError::SeveralFiles,
        AgeError::Damaged => TimelockError::Damaged,
        AgeError::Io(error) => error.into(),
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

fn signs_in_g1(chain: &Chain) -> Result<bool, TimelockError> {
    match chain.scheme() {
        ChainScheme::UnchainedG1 | ChainScheme::UnchainedG1Legacy => Ok(true),
        ChainScheme::Unchained => Ok(false),
        _ => Err(TimelockError::ChainedBeacon),
    }
}

/// The body of the stanza that locks `file_key` to `round`.
#[doc(hidden)]
pub fn wrap(
    chain: &Chain,
    round: u64,
    file_key: &Block,
    sigma: &Block,
) -> Result<Vec<u8>, TimelockError> {
    let encrypt = if signs_in_g1(chain)? { ibe::encrypt::<G1> } else { ibe::encrypt::<G2> };
    chain.schedule().time_of(round).ok_or(TimelockError::NoSuchRound(round))?;
    if !ibe::is_pairing_standard() {
        return Err(TimelockError::WrongPairing);
    }
    encrypt(chain, round, file_key, sigma).ok_or(TimelockError::ChainedBeacon)
}

/// Encrypts all of `input` to `round`, in bounded memory.
pub fn seal<R: CryptoRng + ?Sized>(
    chain: &Chain,
    round: u64,
    format: Format,
    input: impl Read,
    output: impl Write,
    rng: &mut R,
) -> Result<(), TimelockError> {
    let mut random = Zeroizing::new([Block::default(); 3]);
    random.iter_mut().for_each(|block| rng.fill_bytes(block));
    let [sigma, file_key, nonce] = &*random;
    let stanza = Stanza {
        arguments: format!("tlock {round} {}", hex::encode(&chain.hash())),
        body: wrap(chain, round, file_key, sigma)?,
    };
    age::encrypt(&stanza, [file_key, nonce], format == Format::Armored, input, output)
        .map_err(explain)
}

/// The `tlock` stanzas, each with its body. Others are skipped.
fn locks(header: &Header) -> impl Iterator<Item = (Lock, &[u8])> {
    header.stanzas.iter().filter_map(|Stanza { arguments, body }| {
        let (round, hash) = arguments.strip_prefix("tlock ")?.split_once(' ')?;
        let round = round.parse().ok().filter(|_| !round.starts_with('+'))?;
        Some((Lock { round, chain_hash: hex::decode(hash).ok()?.try_into().ok()? }, &body[..]))
    })
}

/// Reads a file's header, and says what it waits for.
pub fn inspect(input: impl Read) -> Result<Lock, TimelockError> {
    let (header, _) = age::open(input).map_err(explain)?;
    let first = locks(&header).map(|(lock, _)| lock).min_by_key(|lock| lock.round);
    first.ok_or(TimelockError::NotTimelocked)
}

/// Decrypts all of `input`, in bounded memory. `beacon_for` is told the round that it takes.
///
/// The beacon is verified first. If the file turns out damaged, discard what was written.
pub fn open<E: From<TimelockError>>(
    chain: &Chain,
    input: impl Read,
    output: impl Write,
    beacon_for: impl FnOnce(u64) -> Result<Beacon, E>,
) -> Result<(), E> {
    let ((header, payload), chain_hash) = (age::open(input).map_err(explain)?, chain.hash());
    let ours_first = |(lock, _): &(Lock, _)| (lock.chain_hash != chain_hash, lock.round);
    let (lock, body) = locks(&header).min_by_key(ours_first).ok_or(TimelockError::NotTimelocked)?;
    if lock.chain_hash != chain_hash {
        return Err(TimelockError::WrongChain(lock).into());
    }
    let file_key = unwrap(chain, lock.round, &beacon_for(lock.round)?, body)?;
    header.verify(&file_key).map_err(explain)?;
    Ok(age::decrypt(&file_key, payload, output).map_err(explain)?)
}

fn unwrap(
    chain: &Chain,
    round: u64,
    beacon: &Beacon,
    body: &[u8],
) -> Result<Zeroizing<Block>, TimelockError> {
    let decrypt =
        if signs_in_g1(chain)? { ibe::vartime_decrypt::<G1> } else { ibe::vartime_decrypt::<G2> };
    if beacon.round != round {
        return Err(TimelockError::WrongRound { needed: round, given: beacon.round });
    }
    chain.verify(beacon)?;
    decrypt(&beacon.signature, body).ok_or(TimelockError::Damaged)
}

impl fmt::Display for Lock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "round {} of chain {}", self.round, hex::encode(&self.chain_hash))
    }
}
