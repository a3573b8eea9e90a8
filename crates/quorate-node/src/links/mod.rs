//! Authenticated links between the members, over QUIC.
//!
//! Frames arrive whole and from the member named, or not at all. The beacon's are dropped when a
//! link is down or slow, and it asks again. The log's go in [`sessions`]. Memory per peer is
//! bounded in both directions. The same address takes [`calls`].

mod admission;
mod caller;
mod calls;
mod peer;
mod sessions;
#[cfg(test)]
mod tests;
mod tls;

use std::{collections::HashMap, net::UdpSocket, sync::Arc, time::Duration};

use quinn::{
    Connection, Endpoint, EndpointConfig, TokioRuntime, TransportConfig, VarInt,
    crypto::rustls::HandshakeData,
};
use quorate_group::hex;
use quorate_sharing::Index;
use rustls::pki_types::CertificateDer;
use tokio::{sync::mpsc, task::JoinSet, time::timeout};

use self::{
    admission::Admission,
    calls::Callers,
    peer::Peer,
    sessions::Sessions,
    tls::{Credentials, RawKey},
};
pub(crate) use self::{
    admission::source,
    caller::{Caller, Place, is_version_1},
    calls::{Answerer, Call},
    sessions::{Lane, LogEvent, LogInbox, LogOutbox},
};
use crate::{metrics::Metrics, storage::NodeConfig};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(3);
/// First packets that have not been looked at yet.
const MAX_INCOMING: usize = 1024;
const QUEUED_FRAMES_PER_PEER: usize = 32;
const STREAM_WINDOW: u32 = 2 << 20;

type Frame = Arc<[u8]>;

/// Frames from all peers. Senders wait their turn, so a flood from one cannot starve another.
pub(crate) type Inbox = mpsc::Receiver<(Index, Vec<u8>)>;

pub(crate) struct Outbox(Vec<(Index, mpsc::Sender<Frame>)>);

impl Outbox {
    /// Sends to one peer, or with `None` to all. Never waits.
    pub fn send(&self, recipient: Option<Index>, frame: Vec<u8>) {
        let frame = Frame::from(frame);
        for (_, queue) in
            self.0.iter().filter(|(peer, _)| recipient.is_none_or(|only| only == *peer))
        {
            // A full queue means a peer that is down or not reading.
            drop(queue.try_send(frame.clone()));
        }
    }
}

pub(crate) struct Links {
    pub inbox: Inbox,
    pub outbox: Outbox,
    pub log_inbox: LogInbox,
    pub log_outbox: LogOutbox,
}

/// One serves a node through all its epochs, so that nothing of an old one reads the socket.
pub(crate) fn endpoint(socket: UdpSocket) -> std::io::Result<Endpoint> {
    Endpoint::new(EndpointConfig::default(), None, socket, Arc::new(TokioRuntime))
}

/// Answers calls, and keeps a link to every other member if this node has links, for as long as
/// `tasks` lives.
pub(crate) fn start(
    endpoint: &Endpoint,
    config @ NodeConfig { voting_key, voters, epoch, .. }: &NodeConfig,
    (metrics, answerer): (&Arc<Metrics>, Answerer),
    tasks: &mut JoinSet<()>,
) -> Links {
    let own_key = voting_key.public_key();
    let members = || epoch.size().parties().zip(voters).filter(|_| config.has_links());
    let others = || members().filter(|(_, member)| *member.identity() != own_key);
    let credentials = Credentials::new(voting_key.clone(), protocol_name(config));
    let transport = Arc::new(transport());
    let mut server = credentials.server();
    server
        .transport_config(transport.clone())
        .max_incoming(MAX_INCOMING)
        .incoming_buffer_size(16 << 10);
    endpoint.set_server_config(Some(server.clone()));

    let admission = Arc::new(Admission::default());
    let (deliver, inbox) = mpsc::channel(1);
    let (log_events, log_inbox) = mpsc::unbounded_channel();
    let (mut outbox, mut log_outbox, mut arrivals) = (Vec::new(), Vec::new(), HashMap::new());
    for (index, member) in others() {
        let (queue, queued) = mpsc::channel(QUEUED_FRAMES_PER_PEER);
        let (arrive, arrived) = mpsc::channel(1);
        outbox.push((index, queue));
        let sessions = Sessions::new(index);
        log_outbox.push(sessions.clone());
        arrivals.insert(*member.identity().as_bytes(), arrive);
        let mut config = credentials.client(Some(*member.identity().as_bytes()));
        config.transport_config(transport.clone());
        let peer = Peer {
            index,
            address: member.address().into(),
            endpoint: endpoint.clone(),
            config,
            inlet: Arc::new(peer::Inlet {
                index,
                deliver: deliver.clone(),
                budget: Default::default(),
                sessions,
                log_events: log_events.clone(),
            }),
            metrics: metrics.clone(),
            admission: admission.clone(),
        };
        tasks.spawn(peer.run(arrived, queued));
    }
    let (listener, metrics) = (endpoint.clone(), metrics.clone());
    let identities = epoch.members().iter().map(|member| *member.identity().as_bytes());
    let callers = Callers::new(answerer, identities.collect());
    tasks.spawn(async move {
        // Keeps the inboxes open in a committee of one.
        let _senders = (deliver, log_events);
        accept((&listener, server.into()), &admission, (&arrivals, callers), &metrics).await;
    });
    Links { inbox, outbox: Outbox(outbox), log_inbox, log_outbox: LogOutbox(log_outbox) }
}

