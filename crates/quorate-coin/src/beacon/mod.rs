//! Randomness beacons in drand's format: one BLS signature per numbered round.
//!
//! [`Chain`] verifies rounds of any of drand's BLS12-381 schemes. [`BeaconKey`] makes them, under
//! `bls-unchained-g1-rfc9380`.
//!
//! ```
//! use quorate_coin::beacon::{Beacon, BeaconKey, Chain, ChainScheme, Schedule};
//! use quorate_sharing::Scheme;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//!
//! let (public, keys) = BeaconKey::deal(2, 3, rng)?;
//! let every_3_s = Schedule::new(1_700_000_000, 3)?;
//! let chain = Chain::new(ChainScheme::UnchainedG1, public.public_key().as_bytes(), every_3_s, b"seed", "")?;
//! let shares = [&keys[0], &keys[2]].map(|key| BeaconKey::share(key, 7));
//! let beacon = Beacon::new(7, BeaconKey::collector(&public, 7).combine(&shares)?.value.into());
//! println!("round 7: {}", chain.verify(&beacon)?);
//! assert!(chain.verify(&Beacon::new(8, beacon.signature)).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chain;
mod key;
mod schedule;

use alloc::{string::String, vec::Vec};

pub use chain::{Chain, ChainScheme};
pub use key::BeaconKey;
use quorate_group::DecodeError;
pub use schedule::Schedule;
use sha2::{Digest, Sha256};

use crate::Coin;

/// One round as a server sent it. Nothing is checked until [`Chain::verify`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Beacon {
    /// The round's number, from 1.
    pub round: u64,
    /// The compressed signature.
    pub signature: Vec<u8>,
    /// The signature of the round before, which only the chained scheme uses.
    pub previous_signature: Option<Vec<u8>>,
}

impl Beacon {
    /// A round of an unchained scheme.
    pub fn new(round: u64, signature: Vec<u8>) -> Self {
        Self { round, signature, previous_signature: None }
    }

    /// SHA-256 of the signature. Use [`Chain::verify`] unless the beacon is known to be valid.
    pub fn unverified_randomness(&self) -> Coin {
        Coin::from_bytes(Sha256::digest(&self.signature).into())
    }
}

/// Why a beacon or a chain's description was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum BeaconError {
    #[error("the beacon scheme {0:?} is not supported: only drand's four on BLS12-381 are")]
    UnsupportedScheme(String),
    #[error("the period must be at least one second")]
    ZeroPeriod,
    #[error("the genesis time must be in seconds since 1970, before the year 10000")]
    GenesisOutOfRange,
    #[error("public_key: {0}")]
    PublicKey(DecodeError),
    #[error("round 0 does not exist: rounds are numbered from 1")]
    ZeroRound,
    #[error("signature: {0}")]
    Signature(DecodeError),
    #[error("previous_signature is missing, and this chain's scheme needs it")]
    MissingPreviousSignature,
    #[error("the signature is not valid for round {0} of this chain")]
    InvalidSignature(u64),
}

/// What a round's signature signs.
fn round_message(previous_signature: &[u8], round: u64) -> [u8; 32] {
    Sha256::new_with_prefix(previous_signature).chain_update(round.to_be_bytes()).finalize().into()
}

const DST_G1: &[u8] = b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_";
const DST_G2: &[u8] = b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_NUL_";
