//! The HTTP interface.

mod change;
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
use hyper::{
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use quorate_client::{Committee, NodeError};
use quorate_sharing::KeyShare;
use quorate_sign::bls::BlsG1;
use tokio::{
    net::TcpListener,
    sync::{Semaphore, mpsc, watch},
    task::JoinSet,
    time::{sleep, timeout},
};

use crate::{
    log::Submitted,
    membership::Membership,
    metrics::Metrics,
    now,
    state::SharedReplies,
    storage::{EntryStore, RoundStore},
};

/// Below the usual limit of 1,024 open files. Further clients wait in the listen queue.
const MAX_CONNECTIONS: usize = 900;
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 16 << 10;
/// After this a connection finishes its request and closes, so that no client keeps a slot.
const CONNECTION_LIFETIME: Duration = Duration::from_secs(60);
const NO_CACHE: &str = "must-revalidate, no-cache, max-age=0";

/// What every node's handlers read, in any role.
#[derive(Clone)]
pub(crate) struct Common {
    membership: Arc<Membership>,
    /// At a node that is a member or has been one.
    entries: Option<EntryStore>,
    metrics: Arc<Metrics>,
    /// For work that anyone may ask for, so that it cannot take all the cores.
    readers: Arc<Semaphore>,
    /// For the bytes of calls that are being read or checked.
    in_hand: Arc<Semaphore>,
}

impl Common {
    pub fn new(
        membership: Arc<Membership>,
        entries: Option<EntryStore>,
        metrics: Arc<Metrics>,
    ) -> Self {
        let [readers, in_hand] = [2, submit::MAX_BYTES_IN_HAND].map(Semaphore::new).map(Arc::new);
        Self { membership, entries, metrics, readers, in_hand }
    }
}

/// What the handlers of a member with shares read.
pub(crate) struct Serving {
    pub common: Common,
    pub committee: Committee,
    pub reply_key: KeyShare<BlsG1>,
    pub clients: HashSet<[u8; 32]>,
    pub rounds: RoundStore,
    /// The last stored round.
    pub head: watch::Receiver<u64>,
    pub entries: EntryStore,
    /// The log's last position.
    pub position: watch::Receiver<u64>,
    pub replies: SharedReplies,
    /// `None` at a node that does not vote.
    pub submissions: Option<mpsc::Sender<Submitted>>,
    pub failures: mpsc::Sender<NodeError>,
}

type Shared = State<Arc<Serving>>;

impl Serving {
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

/// One epoch's routes, and the longest that a request to them may take.
#[derive(Clone, Default)]
pub(crate) struct Routes(Router, Duration);

impl Routes {
    pub fn new(common: Common, serving: Option<Serving>) -> Self {
        let period =
            serving.as_ref().map_or(0, |serving| serving.committee.chain().schedule().period());
        let held = (Duration::from_secs(period.into()) + drand::GRACE).max(2 * submit::HOLD);
        let router = match serving.map(Arc::new) {
            Some(serving) => Router::new()
                .route("/", get(status::page))
                .route("/status", get(status::json))
                .route("/metrics", get(status::metrics))
                .merge(drand::routes(&serving))
                .merge(log::routes())
                .merge(submit::routes())
                .fallback(async || (StatusCode::NOT_FOUND, "no such route\n"))
                .with_state(serving),
            None => status::without_shares(),
        };
        let router = router
            .merge(change::routes())
            .layer(middleware::from_fn_with_state(common.clone(), change::same_epoch))
            .layer(middleware::map_response_with_state(common.clone(), common_headers));
        Self(router.with_state(common), held + HEADER_TIMEOUT)
    }
}

/// Connections outlive an epoch: each request goes to the routes of the moment.
pub(crate) async fn serve(listener: TcpListener, routes: watch::Receiver<Routes>) {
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
        let (longest_request, routes) = (routes.borrow().1, routes.clone());
        let route =
            move |request| TowerToHyperService::new(routes.borrow().0.clone()).call(request);
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEADER_TIMEOUT)
            .max_buf_size(MAX_HEADER_BYTES)
            .serve_connection(TokioIo::new(stream), service_fn(route));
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
async fn common_headers(State(common): State<Common>, mut response: Response) -> Response {
    common.metrics.count_response(response.status().as_u16());
    let headers = response.headers_mut();
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static(NO_CACHE));
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::SERVER, HeaderValue::from_static("quorate"));
    response
}
