use std::{fmt, fs, net::UdpSocket, path::PathBuf, sync::Arc, time::Duration};

use quorate_files::disk::{self, Access, Existing};
use tokio::{
    net::TcpListener,
    sync::{mpsc, watch},
    task::{JoinError, JoinSet},
    time::timeout,
};

use crate::{
    NodeDir, NodeError, StateMachine,
    beacon::{self, Engine},
    directory::Membership,
    http::{self, View},
    links::{self, Links},
    log::{Driver, Log, archive::Archive, journal::Journal},
    metrics::Metrics,
    store::Store,
};

/// One member of a committee, with its state recovered and its ports bound.
pub struct Node {
    membership: Membership,
    store: Store,
    log: (Driver, Log),
    links: UdpSocket,
    http: std::net::TcpListener,
    _pid_file: PidFile,
}

impl Node {
    /// Checks the directory, locks it against other processes, and binds the ports.
    ///
    /// Every member must run the same `machine`, starting from the same state. Give `()` for none.
    pub fn open(directory: &NodeDir, machine: impl StateMachine) -> Result<Self, NodeError> {
        let (settings, membership) = (directory.settings()?, directory.membership()?);
        let chain = membership.committee.chain();
        let store = Store::open(&directory.path().join("store.redb"), chain)?;
        let archive = Archive::open(&directory.path().join("log.redb"), &chain.hash())?;
        let journal = Journal::open(&directory.journal(), &membership.identity.public_key())?;
        let log =
            Driver::new(&membership, journal, archive, settings.retention(), Box::new(machine));
        Ok(Self {
            log: log.map_err(|error| NodeError::File {
                path: directory.journal(),
                cause: error.into(),
            })?,
            links: UdpSocket::bind(settings.listen())
                .map_err(cannot_listen("links", settings.listen()))?,
            http: std::net::TcpListener::bind(settings.http())
                .map_err(cannot_listen("HTTP", settings.http()))?,
            _pid_file: PidFile::write(directory.path().join("pid"))?,
            membership,
            store,
        })
    }

    /// Makes rounds and orders requests until `shutdown` completes. Needs a multi-threaded Tokio
    /// runtime.
    ///
    /// It stops with an error if its files cannot be written or prove damaged.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> Result<(), NodeError> {
        let Self { membership, store, log: (driver, log), .. } = self;
        let (committee, index) = (&membership.committee, membership.keys.index());
        let metrics =
            Arc::new(Metrics::new(committee.size().parties().filter(|&peer| peer != index)));
        let engine = Engine::new(committee.clone(), membership.keys.beacon.clone(), store.clone())?;
        let (head, head_watch) = watch::channel(engine.head());

        let mut tasks = JoinSet::new();
        let Links { endpoint, inbox, outbox, log_inbox, log_outbox } =
            links::start(self.links, membership.identity.clone(), committee, &metrics, &mut tasks)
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
        if log.submissions.is_none() {
            tracing::warn!("the journal is missing, so this node serves reads and does not vote");
        }
        let (failures, mut failure) = mpsc::channel(1);
        tasks.spawn(http::serve(
            listener,
            View::new(membership, store, head_watch, log, metrics.clone(), failures),
        ));

        let (mut threads, log_metrics) = (JoinSet::new(), metrics.clone());
        threads.spawn_blocking(move || beacon::drive(engine, inbox, &outbox, &head, &metrics));
        threads.spawn_blocking(move || driver.run(log_inbox, &log_outbox, &log_metrics));
        let crashed = |error: JoinError| NodeError::Crashed(error.to_string());
        let mut outcome = tokio::select! {
            Some(outcome) = threads.join_next() => outcome.map_err(crashed).flatten(),
            Some(Err(error)) = tasks.join_next() => Err(crashed(error)),
            Some(error) = failure.recv() => Err(error),
            () = shutdown => Ok(()),
        };
        // Ending the links closes the inboxes, which ends the threads.
        tasks.shutdown().await;
        endpoint.close(0u32.into(), b"shutting down");
        drop(timeout(Duration::from_millis(200), endpoint.wait_idle()).await);
        while let Some(ended) = threads.join_next().await {
            outcome = outcome.and(ended.map_err(crashed).flatten());
        }
        outcome
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node").field("index", &self.membership.keys.index()).finish_non_exhaustive()
    }
}

fn cannot_listen(purpose: &'static str, address: &str) -> impl FnOnce(std::io::Error) -> NodeError {
    move |cause| NodeError::Listen { purpose, address: address.into(), cause }
}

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
