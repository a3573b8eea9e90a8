use quorate_coin::Coin;
use quorate_group::hex;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::Failure;

/// One line of the log, as `quorate log show` prints it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LogEntry {
    /// Its position, from 1.
    pub position: u64,
    /// What the client sent, opened if it was sealed. `None` if it did not open.
    #[serde(serialize_with = "to_hex", deserialize_with = "from_hex")]
    pub payload: Option<Vec<u8>>,
    /// What it asked for.
    pub kind: EntryKind,
    /// Whether it was sealed.
    #[serde(rename = "sealed")]
    pub is_sealed: bool,
    /// The client's public key.
    #[serde(with = "in_hex")]
    pub client: [u8; 32],
    /// The client's number for it.
    pub number: u64,
    /// The value that it was executed with.
    #[serde(with = "coin_in_hex")]
    pub randomness: Coin,
}

/// What an entry of the log asked for.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EntryKind {
    /// A call of the state machine.
    Request,
    /// A draw.
    Draw,
    /// A coin. The payload is its name, and its value is not the entry's randomness.
    Coin,
    /// Nothing: it did not open, or made no sense.
    Invalid,
    /// Something that a later release knows.
    #[serde(untagged)]
    #[non_exhaustive]
    Other(String),
}

mod in_hex {
    use super::*;

    pub fn serialize<S: Serializer>(bytes: &[u8; 32], output: S) -> Result<S::Ok, S::Error> {
        hex::encode(bytes).serialize(output)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<[u8; 32], D::Error> {
        let bytes = from_hex(input)?.and_then(|bytes| bytes.try_into().ok());
        bytes.ok_or(serde::de::Error::custom("expected 32 bytes"))
    }
}

mod coin_in_hex {
    use super::*;

    pub fn serialize<S: Serializer>(coin: &Coin, output: S) -> Result<S::Ok, S::Error> {
        in_hex::serialize(&coin.to_bytes(), output)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Coin, D::Error> {
        in_hex::deserialize(input).map(Coin::from_bytes)
    }
}

fn to_hex<S: Serializer>(bytes: &Option<Vec<u8>>, output: S) -> Result<S::Ok, S::Error> {
    bytes.as_deref().map(hex::encode).serialize(output)
}

fn from_hex<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Vec<u8>>, D::Error> {
    Option::<String>::deserialize(input)?
        .map(hex::decode)
        .transpose()
        .map_err(serde::de::Error::custom)
}

/// Lines of JSON, if they are consecutive entries from the position that was asked for.
pub fn parse_entries(body: &[u8], from: Option<u64>) -> Result<Vec<LogEntry>, Failure> {
    let entries: Vec<LogEntry> = serde_json::Deserializer::from_slice(body)
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(|_| "the answer is not a list of entries")?;
    let starts_right =
        entries.first().is_none_or(|first| from.is_none_or(|from| from == first.position));
    let has_no_gap = entries.is_sorted_by(|a, b| a.position.checked_add(1) == Some(b.position));
    if starts_right && has_no_gap {
        Ok(entries)
    } else {
        Err("the entries are not the ones asked for".into())
    }
}
