//! The service's clients. They block, and need no runtime.

mod beacon;
pub(crate) mod fanout;
mod latest;
mod log;
mod reader;
mod reply;
mod submission;
mod votes;

use std::{error::Error, net::IpAddr, time::Duration};

pub use beacon::BeaconClient;
pub use log::LogClient;
use quorate_files::text;
#[cfg(feature = "fuzzing")]
pub(crate) use reader::parse as parse_entries;
pub use reader::{EntryKind, LogEntry, LogReader};
pub use reply::{Certificate, Reply};
pub use submission::{Sealing, Submission, Ticket};
use ureq::http::Uri;

type Failure = Box<dyn Error + Send + Sync>;

/// The URL without surrounding spaces or a closing slash.
pub(crate) fn check_url(url: &str) -> Result<String, String> {
    let url = url.trim().trim_end_matches('/');
    let is_http =
        |uri: Uri| matches!(uri.scheme_str(), Some("http" | "https")) && uri.query().is_none();
    let url =
        Some(url).filter(|url| url.len() <= 2048 && url.parse().is_ok_and(is_http)).ok_or(url);
    url.map(Into::into)
        .map_err(|url| format!("{} is not an http:// or https:// URL", text::quote(url)))
}

/// For a URL that has been checked. Loopback never goes through a proxy.
fn agent(url: &str, idle_connections: usize) -> ureq::Agent {
    let mut config = ureq::Agent::config_builder()
        .http_status_as_error(false)
        .timeout_connect(Some(Duration::from_secs(10)))
        .max_redirects(0)
        .max_idle_connections(idle_connections)
        .max_idle_connections_per_host(idle_connections)
        .max_idle_age(Duration::from_secs(5))
        .user_agent("quorate");
    let uri: Uri = url.parse().unwrap_or_default();
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    if host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback()) {
        config = config.proxy(None);
    }
    config.build().into()
}

/// The status, and a body of at most `limit` bytes.
fn receive(
    response: Result<ureq::http::Response<ureq::Body>, ureq::Error>,
    limit: usize,
) -> Result<(u16, Vec<u8>), Failure> {
    let mut response = response?;
    Ok((
        response.status().as_u16(),
        response.body_mut().with_config().limit(limit as u64).read_to_vec()?,
    ))
}

/// The body of a 200, from a URL that has been checked.
pub(crate) fn fetch(
    url: &str,
    path: &str,
    limit: usize,
    timeout: Duration,
) -> Result<Vec<u8>, Failure> {
    let request = agent(url, 0).get(format!("{url}{path}"));
    match receive(request.config().timeout_global(Some(timeout)).build().call(), limit)? {
        (200, body) => Ok(body),
        (status, body) => Err(unexpected(status, &body)),
    }
}

/// An answer that is not the one wanted, with the server's words kept as text.
fn unexpected(status: u16, body: &[u8]) -> Failure {
    format!("HTTP {status}: {}", text::quote(String::from_utf8_lossy(body).trim())).into()
}
