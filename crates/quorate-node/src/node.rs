use std::{fs, net::UdpSocket, path::PathBuf, sync::Arc, time::Duration};

use quorate_files::disk::{self, Access, Existing};
use tokio::{
    net::TcpListener,
    sync::watch,
    task::{JoinSet, spawn_blocking},
    time::timeout,
};

use crate::{
    NodeDir, NodeError,
    beacon::{self, Engine},
    directory::Membership,
    http::{self, View},
    links::{self, Links},
    metrics::Metrics,
    store::Store,
};

/// One member of a committee, with its store open and its ports bound.
#[derive(Debug)]
pub struct Node {
    membership: Membership,
    store: Store,
    links: UdpSocket,
    http: std::net::TcpListener,
    _pid_file: PidFile,
}

impl Node {
    /// Checks the directory, locks it against other processes, and binds the ports.
    pub fn open(directory: &NodeDir) -> Result<Self, NodeError> {
        let (settings, membership) = (directory.settings()?, directory.membership()?);
        let store =
            Store::open(&directory.path().join("store.redb"), membership.committee.chain())?;
        Ok(Self {
            links: UdpSocket::bind(settings.listen())
                .map_err(cannot_listen("links", settings.listen()))?,
            http: std::net::TcpListener::bind(settings.http())
                .map_err(cannot_listen("HTTP", settings.http()))?,
            _pid_file: PidFile::write(directory.path().join("pid"))?,
            membership,
            store,
        })
    }

    /// Makes and serves rounds until `shutdown` completes. Needs a multi-threaded Tokio runtime.
    ///
    /// It stops with an error if the store cannot be written.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> Result<(), NodeError> {
        let Self { membership: Membership { identity, committee, beacon_key }, store, .. } = self;
        let index = beacon_key.index();
        let peers = committee.indexed_members().map(|(peer, _)| peer).filter(|&peer| peer != index);
        let metrics = Arc::new(Metrics::new(peers));
        let engine = Engine::new(committee.clone(), beacon_key, store.clone())?;
        let (head, head_watch) = watch::channel(engine.head());

        let mut tasks = JoinSet::new();
        let Links { endpoint, inbox, outbox } =
            links::start(self.links, identity, &committee, &metrics, &mut tasks)
                .map_err(cannot_listen("links", "its socket"))?;
        let listener =
            self.http.set_nonblocking(true).and_then(|()| TcpListener::from_std(self.http));
        let listener = listener.map_err(cannot_listen("HTTP", "its socket"))?;
        if let Ok(address) = listener.local_addr() {
            tracing::info!(
                "member {index} is at round {}, and serves http://{address}",
                engine.head()
            );
        }
        let view = View { committee, index, store, head: head_watch, metrics: metrics.clone() };
        tasks.spawn(http::serve(listener, view));
        let mut rounds =
            spawn_blocking(move || beacon::drive(engine, inbox, &outbox, &head, &metrics));

        let crashed = |error: tokio::task::JoinError| NodeError::Crashed(error.to_string());
        let outcome = tokio::select! {
            outcome = &mut rounds => return outcome.map_err(crashed)?,
            Some(Err(error)) = tasks.join_next() => Err(crashed(error)),
            () = shutdown => Ok(()),
        };
        // Ending the links closes the inbox, which ends the rounds.
        tasks.shutdown().await;
        endpoint.close(0u32.into(), b"shutting down");
        drop(timeout(Duration::from_millis(200), endpoint.wait_idle()).await);
        outcome.and(rounds.await.map_err(crashed)?)
    }
}

fn cannot_listen(purpose: &'static str, address: &str) -> impl FnOnce(std::io::Error) -> NodeError {
    move |cause| NodeError::Listen { purpose, address: address.into(), cause }
}

#[derive(Debug)]
struct PidFile(PathBuf);

impl PidFile {
    fn write(path: PathBuf) -> Result<Self, NodeError> {
        disk::write(
            &path,
            format!("{}\n", std::process::id()).as_bytes(),
            Access::Public,
            Existing::Replace,
        )?;
        Ok(Self(path))
    }
}

impl Drop for PidFile {
    fn drop(&mut self) {
        // A stale file does no harm: the store's lock is what keeps a second process out.
        drop(fs::remove_file(&self.0));
    }
}
