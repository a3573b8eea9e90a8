//! The link to one peer.
//!
//! Whoever has no connection dials. Each end sends on its newest connection, so a restarted peer is
//! heard at once. It reads from at most two: the last that it dialled and the last that it took.

use std::{convert::Infallible, error::Error, net::SocketAddr, sync::Arc, time::Duration};

use quinn::{ClientConfig, Connection, ConnectionError, Endpoint, RecvStream, TransportErrorCode};
use quorate_sharing::Index;
use tokio::{
    net::lookup_host,
    sync::{Mutex, mpsc},
    task::{JoinHandle, JoinSet},
    time::{Instant, sleep, sleep_until, timeout},
};

use super::{Frame, HANDSHAKE_TIMEOUT, LogEvent, admission::Admission, sessions::Sessions};
use crate::{metrics::Metrics, now};

pub(super) const MAX_FRAME_BYTES: usize = 16 << 10;
/// Past this many frames in a second, reading pauses and QUIC holds the sender back.
const FRAMES_PER_SECOND: usize = 200;
const REDIAL_PAUSE: Duration = Duration::from_millis(250);

/// The first byte of a stream says what it carries.
pub(super) const BEACON_STREAM: u8 = 0;
pub(super) const LOG_STREAM: u8 = 1;

pub(crate) type Failure = Box<dyn Error + Send + Sync>;

pub(super) fn is_other_protocol(error: &ConnectionError) -> bool {
    let code = TransportErrorCode::crypto(rustls::AlertDescription::NoApplicationProtocol.into());
    matches!(error, ConnectionError::ConnectionClosed(close) if close.error_code == code)
}

/// A link's protocol names the committee and the epoch, which TLS's own words do not say.
pub(super) fn explain(error: ConnectionError) -> Failure {
    match is_other_protocol(&error) {
        true => "it is in another epoch, or has another committee's group file".into(),
        false => error.into(),
    }
}

pub(super) async fn resolve(endpoint: &Endpoint, address: &str) -> Result<SocketAddr, Failure> {
    let is_ipv6 = endpoint.local_addr()?.is_ipv6();
    let address = lookup_host(address).await?.min_by_key(|address| address.is_ipv6() != is_ipv6);
    match address.ok_or("the name has no address")? {
        address if address.is_ipv6() && !is_ipv6 => {
            Err("it has only IPv6, and this node listens on IPv4".into())
        }
        address => Ok(address),
    }
}

pub(super) struct Peer {
    pub index: Index,
    pub address: String,
    pub endpoint: Endpoint,
    pub config: ClientConfig,
    pub inlet: Arc<Inlet>,
    pub metrics: Arc<Metrics>,
    pub admission: Arc<Admission>,
}

/// Where a peer's frames go, from all its connections.
pub(super) struct Inlet {
    pub index: Index,
    pub deliver: mpsc::Sender<(Index, Vec<u8>)>,
    pub budget: Budget,
    pub sessions: Arc<Sessions>,
    pub log_events: mpsc::UnboundedSender<LogEvent>,
}

/// Reads from a connection, and closes it when dropped.
struct Reader(Connection, JoinHandle<()>);

impl Drop for Reader {
    fn drop(&mut self) {
        self.0.close(0u32.into(), b"");
        self.1.abort();
    }
}

impl Peer {
    pub async fn run(
        self,
        mut arrived: mpsc::Receiver<Connection>,
        mut queued: mpsc::Receiver<Frame>,
    ) {
        let (mut _dialled, mut _accepted, mut newer) = (None, None, None);
        loop {
            let (connection, is_dialled) = match newer.take() {
                Some(connection) => (connection, false),
                None => tokio::select! {
                    Some(connection) = arrived.recv() => (connection, false),
                    connection = self.dial() => (connection, true),
                },
            };
            *(if is_dialled { &mut _dialled } else { &mut _accepted }) =
                Some(self.read(&connection));
            if !self.metrics.set_connected(self.index, true) {
                tracing::info!("linked to member {}", self.index);
            }
            let reason = tokio::select! {
                Some(connection) = arrived.recv() => {
                    newer = Some(connection);
                    continue;
                }
                Err(error) = write_frames(&connection, &mut queued) => error,
                Err(error) = self.inlet.sessions.write(&connection, &self.inlet.log_events) => error,
                reason = connection.closed() => reason.into(),
            };
            // The reason is partly the peer's own text.
            let reason = quorate_files::text::quote(&reason.to_string());
            tracing::info!("lost the link to member {}: {reason}", self.index);
            self.metrics.set_connected(self.index, false);
            pause_before_dialling().await;
        }
    }

