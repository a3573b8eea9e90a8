//! Making [calls](super::calls). HTTP is tried beside them only while a member's link address gives
//! nothing, as that of a node of version 1 does.

use std::{
    collections::HashMap,
    pin::pin,
    sync::{Arc, Mutex, PoisonError, mpsc},
    time::Duration,
};

use quinn::{ClientConfig, Connection, Endpoint, TransportConfig, VarInt};
use quorate_agree::{Identity, Index};
use quorate_client::{
    Committee, Member,
    internal::{
        core::{Query, Response, Target},
        http::{Responses, Transport},
        wire,
    },
};
use tokio::{
    runtime::Handle,
    time::{Instant, sleep, timeout},
};

use super::{
    calls::{Call, PROTOCOL},
    peer::{Failure, is_other_protocol, resolve},
    tls::Credentials,
};

/// For how long the link address is tried alone.
const HEAD_START: Duration = Duration::from_millis(500);
const DIAL_TIMEOUT: Duration = Duration::from_secs(2);
const REDIAL_PAUSE: Duration = Duration::from_millis(250);
/// For how long a node that takes no calls is spared the handshakes.
const RESPITE: Duration = Duration::from_secs(2);
const TAKES_NO_CALLS: &str = "it runs version 1";

/// Where a node is: its link address and its URL.
#[derive(Clone, Debug)]
pub(crate) struct Place(pub String, pub String);

impl Place {
    pub fn of(member: &Member) -> Self {
        Self(member.address().into(), member.url().into())
    }
}

#[derive(Clone)]
pub(crate) struct Caller(Arc<Shared>);

struct Shared {
    endpoint: Endpoint,
    config: ClientConfig,
    runtime: Handle,
    lines: Mutex<HashMap<String, Arc<tokio::sync::Mutex<Line>>>>,
    http: Transport,
}

#[derive(Default)]
enum Line {
    #[default]
    Down,
    Up(Connection),
    RefusedAt(Instant),
}

impl Caller {
    /// For within a runtime.
    pub fn new(endpoint: Endpoint, identity: Identity) -> Self {
        let mut transport = TransportConfig::default();
        transport
            // The other end pings every second, and one that is killed says nothing.
            .max_idle_timeout(Some(VarInt::from_u32(2_500).into()))
            .initial_rtt(Duration::from_millis(100))
            .max_concurrent_bidi_streams(0u32.into())
            .max_concurrent_uni_streams(0u32.into())
            .datagram_receive_buffer_size(None);
        let mut config = Credentials::new(identity, PROTOCOL.into()).client(None);
        config.transport_config(transport.into());
        let (lines, http) = Default::default();
        Self(Shared { endpoint, config, runtime: Handle::current(), lines, http }.into())
    }

    /// Never waits. The query's targets are among `members`.
    pub fn send(&self, members: &[Member], query: Query) -> Responses {
        let (sender, responses) = mpsc::channel();
        for target in &query.targets {
            let query = Query { targets: vec![target.clone()], ..query.clone() };
            let address = members[target.member.position()].address().into();
            self.spawn(address, query, sender.clone());
        }
        responses
    }

    /// The body of a 200. It blocks.
    pub fn fetch(
        &self,
        Place(address, url): Place,
        path: String,
        limit: usize,
        timeout: Duration,
    ) -> Option<Vec<u8>> {
        let targets = vec![Target { member: Index::new(1).ok()?, url, path }];
        let (sender, responses) = mpsc::channel();
        self.spawn(
            address,
            Query { targets, body: None, headers: Vec::new(), limit, timeout },
            sender,
        );
        responses.recv().ok()?.1.ok().filter(|(status, _)| *status == 200).map(|(_, body)| body)
    }

    fn spawn(&self, address: String, query: Query, sender: mpsc::Sender<(Index, Response)>) {
        let caller = self.clone();
        self.0.runtime.spawn(async move {
            let response = timeout(query.timeout, caller.either_way(&address, &query)).await;
            drop(
                sender.send((query.targets[0].member, response.unwrap_or(Err("no answer".into())))),
            );
        });
    }

    async fn either_way(&self, address: &str, query: &Query) -> Response {
        if let Ok(Ok(connection)) = timeout(HEAD_START, self.connect(address)).await
            && let response @ Ok(_) = exchange(&connection, query).await
        {
            return response;
        }
        let (mut http, mut http_failure, mut pause) =
            (pin!(self.over_http(query)), None, Duration::ZERO);
        loop {
            let mut link = pin!(async move {
                sleep(pause).await;
                self.over_link(address, query).await
            });
            let response = loop {
                tokio::select! {
                    response = &mut link => break response,
                    response = &mut http, if http_failure.is_none() => match response {
                        Err(failure) => http_failure = Some(failure),
                        response => return response,
                    },
                }
            };
            match (response, &http_failure) {
                (Err(link), Some(http)) => {
                    return Err(format!("at its address, {link}; at its URL, {http}").into());
                }
                (Err(_), None) => pause = REDIAL_PAUSE,
                (response, _) => return response,
            }
        }
    }

    /// Asks the query's first target.
    pub async fn over_link(&self, address: &str, query: &Query) -> Response {
        exchange(&self.connect(address).await?, query).await
    }

    pub async fn over_http(&self, query: &Query) -> Response {
        let responses = self.0.http.send(query.clone());
        loop {
            match responses.try_recv() {
                Err(mpsc::TryRecvError::Empty) => sleep(Duration::from_millis(5)).await,
                response => return response?.1,
            }
        }
    }

    async fn connect(&self, address: &str) -> Result<Connection, Failure> {
        let line = {
            let mut lines = self.0.lines.lock().unwrap_or_else(PoisonError::into_inner);
            // Members of past epochs would pile up.
            if lines.len() > 2 * Committee::MAX_MEMBERS {
                lines.clear();
            }
            lines.entry(address.into()).or_default().clone()
        };
        let mut line = line.lock().await;
        match &*line {
            Line::Up(connection) if connection.close_reason().is_none() => {
                return Ok(connection.clone());
            }
            Line::RefusedAt(then) if then.elapsed() < RESPITE => return Err(TAKES_NO_CALLS.into()),
            _ => {}
        }
        let Shared { endpoint, config, .. } = &*self.0;
        let dialling =
            endpoint.connect_with(config.clone(), resolve(endpoint, address).await?, "member")?;
        match timeout(DIAL_TIMEOUT, dialling).await.map_err(|_| "no answer")? {
            Err(error) if is_other_protocol(&error) => {
                *line = Line::RefusedAt(Instant::now());
                Err(TAKES_NO_CALLS.into())
            }
            dialled => Ok(dialled.inspect(|connection| *line = Line::Up(connection.clone()))?),
        }
    }
}

/// Whether a call has failed because a node of version 1 is there.
pub(crate) fn is_version_1(failure: &Failure) -> bool {
    failure.to_string() == TAKES_NO_CALLS
}

async fn exchange(connection: &Connection, query: &Query) -> Response {
    let (mut output, mut input) = connection.open_bi().await?;
    let call = Call { path: query.targets[0].path.clone(), body: query.body.clone() };
    output.write_all(&wire::encode(&call)).await?;
    output.finish()?;
    let mut status = [0; 2];
    input.read_exact(&mut status).await?;
    Ok((u16::from_be_bytes(status), input.read_to_end(query.limit).await?))
}
