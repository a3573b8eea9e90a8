use std::net::SocketAddr;

use quorate_agree::IdentityKey;
use quorate_files::{Document, FileError, JsonWriter, text};
use quorate_group::hex;
use quorate_sharing::internal::Sink;
use serde_json::{Value, json};

use crate::{NodeError, client::check_url, error::invalid, identity::read_identity_key};

/// A node's public card: its identity key, and where members and clients reach it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub(crate) identity: IdentityKey,
    pub(crate) address: String,
    pub(crate) url: String,
}

impl Member {
    const FORMAT: &str = "member";

    pub(crate) fn new(identity: IdentityKey, address: &str, url: &str) -> Result<Self, NodeError> {
        Ok(Self {
            identity,
            address: check_address(address).map_err(invalid)?,
            url: check_url(url).map_err(invalid)?,
        })
    }

    /// The key that authenticates the node's links, votes and replies.
    pub fn identity(&self) -> &IdentityKey {
        &self.identity
    }

    /// `host:port`, for QUIC over UDP.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Where clients reach its HTTP interface.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The contents of `member.json`.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.bytes("identity", self.identity.as_bytes());
        writer.value("address", &self.address);
        writer.value("url", &self.url);
        writer.finish()
    }

    /// Reads `member.json`.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        Self::from_fields(document)
    }

    pub(crate) fn to_fields(&self) -> Value {
        json!({"address": self.address, "identity": hex::encode(self.identity.as_bytes()), "url": self.url})
    }

    pub(crate) fn from_fields(document: &Document) -> Result<Self, FileError> {
        Ok(Self {
            identity: read_identity_key(document)?,
            address: read_address(document, "address")?,
            url: check_url(&document.value::<String>("url")?)
                .map_err(|error| FileError::field("url", error))?,
        })
    }
}

pub(crate) fn read_address(document: &Document, field: &'static str) -> Result<String, FileError> {
    check_address(&document.value::<String>(field)?).map_err(|error| FileError::field(field, error))
}

/// The address without surrounding spaces, if it is an IP address or a host name, with a port.
pub(crate) fn check_address(address: &str) -> Result<String, String> {
    let address = address.trim();
    let is_named = address.rsplit_once(':').is_some_and(|(host, port)| {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
        (1..=253).contains(&host.len()) && host.chars().all(allowed) && port.parse::<u16>().is_ok()
    });
    if is_named || address.parse::<SocketAddr>().is_ok() {
        Ok(address.into())
    } else {
        Err(format!("{} is not of the form host:port", text::quote(address)))
    }
}
