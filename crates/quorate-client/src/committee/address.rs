//! Where members and servers are.

use std::net::SocketAddr;

use http::Uri;
use quorate_files::{Document, FileError, text};

/// Reads a field that holds `host:port`.
pub fn read_address(document: &Document, field: &'static str) -> Result<String, FileError> {
    check_address(&document.value::<String>(field)?).map_err(|error| FileError::field(field, error))
}

/// The address without surrounding spaces, if it is an IP address or a host name, with a port.
pub fn check_address(address: &str) -> Result<String, String> {
    let address = address.trim();
    let is_named = address.rsplit_once(':').is_some_and(|(host, port)| {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
        (1..=253).contains(&host.len()) && host.chars().all(allowed) && port.parse::<u16>().is_ok()
    });
    // A port may have any number of leading zeros.
    if address.len() <= 259 && (is_named || address.parse::<SocketAddr>().is_ok()) {
        Ok(address.into())
    } else {
        Err(format!("{} is not of the form host:port", text::quote(address)))
    }
}

/// The URL without surrounding spaces or a closing slash.
pub fn check_url(url: &str) -> Result<String, String> {
    let url = url.trim().trim_end_matches('/');
    let is_http =
        |uri: Uri| matches!(uri.scheme_str(), Some("http" | "https")) && uri.query().is_none();
    let url =
        Some(url).filter(|url| url.len() <= 2048 && url.parse().is_ok_and(is_http)).ok_or(url);
    url.map(Into::into)
        .map_err(|url| format!("{} is not an http:// or https:// URL", text::quote(url)))
}
