//! The receipt of a coin on request: the committee's one signature on a client and a name.

use quorate_coin::Coin;
use quorate_sharing::internal::Sink;
use quorate_sign::bls::{BlsG1, Signature};
use sha2::{Digest, Sha256};

use crate::{
    Document, FileError, JsonWriter,
    reply::{check_signature, invalid, require_only},
};

const FORMAT: &str = "coin-receipt";

const FIELDS: [&str; 7] =
    ["format", "version", "name", "value", "client", "chain_hash", "signature"];

/// Proof of the value that a committee gives one client's coin of one name.
///
/// Until [`Self::verify`] has passed, all that it says is only a claim.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CoinReceipt {
    chain_hash: [u8; 32],
    client: [u8; 32],
    name: String,
    signature: Signature<BlsG1>,
}

impl CoinReceipt {
    /// The longest name, in UTF-8.
    pub const MAX_NAME_BYTES: usize = 1024;

    /// The coin's name, exactly as the client gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The client's public key. Another client's coin of the same name has another value.
    pub fn client(&self) -> [u8; 32] {
        self.client
    }

    /// The coin: SHA-256 of the signature.
    pub fn value(&self) -> Coin {
        Coin::from_bytes(Sha256::digest(self.signature.to_bytes()).into())
    }

    /// Checks every field against the group file's `chain_hash` and `reply_keys`.
    pub fn verify(&self, group: &Document) -> Result<(), FileError> {
        let message = Self::message(&self.chain_hash, &self.client, &self.name);
        check_signature(group, &self.chain_hash, &message, &self.signature)
    }

    /// The file, as UTF-8 JSON.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(FORMAT);
        writer.value("name", &self.name);
        writer.bytes("value", &self.value().to_bytes());
        writer.bytes("client", &self.client);
        writer.bytes("chain_hash", &self.chain_hash);
        writer.bytes("signature", &self.signature.to_bytes());
        writer.finish()
    }

    /// Reads what [`Self::to_json`] wrote. Comments and unknown fields are refused.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(FORMAT)?;
        require_only(document, &FIELDS)?;
        let receipt = Self {
            chain_hash: document.hex_array("chain_hash")?,
            client: document.hex_array("client")?,
            name: document.value("name")?,
            signature: Signature::from_bytes(&document.hex("signature")?).map_err(invalid)?,
        };
        Self::check_name(&receipt.name)?;
        if receipt.value().to_bytes() != document.hex_array("value")? {
            return Err(invalid("the value is not the hash of the signature"));
        }
        Ok(receipt)
    }
}

#[doc(hidden)]
impl CoinReceipt {
    pub fn new(
        chain_hash: [u8; 32],
        client: [u8; 32],
        name: &str,
        signature: Signature<BlsG1>,
    ) -> Self {
        Self { chain_hash, client, name: name.into(), signature }
    }

    /// What the reply key signs.
    pub fn message(chain_hash: &[u8; 32], client: &[u8; 32], name: &str) -> Vec<u8> {
        [b"quorate/v1/coin", &chain_hash[..], client, name.as_bytes()].concat()
    }

    pub fn check_name(name: &str) -> Result<(), FileError> {
        let (limit, length) = (Self::MAX_NAME_BYTES, name.len());
        if (1..=limit).contains(&length) {
            return Ok(());
        }
        Err(FileError::field("name", format!("a coin's has 1 to {limit} bytes, not {length}")))
    }
}
