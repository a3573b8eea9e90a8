//! A node's work in one era: its links, its threads and its routes. All of it ends with the era.

use std::{num::NonZeroU64, pin::Pin, sync::Arc};

use quinn::Endpoint;
use quorate_files::disk::AtPath;
use tokio::{
    sync::{mpsc, watch},
    task::{JoinError, JoinSet},
};

use crate::{
    NodeDir, NodeError,
    beacon::{self, Engine},
    change::{
        Salvage, Steward,
        desk::Desk,
        succession::{Handover, Package},
    },
    directory::Standing,
    http::{Lobby, Routes, View},
    links::{self, Links},
    log::{Driver, Keeper, Log, archive::Archive, journal::Journal},
    metrics::Metrics,
    service::SharedMachine,
    store::Store,
    wire,
};

/// What lasts from era to era.
pub(crate) struct Host {
    pub directory: NodeDir,
    retain: Option<NonZeroU64>,
    machine: SharedMachine,
    /// From the first era in which the node has shares.
    files: Option<(Store, Archive)>,
    /// The last stored round. Whoever waits for the next does not notice a new era.
    head: watch::Sender<u64>,
}

pub(crate) struct Term {
    desk: Arc<Desk>,
    /// `None` at a node that has no links.
    driver: Option<Driver>,
    /// `None` at a node that has no shares.
    served: Option<(Engine, Store, Log)>,
}

impl Host {
    pub fn new(directory: NodeDir, retain: Option<NonZeroU64>, machine: SharedMachine) -> Self {
        Self { directory, retain, machine, files: None, head: watch::Sender::default() }
    }

    /// Reads where the node stands, and recovers its state.
    pub fn prepare(&mut self) -> Result<Term, NodeError> {
        let (standing, package) = self.directory.standing()?;
        let Standing { identity, era, shares, .. } = &standing;
        let votes = self.directory.votes(era.epoch());
        let journal = match standing.has_links() {
            true => Journal::open(&votes, &identity.public_key())?,
            false => None,
        };
        let (mut keeper, mut served) = (None, None);
        let path = self.directory.path();
        let has_served = shares.is_some() || path.join(LOG).exists();
        if let (Some(committee), None, true) = (era.committee(), &self.files, has_served) {
            let (chain, store) =
                (committee.chain(), Store::open(&path.join("store.redb"), committee.chain())?);
            self.files = Some((store, Archive::open(&path.join(LOG), &chain.hash())?));
        }
        if let (Some(committee), Some(shares), Some((store, archive))) =
            (era.committee(), shares, self.files.clone())
        {
            let machine = journal.is_some().then(|| self.machine.clone());
            let (mut new, log) =
                Keeper::new((era.size(), shares.index()), archive, self.retain, machine);
            if committee.epoch() > 0 && journal.is_some() {
                let package = package.and_then(|bytes| wire::decode::<Package>(&bytes));
                new.restore(&package.ok_or(NO_HANDOVER).at(&votes)?.state)?;
            }
            let engine = Engine::new(committee.clone(), shares.beacon.clone(), store.clone())?;
            (keeper, served) = (Some(new), Some((engine, store, log)));
        }
        let (desk, submissions) = Desk::new(standing, journal.is_some());
        let driver = || Driver::new(desk.clone(), journal, keeper, submissions).at(votes);
        Ok(Term { driver: desk.standing.has_links().then(driver).transpose()?, desk, served })
    }
}

const LOG: &str = "log.redb";
const NO_HANDOVER: &str = "the state that this epoch began with is missing; \
    delete the directory `journal` to run without voting";

impl Term {
    /// Runs until `shutdown` completes, or until it can give what the next era starts from.
    pub async fn serve(
        self,
        host: &Host,
        endpoint: &Endpoint,
        show: impl FnOnce(Routes),
        shutdown: Pin<&mut impl Future<Output = ()>>,
    ) -> Result<Option<Handover>, NodeError> {
        let Self { desk, driver, served } = self;
        let Standing { identity, era, shares, .. } = &desk.standing;
        let peers = era
            .size()
            .parties()
            .filter(|&peer| driver.is_some() && Some(peer) != desk.standing.seat());
        let metrics = Arc::new(Metrics::new(peers));
        metrics.epoch.set(era.epoch().unwrap_or(0).into());
        metrics.is_voting.set(desk.submissions.is_some().into());
        announce(&desk);
        let archive = host.files.as_ref().map(|(_, archive)| archive.clone());

        let (mut tasks, mut threads, mut view) = (JoinSet::new(), JoinSet::new(), None);
        let ((failures, mut failure), lobby) =
            (mpsc::channel(1), Lobby::new(desk.clone(), archive.clone(), metrics.clone()));
        if let Some(driver) = driver {
            let Links { inbox, outbox, log_inbox, log_outbox } =
                links::start(endpoint, identity.clone(), era, &metrics, &mut tasks);
            if let Some(((engine, store, log), seat)) =
                served.zip(era.committee().zip(shares.as_ref()))
            {
                let (head, metrics) = (host.head.clone(), metrics.clone());
                head.send_replace(engine.head());
                view = Some(View::new(lobby.clone(), seat, store, head.subscribe(), log, failures));
                threads.spawn_blocking(move || {
                    beacon::drive(engine, inbox, &outbox, &head, &metrics).map(|()| None)
                });
            }
            let metrics = metrics.clone();
            threads.spawn_blocking(move || {
                driver.run(log_inbox, &log_outbox, &metrics).map(|()| None)
            });
        }
        show(Routes::new(lobby, view));
        let (stop, stopped) = std::sync::mpsc::channel();
        let leavers =
            Some(host.directory.leavers(era)).filter(|urls| !urls.is_empty() && shares.is_some());
        let salvage = archive.zip(leavers).map(|(archive, urls)| Salvage::new(archive, urls));
        let steward = Steward::new(host.directory.clone(), desk.clone(), metrics, salvage);
        threads.spawn_blocking(move || steward.run(&stopped));

        let crashed = |error: JoinError| NodeError::Crashed(error.to_string());
        let mut outcome = tokio::select! {
            Some(outcome) = threads.join_next() => outcome.map_err(crashed).flatten(),
            Some(Err(error)) = tasks.join_next() => Err(crashed(error)),
            Some(error) = failure.recv() => Err(error),
            () = shutdown => Ok(None),
        };
        // Ending the links closes the inboxes, which ends the other threads.
        drop(stop);
        endpoint.set_server_config(None);
        tasks.shutdown().await;
        while let Some(ended) = threads.join_next().await {
            outcome = outcome.and_then(|first| ended.map_err(crashed).flatten().map(|_| first));
        }
        outcome
    }
}

fn announce(Desk { standing, submissions, .. }: &Desk) {
    match (standing.era.epoch(), &standing.shares) {
        (Some(epoch), Some(shares)) => {
            tracing::info!(
                "member {} of {} in epoch {epoch}",
                shares.index(),
                standing.era.size().n()
            );
        }
        _ => tracing::info!("{}", standing.role().1),
    }
    if standing.has_links() && submissions.is_none() {
        tracing::warn!("the journal is missing, so this node does not vote until the next refresh");
    }
}
