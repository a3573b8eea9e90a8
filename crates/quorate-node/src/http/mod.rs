//! The HTTP interface.

mod change;
mod connections;
mod drand;
mod draws;
mod log;
mod status;
mod submit;

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderValue, Method, StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use bytes::Bytes;
use quorate_client::{
    Committee, NodeError,
    internal::{api, wire::Digest},
};
use quorate_sharing::{KeyShare, Object};
use quorate_sign::bls::{Bls, BlsG1};
use tokio::sync::{Semaphore, mpsc, watch};

pub use self::connections::{Writer, serve_router};
pub(crate) use self::{change::answerer, connections::serve};
use crate::{
    health::Health,
    log::{Holdings, Submitted},
    membership::Membership,
    metrics::Metrics,
    now,
    state::{SharedDraws, SharedReplies},
    storage::{EntryStore, RoundStore},
};

const NO_CACHE: &str = "must-revalidate, no-cache, max-age=0";

/// What every node's handlers read, in any role.
#[derive(Clone)]
pub(crate) struct Common {
    membership: Arc<Membership>,
    /// At a node that is a member or has been one.
    entries: Option<EntryStore>,
    holdings: Arc<Holdings>,
    metrics: Arc<Metrics>,
    health: Arc<Health>,
    /// For work that anyone may ask for, so that it cannot take all the cores.
    readers: Arc<Semaphore>,
    /// For the bytes of calls that are being read or checked.
    in_hand: Arc<Semaphore>,
}

impl Common {
    pub fn new(
        membership: Arc<Membership>,
        (entries, holdings): (Option<EntryStore>, Arc<Holdings>),
        (metrics, health): (Arc<Metrics>, Arc<Health>),
    ) -> Self {
        let [readers, in_hand] = [2, submit::MAX_BYTES_IN_HAND].map(Semaphore::new).map(Arc::new);
        Self { membership, entries, holdings, metrics, health, readers, in_hand }
    }

    /// The same with limits of its own, so that neither's callers hold up the other's.
    fn apart(&self) -> Self {
        let Self { membership, entries, holdings, metrics, health, .. } = self.clone();
        Self::new(membership, (entries, holdings), (metrics, health))
    }
}

/// What the handlers of a member with shares read.
pub(crate) struct Serving {
    pub common: Common,
    pub committee: Committee,
    pub reply_key: KeyShare<BlsG1>,
    pub rounds: RoundStore,
    /// The last stored round.
    pub head: watch::Receiver<u64>,
    pub entries: EntryStore,
    /// The log's last position.
    pub position: watch::Receiver<u64>,
    pub replies: SharedReplies,
    pub draws: SharedDraws,
    /// For reading the log on a writer's behalf, apart from the readers' turns.
    pub lookups: Arc<Semaphore>,
    /// This member's share of the beacon key's signature on the group file.
    pub endorsement: Bytes,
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

    fn chain_hash(&self) -> [u8; 32] {
        self.committee.chain().hash()
    }

    /// The value, under this member's identity.
    fn answer(&self, question: &Digest, value: &impl serde::Serialize) -> Vec<u8> {
        api::sign(&self.common.membership.config.identity, question, value)
    }

    /// Of the reply key's signature.
    fn share(&self, message: &[u8]) -> Bytes {
        BlsG1::share(&self.reply_key, message).to_bytes().into()
    }

    /// Does work that anyone may ask for, off the runtime's threads.
    async fn read(
        self: Arc<Self>,
        work: impl FnOnce(&Self) -> Result<Response, Response> + Send + 'static,
    ) -> Result<Response, Response> {
        let common = self.common.clone();
        common.in_turn(move || work(&self)).await.ok_or_else(|| log::try_later("stopping\n"))?
    }

    /// The last stored round and the last due round.
    fn progress(&self) -> (u64, u64) {
        (*self.head.borrow(), self.committee.chain().schedule().round_at(now().as_secs()))
    }
}

impl Common {
    /// Does blocking work, when few enough others are. `None` if the node is stopping.
    async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        let permit = self.readers.clone().acquire_owned().await;
        tokio::task::spawn_blocking(move || (work(), drop(permit)).0).await.ok()
    }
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
                .merge(draws::routes())
                .merge(submit::routes())
                .fallback(async || (StatusCode::NOT_FOUND, "no such route\n"))
                .with_state(serving),
            None => status::without_shares(),
        };
        let router = router
            .merge(change::routes().with_state(common.apart()))
            .layer(middleware::from_fn_with_state(common.clone(), change::same_epoch))
            .layer(middleware::from_fn(preflight))
            .layer(middleware::map_response_with_state(common.clone(), common_headers));
        Self(router.with_state(common), held + connections::HEADER_TIMEOUT)
    }
}

/// Any page may call, as it is a signature that admits a call, and never a cookie.
async fn preflight(request: Request, next: Next) -> Response {
    if request.method() != Method::OPTIONS {
        return next.run(request).await;
    }
    let headers = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "content-type, quorate-epoch, quorate-signature"),
        (header::ACCESS_CONTROL_MAX_AGE, "86400"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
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
