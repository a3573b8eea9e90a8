//! A committee as plain JSON, for the application beside it. `openapi.json` describes the routes.

mod calls;
mod guard;
mod problem;
mod retries;
mod routes;

use std::{
    net::SocketAddr,
    path::PathBuf,
    sync::{Arc, PoisonError, RwLock},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use quorate_dev::signals::termination;
use quorate_node::{Committee, Identity, LogClient, VerifyingReader, internal::serve_router};
use serde_json::json;
use tokio::net::TcpListener;

use self::{guard::Guard, retries::Retries};
use crate::{
    commands::client::Connection,
    output::{Report, note},
};

/// How often it looks for a later epoch, and for idempotency keys to forget.
const UPKEEP: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// The address to serve on
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7390", value_parser = address)]
    listen: SocketAddr,
    /// Serve on an address that is not loopback. The token then crosses the network in the clear
    #[arg(long)]
    allow_remote: bool,
    /// The token that callers must give; it is made if the file is missing
    #[arg(long, value_name = "FILE", default_value = "gateway.token")]
    token_file: PathBuf,
    /// Where idempotency keys are kept [default: the token file's name, and .retries]
    #[arg(long, value_name = "DIR")]
    retries_dir: Option<PathBuf>,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let address = text.replace("localhost:", "127.0.0.1:").parse();
    address.map_err(|_| "expected an IP address and a port, such as 127.0.0.1:7390")
}

struct Gateway {
    clients: RwLock<Arc<Clients>>,
    retries: Retries,
    guard: Guard,
}

struct Clients {
    writer: LogClient,
    reader: VerifyingReader,
}

impl Clients {
    fn new(committee: Committee, identity: &Identity, timeout: Duration) -> Arc<Self> {
        let writer = LogClient::new(committee.clone(), identity.clone()).with_timeout(timeout);
        Self { writer, reader: VerifyingReader::new(committee).with_timeout(timeout) }.into()
    }

    /// In the latest epoch that either has met.
    fn committee(&self) -> Committee {
        std::cmp::max_by_key(self.writer.committee(), self.reader.committee(), Committee::epoch)
    }
}

impl Gateway {
    fn clients(&self) -> Arc<Clients> {
        self.clients.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Without this, an idle gateway could sleep through the departure of every member that it knows.
    fn keep_up(&self, identity: &Identity, timeout: Duration, group: &str) -> ! {
        let mut epoch = self.clients().committee().epoch();
        loop {
            self.retries.sweep();
            let known = self.clients().committee();
            let latest = known.fetch_latest(Duration::from_secs(5)).unwrap_or(known);
            if latest.epoch() > epoch {
                epoch = latest.epoch();
                *self.clients.write().unwrap_or_else(PoisonError::into_inner) =
                    Clients::new(latest, identity, timeout);
                note(format_args!(
                    "The committee is in epoch {epoch}. Before the next start: quorate group update --group {group}"
                ));
            }
            thread::sleep(UPKEEP);
        }
    }
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let Args { connection: Connection { group, client, timeout }, listen, token_file, .. } = args;
    ensure!(
        args.allow_remote || listen.ip().to_canonical().is_loopback(),
        "{listen} is not loopback, and the gateway has no TLS. If the network is yours, add --allow-remote"
    );
    let (committee, identity) = (Committee::load(group)?, crate::input::identity(client)?);
    quorate_dev::passphrase::forget();
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let listener = runtime.block_on(TcpListener::bind(listen));
    let listener = listener.with_context(|| format!("cannot listen on {listen}"))?;
    let stop = runtime.block_on(async { termination() })?;

    let guard = Guard::new(token_file)?;
    let directory = args.retries_dir.clone().unwrap_or(token_file.with_added_extension("retries"));
    let owner = [committee.chain().hash(), *identity.public_key().as_bytes()];
    let retries = Retries::new(directory, owner, *timeout);
    let clients = Clients::new(committee, &identity, *timeout).into();
    let gateway = Arc::new(Gateway { clients, retries, guard });
    let (router, timeout, group) =
        (routes::router(&gateway), *timeout, group.display().to_string());
    thread::spawn(move || gateway.keep_up(&identity, timeout, &group));

    let url = format!("http://{}", listener.local_addr()?);
    note(format_args!(
        "The token is in {}, and the routes are at {url}/openapi.json",
        token_file.display()
    ));
    report.print(&url, &json!({"url": url}))?;
    // A call may wait for its turn, for its key, for a number and for its reply.
    let longest_call = timeout.saturating_mul(5).saturating_add(calls::MAX_WAIT);
    runtime.block_on(async {
        tokio::select! {
            () = serve_router(listener, router, longest_call) => {}
            () = stop => {}
        }
    });
    // Calls that are cut off here are safe to retry.
    runtime.shutdown_background();
    Ok(())
}
