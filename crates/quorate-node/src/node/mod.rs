mod resources;
mod wiring;

use std::{
    fmt,
    fs::{self, File},
    net::UdpSocket,
    path::PathBuf,
    pin::pin,
    sync::{Arc, Mutex},
    time::Duration,
};

use quorate_client::NodeError;
use quorate_files::disk::{self, Access, Existing};
use tokio::{
    net::TcpListener,
    sync::watch,
    task::{JoinSet, block_in_place},
    time::timeout,
};

use self::{resources::Resources, wiring::EpochWork};
use crate::{
    http,
    links::{self, Caller},
    state::StateMachine,
    storage::NodeDir,
};

/// One node, with its state recovered and its ports bound.
///
/// It goes with its committee from the founding through every change, and rewrites its group file
/// and its shares as it does. While it is no member it only follows.
pub struct Node {
    resources: Resources,
    work: EpochWork,
    links: UdpSocket,
    http: std::net::TcpListener,
    _pid_file: PidFile,
    _lock: File,
}

impl Node {
    /// Checks the directory, locks it against other processes, and binds the ports.
    ///
    /// Every member must run the same `machine`, starting from the same state. Give `()` for none.
    pub fn open(directory: &NodeDir, machine: impl StateMachine) -> Result<Self, NodeError> {
        let (settings, _lock) = (directory.settings()?, directory.lock()?);
        let mut resources =
            Resources::new(directory.clone(), settings.retention(), Arc::new(Mutex::new(machine)));
        Ok(Self {
            work: resources.prepare()?,
            links: UdpSocket::bind(settings.listen())
                .map_err(cannot_listen("links", settings.listen()))?,
            http: std::net::TcpListener::bind(settings.http())
                .map_err(cannot_listen("HTTP", settings.http()))?,
            _pid_file: PidFile::write(directory.path().join("pid"))?,
            resources,
            _lock,
        })
    }

    /// Makes rounds and orders requests until `shutdown` completes. Needs a multi-threaded Tokio
    /// runtime.
    ///
    /// It stops with an error if its files cannot be written, or its journal is damaged.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> Result<(), NodeError> {
        let Self { mut resources, mut work, links, http, _pid_file, _lock } = self;
        let endpoint = links::endpoint(links).map_err(cannot_listen("links", "its socket"))?;
        let listener = http.set_nonblocking(true).and_then(|()| TcpListener::from_std(http));
        let listener = listener.map_err(cannot_listen("HTTP", "its socket"))?;
        listener.local_addr().inspect(|address| tracing::info!("serving http://{address}")).ok();
        let (routes, mut server, mut listener) =
            (watch::Sender::default(), JoinSet::new(), Some(listener));
        let caller = Caller::new(endpoint.clone(), resources.directory.identity()?);
        let mut shutdown = pin!(shutdown);
        let outcome = loop {
            let show = |new| {
                routes.send_replace(new);
                listener
                    .take()
                    .map(|listener| server.spawn(http::serve(listener, routes.subscribe())));
            };
            let next = work.serve(&resources, (&endpoint, &caller), show, shutdown.as_mut()).await;
            let Some(turn) = next.transpose() else { break Ok(()) };
            match block_in_place(|| resources.take(turn?).and_then(|()| resources.prepare())) {
                Ok(next) => work = next,
                Err(error) => break Err(error),
            }
        };
        server.shutdown().await;
        endpoint.close(0u32.into(), b"shutting down");
        drop(timeout(Duration::from_millis(200), endpoint.wait_idle()).await);
        outcome
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node").field("directory", &self.resources.directory).finish_non_exhaustive()
    }
}

fn cannot_listen(purpose: &'static str, address: &str) -> impl FnOnce(std::io::Error) -> NodeError {
    move |cause| NodeError::listen(purpose, address, cause)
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
        // A stale file does no harm: the lock is what keeps a second process out.
        drop(fs::remove_file(&self.0));
    }
}