/// Members with different group files, or in different epochs, fail the handshake.
fn protocol_name(config: &NodeConfig) -> String {
    format!("quorate/1/{}", hex::encode(&config.link_digest()))
}

fn transport() -> TransportConfig {
    let mut transport = TransportConfig::default();
    transport
        .keep_alive_interval(Some(Duration::from_secs(1)))
        .max_idle_timeout(Some(VarInt::from_u32(5_000).into()))
        .max_concurrent_bidi_streams(0u32.into())
        .max_concurrent_uni_streams(4u32.into())
        .datagram_receive_buffer_size(None)
        // Room for every stream, so that one that is held back cannot hold back the beacon's.
        .stream_receive_window(STREAM_WINDOW.into())
        .receive_window((5 * STREAM_WINDOW).into())
        .send_window((2 * STREAM_WINDOW).into());
    transport
}

async fn accept(
    (endpoint, server): (&Endpoint, Arc<quinn::ServerConfig>),
    admission: &Arc<Admission>,
    (arrivals, mut callers): (&HashMap<RawKey, mpsc::Sender<Connection>>, Callers),
    metrics: &Metrics,
) {
    let mut handshakes = JoinSet::new();
    loop {
        tokio::select! {
            incoming = endpoint.accept() => match incoming {
                None => return,
                // A forged source address gets a stateless answer and holds no slot.
                Some(incoming) if !incoming.remote_address_validated() => drop(incoming.retry()),
                Some(incoming) => match admission.admit(incoming.remote_address().ip()) {
                    None => incoming.refuse(),
                    Some(slot) => {
                        // It may have arrived in the epoch before, whose settings it would keep.
                        let connecting = incoming.accept_with(server.clone());
                        handshakes.spawn(async move {
                            let _slot = slot;
                            timeout(HANDSHAKE_TIMEOUT, async { connecting?.await }).await
                        });
                    }
                },
            },
            Some(outcome) = handshakes.join_next() => match outcome {
                Ok(Ok(Ok(connection))) => match peer_key(&connection).map(|key| (key, arrivals.get(&key))) {
                    Some((key, _)) if is_for_calls(&connection) => callers.serve(key, connection),
                    Some((_, Some(arrive))) => drop(arrive.try_send(connection)),
                    _ => {
                        connection.close(0u32.into(), b"this key is not a member's");
                        metrics.failed_handshakes.inc();
                    }
                },
                _ => drop(metrics.failed_handshakes.inc()),
            },
        }
    }
}

fn peer_key(connection: &Connection) -> Option<RawKey> {
    let presented = connection.peer_identity()?.downcast::<Vec<CertificateDer<'static>>>().ok()?;
    tls::presented_key(presented.first()?)
}

fn is_for_calls(connection: &Connection) -> bool {
    let data = connection.handshake_data().and_then(|it| it.downcast::<HandshakeData>().ok());
    data.is_some_and(|data| data.protocol.as_deref() == Some(calls::PROTOCOL.as_bytes()))
}
