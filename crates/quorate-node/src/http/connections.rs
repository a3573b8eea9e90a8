//! Taking connections. When there is no room, a new one pushes another out, so that those who hold
//! theirs open keep nobody waiting.

use std::{
    collections::{HashMap, VecDeque},
    convert::Infallible,
    net::IpAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use hyper::{
    Request,
    header::{CONNECTION, HeaderValue},
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::watch,
    task::{AbortHandle, JoinSet},
    time::{sleep, timeout},
};

use super::Routes;
use crate::links::source;

/// Below the usual limit of 1,024 open files.
const MAX_CONNECTIONS: usize = 900;
pub(super) const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 16 << 10;
/// After this a connection finishes its request and closes, so that no client keeps a slot.
const CONNECTION_LIFETIME: Duration = Duration::from_secs(60);
/// From then on an answer says that it is the last, or the close could cross the client's next request.
const LAST_CALL: Duration = CONNECTION_LIFETIME.saturating_sub(HEADER_TIMEOUT.saturating_mul(2));

/// In each request's extensions: whether its connection has carried an admitted client's call.
#[derive(Clone, Debug, Default)]
pub struct Writer(Arc<AtomicBool>);

impl Writer {
    /// Such a connection is the last to be pushed out.
    pub fn mark(&self) {
        self.0.store(true, Relaxed);
    }
}

/// The place of the one that goes: the oldest from the source that has most, and a writer's last.
fn victim(
    connections: impl DoubleEndedIterator<Item = (IpAddr, bool)> + ExactSizeIterator + Clone,
) -> Option<usize> {
    let mut counts = HashMap::new();
    connections.clone().for_each(|kind| *counts.entry(kind).or_insert(0) += 1);
    // Writers may have half, or a few could push out each newcomer before it has spoken.
    let has_readers =
        2 * connections.clone().filter(|(_, is_writer)| !is_writer).count() >= connections.len();
    let rank = |(_, kind): &(usize, (IpAddr, bool))| (!kind.1 && has_readers, counts[kind]);
    connections.enumerate().rev().max_by_key(rank).map(|(place, _)| place)
}

/// Connections outlive an epoch: each request goes to the routes of the moment.
pub(crate) async fn serve(listener: TcpListener, routes: watch::Receiver<Routes>) {
    let (mut tasks, mut open) = (JoinSet::new(), VecDeque::<(IpAddr, Writer, AbortHandle)>::new());
    loop {
        let accepted = listener.accept().await;
        while tasks.try_join_next().is_some() {}
        if open.len() >= MAX_CONNECTIONS || accepted.is_err() {
            open.retain(|(.., task)| !task.is_finished());
        }
        // An error is most likely for want of file descriptors.
        if (open.len() >= MAX_CONNECTIONS || accepted.is_err())
            && let Some(place) =
                victim(open.iter().map(|(source, writer, _)| (*source, writer.0.load(Relaxed))))
        {
            open.remove(place).inspect(|(.., task)| task.abort());
            tasks.join_next().await;
        }
        match accepted {
            Ok((stream, address)) => {
                let writer = Writer::default();
                let task = tasks.spawn(converse(stream, writer.clone(), routes.clone()));
                open.push_back((source(address.ip()), writer, task));
            }
            Err(error) => {
                tracing::warn!("cannot accept an HTTP connection: {error}");
                sleep(Duration::from_millis(20)).await;
            }
        }
    }
}

/// For routes that never change, and whose requests take no longer than this.
pub async fn serve_router(listener: TcpListener, router: axum::Router, longest_request: Duration) {
    serve(listener, watch::channel(Routes(router, longest_request)).1).await
}

async fn converse(stream: TcpStream, writer: Writer, routes: watch::Receiver<Routes>) {
    drop(stream.set_nodelay(true));
    let longest_request = routes.borrow().1;
    let last_call = Instant::now() + LAST_CALL;
    let route = move |mut request: Request<_>| {
        request.extensions_mut().insert(writer.clone());
        let response = TowerToHyperService::new(routes.borrow().0.clone()).call(request);
        async move {
            let Ok(mut response) = response.await;
            if Instant::now() >= last_call {
                response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            }
            Ok::<_, Infallible>(response)
        }
    };
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT)
        .max_buf_size(MAX_HEADER_BYTES)
        .serve_connection(TokioIo::new(stream), service_fn(route));
    tokio::pin!(connection);
    if timeout(CONNECTION_LIFETIME, &mut connection).await.is_err() {
        connection.as_mut().graceful_shutdown();
        drop(timeout(longest_request, connection).await);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_reader_from_the_busiest_source_goes() {
        let victim = |open: &[(u8, bool)]| {
            victim(open.iter().map(|&(host, is_writer)| ([192, 0, 2, host].into(), is_writer)))
        };
        assert_eq!(victim(&[(1, false), (2, true), (2, false), (2, false)]), Some(2));
        assert_eq!(victim(&[(1, true), (1, true), (2, false), (3, false)]), Some(2));
        assert_eq!(victim(&[(1, false), (2, true), (2, true)]), Some(1));
    }
}
