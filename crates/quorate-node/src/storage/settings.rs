use std::num::NonZeroU64;

use quorate_client::{
    NodeError,
    internal::{check_address, invalid, read_address},
};
use quorate_files::{Document, FileError, JsonWriter};

/// Where a node listens, and how much of the log it keeps. Only its operator needs to know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    listen: String,
    http: String,
    retain: Option<NonZeroU64>,
}

impl Settings {
    const FORMAT: &str = "node";

    /// Takes `host:port` for the links to other members (UDP) and for HTTP (TCP).
    pub fn new(listen: &str, http: &str) -> Result<Self, NodeError> {
        Ok(Self {
            listen: check_address(listen).map_err(invalid)?,
            http: check_address(http).map_err(invalid)?,
            retain: None,
        })
    }

    /// Keeps at least so many of the log's latest entries, and deletes older ones. `None` keeps all.
    #[must_use]
    pub fn with_retention(self, entries: Option<NonZeroU64>) -> Self {
        Self { retain: entries, ..self }
    }

    /// The UDP address for links.
    pub fn listen(&self) -> &str {
        &self.listen
    }

    /// The TCP address for HTTP.
    pub fn http(&self) -> &str {
        &self.http
    }

    /// See [`Self::with_retention`].
    pub fn retention(&self) -> Option<NonZeroU64> {
        self.retain
    }

    pub(crate) fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        Ok(Self {
            listen: read_address(document, "listen")?,
            http: read_address(document, "http")?,
            retain: document.get("retain").map(|_| document.value("retain")).transpose()?,
        })
    }

    pub(crate) fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.value("listen", &self.listen);
        writer.value("http", &self.http);
        writer.value("retain", self.retain);
        writer.finish()
    }
}
