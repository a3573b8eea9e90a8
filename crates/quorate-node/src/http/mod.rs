//! The HTTP interface.

mod drand;
mod log;
mod status;
mod submit;

use std::{collections::HashSet, sync::Arc, time::Duration};

use axum::{
    Router,
    extract::State,
    http::{HeaderValue, StatusCode, header},
    middleware,
    response::Response,
    routing::get,
};
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use quorate_agree::Identity;
use quorate_sharing::{Index, KeyShare};
use quorate_sign::bls::BlsG1;
use tokio::{
    net::TcpListener,
    sync::{Semaphore, mpsc, watch},
    task::JoinSet,
    time::{sleep, timeout},
};

use crate::{
    Committee, NodeError, directory::Membership, log::Log, metrics::Metrics, now, store::Store,
};

/// Below the usual limit of 1,024 open files. Further clients wait in the listen queue.
const MAX_CONNECTIONS: usize = 900;
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 16 << 10;
/// After this a connection finishes its request and closes, so that no client keeps a slot.
const CONNECTION_LIFETIME: Duration = Duration::from_secs(60);
const NO_CACHE: &str = "must-revalidate, no-cache, max-age=0";

/// What the handlers read.
pub(crate) struct View {
    committee: Committee,
    index: Index,
    identity: Identity,
    reply_key: KeyShare<BlsG1>,
    clients: HashSet<[u8; 32]>,
    store: Store,
    head: watch::Receiver<u64>,
    log: Log,
    metrics: Arc<Metrics>,
    /// For the bytes of calls that are being read or checked.
    in_hand: Semaphore,
    /// For reads of the log, so that they cannot take all the cores.
    readers: Arc<Semaphore>,
    failures: mpsc::Sender<NodeError>,
}

type Shared = State<Arc<View>>;

impl View {
    pub fn new(
        Membership { identity, committee, keys }: Membership,
        store: Store,
        head: watch::Receiver<u64>,
        log: Log,
        metrics: Arc<Metrics>,
        failures: mpsc::Sender<NodeError>,
    ) -> Self {
        let clients = committee.clients().iter().map(|key| *key.as_bytes()).collect();
        let (in_hand, readers) =
            (Semaphore::new(submit::MAX_BYTES_IN_HAND), Arc::new(Semaphore::new(2)));
        let (index, reply_key) = (keys.index(), keys.reply);
        Self {
            committee,
            index,
            identity,
            reply_key,
            clients,
            store,
            head,
            log,
            metrics,
            in_hand,
            readers,
            failures,
        }
    }

    /// Stops the node.
    fn fail(&self, error: NodeError) {
        // If the channel is full, it is stopping already.
        drop(self.failures.try_send(error));
    }

    /// The last stored round and the last due round.
    fn progress(&self) -> (u64, u64) {
        (*self.head.borrow(), self.committee.chain().schedule().round_at(now().as_secs()))
    }
}

/// A node may be one round behind, because a round takes a moment after it is due.
fn is_healthy((current, expected): (u64, u64)) -> bool {
    expected <= current + 1
}

pub(crate) async fn serve(listener: TcpListener, view: View) {
    let period = Duration::from_secs(view.committee.chain().schedule().period().into());
    let longest_request = (period + drand::GRACE).max(2 * submit::HOLD) + HEADER_TIMEOUT;
    let view = Arc::new(view);
    let router = Router::new()
        .route("/", get(status::page))
        .route("/status", get(status::json))
        .route("/metrics", get(status::metrics))
        .merge(drand::routes(&view))
        .merge(log::routes())
        .merge(submit::routes())
        .fallback(async || (StatusCode::NOT_FOUND, "no such route\n"))
        .layer(middleware::map_response_with_state(view.clone(), common_headers))
        .with_state(view);

    let mut connections = JoinSet::new();
    loop {
        while connections.try_join_next().is_some() {}
        if connections.len() >= MAX_CONNECTIONS {
            connections.join_next().await;
        }
        let stream = match listener.accept().await {
            Ok((stream, _)) => stream,
            Err(error) => {
                tracing::warn!("cannot accept an HTTP connection: {error}");
                sleep(Duration::from_millis(200)).await;
                continue;
            }
        };
        drop(stream.set_nodelay(true));
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEADER_TIMEOUT)
            .max_buf_size(MAX_HEADER_BYTES)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router.clone()));
        connections.spawn(async move {
            tokio::pin!(connection);
            if timeout(CONNECTION_LIFETIME, &mut connection).await.is_err() {
                connection.as_mut().graceful_shutdown();
                drop(timeout(longest_request, connection).await);
            }
        });
    }
}

/// Whatever does not say how long it may be cached, errors included, may not be.
async fn common_headers(State(view): Shared, mut response: Response) -> Response {
    view.metrics.count_response(response.status().as_u16());
    let headers = response.headers_mut();
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static(NO_CACHE));
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::SERVER, HeaderValue::from_static("quorate"));
    response
}
