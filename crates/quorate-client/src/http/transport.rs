//! Carrying out the core's queries, with a thread for each member that is asked.

use std::{
    collections::BTreeMap,
    net::IpAddr,
    sync::{
        Arc, LazyLock, Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
    time::{Duration, Instant},
};

use http::Uri;
use quorate_agree::Index;
use rustls::crypto::CryptoProvider;
use ureq::{
    Agent, RequestBuilder,
    tls::{Certificate, RootCerts, TlsConfig},
};

use crate::{
    Committee,
    core::{Action, Exchange, Query, Response, Target, unexpected},
    error::Failure,
};

/// So that calls to a member that never answers do not pile up.
const CALLS_PER_MEMBER: usize = 128;

/// The connections to a committee's members.
#[derive(Debug, Default)]
pub struct Transport(Mutex<BTreeMap<(Index, String), Arc<Peer>>>);

#[derive(Debug)]
struct Peer {
    agent: Agent,
    calls: AtomicUsize,
}

/// The responses to one query, as they come.
pub type Responses = mpsc::Receiver<(Index, Response)>;

impl Transport {
    /// Blocks until the exchange has finished.
    pub fn run<E: Exchange>(&self, mut exchange: E) -> E::Output {
        let (began, mut responses, mut heard) = (Instant::now(), mpsc::channel().1, None);
        loop {
            heard = match exchange.step(began.elapsed(), heard) {
                Action::Ask(query) => {
                    responses = self.send(query);
                    responses.recv().ok()
                }
                Action::Listen(None) => responses.recv().ok(),
                Action::Listen(Some(patience)) => responses.recv_timeout(patience).ok(),
                Action::Sleep(time) => {
                    thread::sleep(time);
                    None
                }
                Action::Finish(output) => return output,
            };
        }
    }

    /// Calls that are still running when the receiver is dropped end by the query's timeout.
    pub fn send(&self, query: Query) -> Responses {
        let ((sender, responses), query) = (mpsc::channel(), Arc::new(query));
        for target in &query.targets {
            let (member, peer) = (target.member, self.peer(target));
            let call = {
                let (peer, query, sender) = (peer.clone(), query.clone(), sender.clone());
                let url = format!("{}{}", target.url, target.path);
                move || {
                    let response = peer.call(&url, &query);
                    peer.calls.fetch_sub(1, Ordering::Relaxed);
                    drop(sender.send((member, response)));
                }
            };
            let has_room = peer.calls.fetch_add(1, Ordering::Relaxed) < CALLS_PER_MEMBER;
            if !has_room || thread::Builder::new().stack_size(256 << 10).spawn(call).is_err() {
                peer.calls.fetch_sub(1, Ordering::Relaxed);
                drop(sender.send((member, Err("too many calls to it are open".into()))));
            }
        }
        responses
    }

    /// In a later epoch an index may be another member's, and threads may be in different epochs.
    fn peer(&self, Target { member, url, .. }: &Target) -> Arc<Peer> {
        let mut peers = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // Members of past epochs would pile up.
        if peers.len() > 2 * Committee::MAX_MEMBERS {
            peers.clear();
        }
        let connect = || Peer { agent: agent(url, CALLS_PER_MEMBER), calls: 0.into() }.into();
        peers.entry((*member, url.clone())).or_insert_with(connect).clone()
    }
}

impl Peer {
    fn call(&self, url: &str, query: &Query) -> Response {
        fn prepare<B>(mut request: RequestBuilder<B>, query: &Query) -> RequestBuilder<B> {
            for (name, value) in &query.headers {
                request = request.header(*name, value);
            }
            request.config().timeout_global(Some(query.timeout)).build()
        }
        let response = match &query.body {
            Some(body) => prepare(self.agent.post(url), query).send(&body[..]),
            None => prepare(self.agent.get(url), query).call(),
        };
        receive(response.map_err(explain)?, query.limit)
    }
}

/// The platform's roots, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name. A machine that has
/// none gets Mozilla's, but not one that names others which cannot be read.
fn roots() -> RootCerts {
    static ROOTS: LazyLock<RootCerts> = LazyLock::new(|| {
        let found = rustls_native_certs::load_native_certs().certs;
        match found.is_empty() && named_roots().is_none() {
            true => RootCerts::WebPki,
            false => found.iter().map(|der| Certificate::from_der(der).to_owned()).into(),
        }
    });
    ROOTS.clone()
}

fn named_roots() -> Option<&'static str> {
    let is_set = |name: &&str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    ["SSL_CERT_FILE", "SSL_CERT_DIR"].into_iter().find(is_set)
}

/// Says which roots a server's certificate was not issued under.
fn explain(error: ureq::Error) -> Failure {
    match named_roots() {
        _ if !error.to_string().contains("UnknownIssuer") => error.into(),
        Some(name) => format!("{error}: {name} names no readable certificate of its issuer").into(),
        None => format!("{error}: for a private CA, set SSL_CERT_FILE to its certificate").into(),
    }
}

/// The process's own provider, or else ring, which the node's links use too. It lacks P-521.
fn tls() -> TlsConfig {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange; nothing here needs one")]
    static RING: LazyLock<Arc<CryptoProvider>> =
        LazyLock::new(|| rustls::crypto::ring::default_provider().into());
    let provider = CryptoProvider::get_default().unwrap_or_else(|| &RING);
    let config = TlsConfig::builder().unversioned_rustls_crypto_provider(provider.clone());
    config.root_certs(roots()).build()
}

/// For a URL that has been checked. Loopback never goes through a proxy.
pub(super) fn agent(url: &str, idle_connections: usize) -> Agent {
    let mut config = Agent::config_builder()
        .http_status_as_error(false)
        .timeout_connect(Some(Duration::from_secs(10)))
        .max_redirects(0)
        .max_idle_connections(idle_connections)
        .max_idle_connections_per_host(idle_connections)
        .max_idle_age(Duration::from_secs(5))
        .user_agent("quorate");
    let uri: Uri = url.parse().unwrap_or_default();
    if uri.scheme_str() == Some("https")
        || ureq::Proxy::try_from_env().is_some_and(|it| it.uri().scheme_str() == Some("https"))
    {
        config = config.tls_config(tls());
    }
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    if host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback()) {
        config = config.proxy(None);
    }
    config.build().into()
}

fn receive(mut response: http::Response<ureq::Body>, limit: usize) -> Response {
    let body = response.body_mut().with_config().limit(limit as u64).read_to_vec()?;
    Ok((response.status().as_u16(), body))
}

pub(super) fn get(agent: &Agent, url: &str, limit: usize, timeout: Duration) -> Response {
    receive(
        agent.get(url).config().timeout_global(Some(timeout)).build().call().map_err(explain)?,
        limit,
    )
}

/// The body of a 200, from a URL that has been checked.
pub fn fetch(url: &str, path: &str, limit: usize, timeout: Duration) -> Result<Vec<u8>, Failure> {
    match get(&agent(url, 0), &format!("{url}{path}"), limit, timeout)? {
        (200, body) => Ok(body),
        (status, body) => Err(unexpected(status, &body)),
    }
}
