use alloc::{string::String, vec::Vec};
use core::{fmt, str::FromStr};

use quorate_group::{
    Encoded,
    bls::{G1, G2, Gt, PairingGroup},
};
use sha2::{Digest, Sha256};

use super::{Beacon, BeaconError, DST_G1, DST_G2, Schedule, round_message};
use crate::Coin;

/// How a chain signs its rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChainScheme {
    /// `pedersen-bls-chained`: signatures in G2, each covering the one before.
    Chained,
    /// `pedersen-bls-unchained`: signatures in G2.
    Unchained,
    /// `bls-unchained-g1-rfc9380`: signatures in G1. Quorate's service and drand's quicknet.
    UnchainedG1,
    /// `bls-unchained-on-g1`: signatures in G1 under G2's tag. Deprecated by drand.
    UnchainedG1Legacy,
}

impl ChainScheme {
    /// drand's name for the scheme.
    pub fn name(self) -> &'static str {
        match self {
            Self::Chained => "pedersen-bls-chained",
            Self::Unchained => "pedersen-bls-unchained",
            Self::UnchainedG1 => "bls-unchained-g1-rfc9380",
            Self::UnchainedG1Legacy => "bls-unchained-on-g1",
        }
    }

    fn dst(self) -> &'static [u8] {
        if self == Self::UnchainedG1 { DST_G1 } else { DST_G2 }
    }
}

impl FromStr for ChainScheme {
    type Err = BeaconError;

    /// The empty name means the chained scheme, which is older than scheme names.
    fn from_str(name: &str) -> Result<Self, BeaconError> {
        [Self::Chained, Self::Unchained, Self::UnchainedG1, Self::UnchainedG1Legacy]
            .into_iter()
            .find(|scheme| scheme.name() == name || name.is_empty())
            .ok_or_else(|| BeaconError::UnsupportedScheme(name.chars().take(64).collect()))
    }
}

impl fmt::Display for ChainScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "a program holds few chains")]
enum Key {
    G1(Encoded<G1>),
    G2(Encoded<G2>),
}

/// All that is needed to verify a beacon's rounds: drand's "chain info".
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    scheme: ChainScheme,
    key: Key,
    schedule: Schedule,
    genesis_seed: Vec<u8>,
    beacon_id: String,
}

impl Chain {
    const DEFAULT_ID: &str = "default";

    /// `genesis_seed` is drand's `groupHash`. An empty `beacon_id` means `default`.
    pub fn new(
        scheme: ChainScheme,
        public_key: &[u8],
        schedule: Schedule,
        genesis_seed: &[u8],
        beacon_id: &str,
    ) -> Result<Self, BeaconError> {
        let key = match scheme {
            ChainScheme::Chained | ChainScheme::Unchained => {
                Encoded::decode(public_key).map(Key::G1)
            }
            _ => Encoded::decode(public_key).map(Key::G2),
        };
        Ok(Self {
            scheme,
            key: key.map_err(BeaconError::PublicKey)?,
            schedule,
            genesis_seed: genesis_seed.into(),
            beacon_id: if beacon_id.is_empty() { Self::DEFAULT_ID } else { beacon_id }.into(),
        })
    }

    /// How rounds are signed.
    pub fn scheme(&self) -> ChainScheme {
        self.scheme
    }

    /// The compressed public key.
    pub fn public_key(&self) -> &[u8] {
        match &self.key {
            Key::G1(key) => key.as_bytes(),
            Key::G2(key) => key.as_bytes(),
        }
    }

    /// When rounds are due.
    pub fn schedule(&self) -> Schedule {
        self.schedule
    }

    /// Opaque bytes fixed by the chain's first committee.
    pub fn genesis_seed(&self) -> &[u8] {
        &self.genesis_seed
    }

    /// The chain's short name. It comes from whoever described the chain.
    pub fn beacon_id(&self) -> &str {
        &self.beacon_id
    }

    /// The chain hash, which clients pin. As in drand, it covers everything but the scheme.
    pub fn hash(&self) -> [u8; 32] {
        let id = if self.beacon_id == Self::DEFAULT_ID { "" } else { &self.beacon_id };
        let hash = Sha256::new_with_prefix(self.schedule.period().to_be_bytes())
            .chain_update(self.schedule.genesis_time().to_be_bytes())
            .chain_update(self.public_key())
            .chain_update(&self.genesis_seed)
            .chain_update(id);
        hash.finalize().into()
    }

    /// The point that an unchained round signs, and the public key, if signatures are in `G`.
    #[doc(hidden)]
    pub fn round_identity<G: PairingGroup>(&self, round: u64) -> Option<(G, G::Dual)> {
        let key = quorate_group::Group::decode(self.public_key()).ok()?;
        Some((G::hash_to_group(self.scheme.dst(), &round_message(&[], round)), key))
    }

    /// Checks a round's signature, and returns its randomness.
    pub fn verify(&self, beacon: &Beacon) -> Result<Coin, BeaconError> {
        if beacon.round == 0 {
            return Err(BeaconError::ZeroRound);
        }
        let previous = match (self.scheme, beacon.previous_signature.as_deref()) {
            (ChainScheme::Chained, None | Some([])) => {
                return Err(BeaconError::MissingPreviousSignature);
            }
            (ChainScheme::Chained, Some(previous)) => previous,
            _ => &[],
        };
        let message = round_message(previous, beacon.round);
        match &self.key {
            Key::G1(key) => self.verify_in::<G2>(key.point(), &message, beacon),
            Key::G2(key) => self.verify_in::<G1>(key.point(), &message, beacon),
        }
    }

    fn verify_in<G: PairingGroup>(
        &self,
        key: &G::Dual,
        message: &[u8],
        beacon: &Beacon,
    ) -> Result<Coin, BeaconError> {
        let signature = G::decode(&beacon.signature).map_err(BeaconError::Signature)?;
        let base = G::hash_to_group(self.scheme.dst(), message);
        if G::vartime_mismatch(&signature, &[(base, *key)]) != Gt::one() {
            return Err(BeaconError::InvalidSignature(beacon.round));
        }
        Ok(beacon.unverified_randomness())
    }
}
