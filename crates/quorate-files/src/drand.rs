//! drand's JSON. Both versions of its HTTP API are read alike.
//!
//! ```
//! use quorate_files::{Document, drand::{Api, beacon_to_json, chain_to_json}};
//! # use quorate_coin::beacon::{Beacon, BeaconKey, Chain, ChainScheme, Schedule};
//! # use quorate_sharing::Scheme;
//! # let rng = &mut <rand_chacha::ChaCha20Rng as rand::SeedableRng>::seed_from_u64(1);
//! # let (public, keys) = BeaconKey::deal(2, 3, rng)?;
//! # let every_3_s = Schedule::new(1_700_000_000, 3)?;
//! # let chain = Chain::new(ChainScheme::UnchainedG1, public.public_key().as_bytes(), every_3_s, b"seed", "")?;
//! # let shares = [&keys[0], &keys[2]].map(|key| BeaconKey::share(key, 7));
//! # let beacon = Beacon::new(7, BeaconKey::collector(&public, 7).combine(&shares)?.value.into());
//!
//! let (info, round) = (chain_to_json(&chain, Api::V1), beacon_to_json(&beacon, Api::V2));
//! let chain = Document::parse(info.as_bytes())?.chain()?;
//! chain.verify(&Document::parse(round.as_bytes())?.beacon()?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use quorate_coin::beacon::{Beacon, Chain, Schedule};
use quorate_group::hex;
use serde::Serialize;

use crate::{Document, FileError};

/// A version of drand's HTTP API.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Api {
    /// `/info` and `/public/{round}`.
    V1,
    /// The routes under `/v2`.
    V2,
}

impl Document {
    /// Reads a chain's info. If it states the chain hash, that must be the right one.
    pub fn chain(&self) -> Result<Chain, FileError> {
        let either = |v1, v2| if self.get(v2).is_some() { v2 } else { v1 };
        let text = |document: &Self, field| {
            document.get(field).map_or(Ok(String::new()), |_| document.value(field))
        };
        let schedule = Schedule::new(self.value("genesis_time")?, self.value("period")?)?;
        let id = match self.get("metadata") {
            Some(_) => text(&self.nested("metadata")?, "beaconID")?,
            None => text(self, "beacon_id")?,
        };
        let chain = Chain::new(
            text(self, either("schemeID", "scheme"))?.parse()?,
            &self.hex("public_key")?,
            schedule,
            &self.hex(either("groupHash", "genesis_seed"))?,
            &id,
        )?;
        let hash = either("hash", "chain_hash");
        if self.get(hash).is_some() && self.hex(hash)? != chain.hash() {
            return Err(FileError::field(hash, "it is not the hash of this chain's info"));
        }
        Ok(chain)
    }

    /// Reads a round, without verifying it. If it states its randomness, that must be the hash of
    /// its signature.
    pub fn beacon(&self) -> Result<Beacon, FileError> {
        let optional = |field| self.get(field).map(|_| self.hex(field)).transpose();
        let mut beacon = Beacon::new(self.value("round")?, self.hex("signature")?);
        beacon.previous_signature =
            optional("previous_signature")?.filter(|bytes| !bytes.is_empty());
        if optional("randomness")?
            .is_some_and(|stated| stated != beacon.unverified_randomness().to_bytes())
        {
            return Err(FileError::field("randomness", "it is not the hash of the signature"));
        }
        Ok(beacon)
    }
}

/// A chain's info as drand serves it: compact, and with its fields in drand's order.
pub fn chain_to_json(chain: &Chain, api: Api) -> String {
    let [key, seed, hash] =
        [chain.public_key(), chain.genesis_seed(), &chain.hash()].map(hex::encode);
    let (period, genesis) = (chain.schedule().period(), chain.schedule().genesis_time());
    let (scheme, id) = (chain.scheme(), serde_json::Value::from(chain.beacon_id()));
    let rest = match api {
        Api::V1 => format!(
            r#""hash":"{hash}","groupHash":"{seed}","schemeID":"{scheme}","metadata":{{"beaconID":{id}}}"#
        ),
        Api::V2 => format!(
            r#""genesis_seed":"{seed}","chain_hash":"{hash}","scheme":"{scheme}","beacon_id":{id}"#
        ),
    };
    format!(r#"{{"public_key":"{key}","period":{period},"genesis_time":{genesis},{rest}}}"#)
}

/// A round as drand serves it. Version 2 leaves out the randomness.
pub fn beacon_to_json(beacon: &Beacon, api: Api) -> String {
    #[derive(Serialize)]
    struct Json {
        round: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        randomness: Option<String>,
        signature: String,
        // drand-client refuses an unchained round in which this is empty or null.
        #[serde(skip_serializing_if = "Option::is_none")]
        previous_signature: Option<String>,
    }
    let json = Json {
        round: beacon.round,
        randomness: (api == Api::V1).then(|| beacon.unverified_randomness().to_string()),
        signature: hex::encode(&beacon.signature),
        previous_signature: beacon.previous_signature.as_deref().map(hex::encode),
    };
    serde_json::to_string(&json).expect("plain data serializes")
}