    async fn dial(&self) -> Connection {
        let mut attempts = 0u64;
        loop {
            let error = match timeout(HANDSHAKE_TIMEOUT, self.connect()).await {
                Ok(Ok(connection)) => return connection,
                Ok(Err(error)) => error.to_string(),
                Err(_) => "no answer".into(),
            };
            attempts += 1;
            if attempts.is_power_of_two() {
                tracing::warn!("cannot reach member {} at {}: {error:?}", self.index, self.address);
            }
            pause_before_dialling().await;
        }
    }

    async fn connect(&self) -> Result<Connection, Failure> {
        let address = resolve(&self.endpoint, &self.address).await?;
        self.admission.expect(self.index, address.ip());
        self.endpoint.connect_with(self.config.clone(), address, "member")?.await.map_err(explain)
    }

    fn read(&self, connection: &Connection) -> Reader {
        let (source, inlet) = (connection.clone(), self.inlet.clone());
        let task = tokio::spawn(async move {
            let mut readers = JoinSet::new();
            while let Ok(stream) = source.accept_uni().await {
                while readers.try_join_next().is_some() {}
                readers.spawn(inlet.clone().read(stream));
            }
        });
        Reader(connection.clone(), task)
    }
}

/// Uneven, so that two ends that lost a link together do not dial together.
async fn pause_before_dialling() {
    sleep(REDIAL_PAUSE + Duration::from_millis(u64::from(now().subsec_micros() % 100))).await;
}

/// The frames that a peer may still send this second, over all its connections.
#[derive(Default)]
pub(super) struct Budget(Mutex<Option<(Instant, usize)>>);

impl Budget {
    async fn spend(&self) {
        let mut second = self.0.lock().await;
        if let Some((ends, 0)) = *second {
            sleep_until(ends).await;
        }
        *second = Some(match *second {
            Some((ends, left @ 1..)) if Instant::now() < ends => (ends, left - 1),
            _ => (Instant::now() + Duration::from_secs(1), FRAMES_PER_SECOND - 1),
        });
    }
}

async fn write_frames(
    connection: &Connection,
    queued: &mut mpsc::Receiver<Frame>,
) -> Result<Infallible, Failure> {
    let mut stream = connection.open_uni().await?;
    stream.set_priority(1)?;
    stream.write_all(&[BEACON_STREAM]).await?;
    while let Some(frame) = queued.recv().await {
        stream.write_all(&[&(frame.len() as u32).to_be_bytes(), &frame[..]].concat()).await?;
    }
    // Founders have no beacon, and their link goes on without it.
    std::future::pending().await
}

impl Inlet {
    /// A stream ends when the peer moves to a newer one. This end may still be sending on the
    /// connection, so that is no reason to close it.
    async fn read(self: Arc<Self>, mut stream: RecvStream) {
        let mut kind = [0];
        let Err(error) = match stream.read_exact(&mut kind).await.map(|()| kind) {
            Ok([BEACON_STREAM]) => self.read_frames(stream).await,
            Ok([LOG_STREAM]) => self.sessions.read(stream, &self.log_events).await,
            _ => Err("the stream is of no known kind".into()),
        };
        tracing::debug!("stopped reading from member {}: {:?}", self.index, error.to_string());
    }

    async fn read_frames(&self, mut stream: RecvStream) -> Result<Infallible, Failure> {
        loop {
            let mut length = [0; 4];
            stream.read_exact(&mut length).await?;
            let length = u32::from_be_bytes(length) as usize;
            if length > MAX_FRAME_BYTES {
                return Err("a frame is too long".into());
            }
            self.budget.spend().await;
            let mut frame = vec![0; length];
            stream.read_exact(&mut frame).await?;
            self.deliver.send((self.index, frame)).await?;
        }
    }
}
