//! Wires one epoch together: its links, its threads and its routes. All of it ends with the epoch.

use std::{
    num::NonZeroU64,
    pin::Pin,
    sync::{Arc, PoisonError},
};

use bytes::Bytes;
use quinn::Endpoint;
use quorate_client::NodeError;
use quorate_files::disk::AtPath;
use tokio::{
    sync::{mpsc, watch},
    task::{JoinError, JoinSet},
};

use crate::{
    beacon::{self, Engine},
    http::{Common, Routes, Serving},
    links::{self, Links},
    log::{self, Application, Executor, Submitted, Voter},
    membership::{
        Membership, ReplicatedAgenda,
        actions::{self, Leavers, Package},
    },
    metrics::Metrics,
    state::{SharedMachine, SharedReplies, State},
    storage::{EntryStore, NodeConfig, NodeDir, RoundStore, directory::Handover, journal::Journal},
};

const QUEUED_SUBMISSIONS: usize = 256;
const ROUNDS: &str = "store.redb";
const ENTRIES: &str = "log.redb";
const NO_HANDOVER: &str = "the state that this epoch began with is missing; \
    delete the directory `journal` to run without voting";

/// What lasts from epoch to epoch.
pub(super) struct Resources {
    pub directory: NodeDir,
    retain: Option<NonZeroU64>,
    machine: SharedMachine,
    /// From the first epoch in which the node has shares.
    stores: Option<(RoundStore, EntryStore)>,
    /// The last stored round. Whoever waits for the next does not notice a new epoch.
    head: watch::Sender<u64>,
}

/// One epoch's parts, recovered and ready to run.
pub(super) struct EpochWork {
    membership: Arc<Membership>,
    replies: SharedReplies,
    /// `None` at a node that does not vote.
    submissions: Option<mpsc::Sender<Submitted>>,
    /// `None` at a node that has no links.
    log: Option<log::Driver>,
    /// The beacon, and the log's position. `None` at a node that has no shares.
    service: Option<(Engine, watch::Receiver<u64>)>,
}

impl Resources {
    pub fn new(directory: NodeDir, retain: Option<NonZeroU64>, machine: SharedMachine) -> Self {
        Self { directory, retain, machine, stores: None, head: watch::Sender::default() }
    }

    /// Reads which epoch the node is in, and recovers its state.
    pub fn prepare(&mut self) -> Result<EpochWork, NodeError> {
        let (config, package) = self.directory.config()?;
        let (votes, config) = (self.directory.votes(config.epoch.number()), Arc::new(config));
        let journal = match config.has_links() {
            true => Journal::open(&votes, &config.identity.public_key())?,
            false => None,
        };
        self.open_stores(&config)?;

        let replies = SharedReplies::default();
        let state = journal.as_ref().map(|_| State::new(self.machine.clone(), replies.clone()));
        let (executor, engine) = self.recover_service(&config, state, package)?.unzip();
        let service = engine.zip(executor.as_ref().map(Executor::position));

        let (submit, submitted) = mpsc::channel(QUEUED_SUBMISSIONS);
        let submissions = journal.is_some().then_some(submit);
        let membership = Arc::new(Membership::new(config.clone(), submissions.clone()));
        let spent = replies.read().unwrap_or_else(PoisonError::into_inner).spent();
        let rules = Arc::new(ReplicatedAgenda::new(membership.clone(), spent));
        let voter = journal.map(|it| Voter::recover(&config, rules, it)).transpose().at(votes)?;

        let log = config.has_links().then(|| log::Driver::new(voter, executor, submitted));
        Ok(EpochWork { membership, replies, submissions, log, service })
    }

    /// A node that has left still serves its entries to the members.
    fn open_stores(&mut self, config: &NodeConfig) -> Result<(), NodeError> {
        let path = self.directory.path();
        let has_served = config.shares.is_some() || path.join(ENTRIES).exists();
        if let (Some(committee), None, true) = (config.epoch.committee(), &self.stores, has_served)
        {
            let rounds = RoundStore::open(&path.join(ROUNDS), committee.chain())?;
            let entries = EntryStore::open(&path.join(ENTRIES), &committee.chain().hash())?;
            self.stores = Some((rounds, entries));
        }
        Ok(())
    }

    /// `None` at a node that has no shares. One that votes gives its `state`.
    fn recover_service(
        &self,
        NodeConfig { epoch, shares, .. }: &NodeConfig,
        state: Option<State>,
        package: Option<Bytes>,
    ) -> Result<Option<(Executor, Engine)>, NodeError> {
        let (Some(committee), Some(shares), Some((rounds, entries))) =
            (epoch.committee(), shares, self.stores.clone())
        else {
            return Ok(None);
        };
        let has_history = committee.epoch() > 0 && state.is_some();
        let state = state.map(|state| Box::new(state) as Box<dyn Application>);
        let mut executor =
            Executor::new((epoch.size(), shares.index()), entries, self.retain, state);
        if has_history {
            let package = package.and_then(|bytes| Package::from_bytes(&bytes));
            let package = package.ok_or(NO_HANDOVER).at(self.directory.votes(epoch.number()))?;
            executor.restore(&package.state)?;
        }
        Ok(Some((executor, Engine::new(committee.clone(), shares.beacon.clone(), rounds)?)))
    }

    fn entries(&self) -> Option<EntryStore> {
        self.stores.as_ref().map(|(_, entries)| entries.clone())
    }

    fn leavers(&self, config: &NodeConfig) -> Option<Leavers> {
        let urls = self.directory.leavers(&config.epoch);
        let entries = self.entries().filter(|_| !urls.is_empty() && config.shares.is_some())?;
        Some(Leavers::new(entries, urls))
    }
}

impl EpochWork {
    /// Runs until `shutdown` completes, or until it can give what the next epoch starts from.
    pub async fn serve(
        self,
        resources: &Resources,
        endpoint: &Endpoint,
        show: impl FnOnce(Routes),
        shutdown: Pin<&mut impl Future<Output = ()>>,
    ) -> Result<Option<Handover>, NodeError> {
        let (metrics, (failures, mut failure)) = (Arc::new(self.metrics()), mpsc::channel(1));
        announce(&self.membership);
        let common = Common::new(self.membership.clone(), resources.entries(), metrics.clone());
        let serving = self.serving(resources, common.clone(), failures);
        let Self { membership, log, service, .. } = self;
        let config = &membership.config;

        let (mut tasks, mut threads) = (JoinSet::new(), JoinSet::new());
        if let Some(log) = log {
            let Links { inbox, outbox, log_inbox, log_outbox } =
                links::start(endpoint, config, &metrics, &mut tasks);
            if let Some((engine, _)) = service {
                let (head, metrics) = (resources.head.clone(), metrics.clone());
                head.send_replace(engine.head());
                threads.spawn_blocking(move || {
                    beacon::drive(engine, inbox, &outbox, &head, &metrics).map(|()| None)
                });
            }
            let metrics = metrics.clone();
            threads
                .spawn_blocking(move || log.run(log_inbox, &log_outbox, &metrics).map(|()| None));
        }
        show(Routes::new(common, serving));
        let ((stop, stopped), leavers) = (std::sync::mpsc::channel(), resources.leavers(config));
        let changes = actions::Driver::new(membership, metrics, leavers);
        threads.spawn_blocking(move || changes.run(&stopped));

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

    fn metrics(&self) -> Metrics {
        let config = &self.membership.config;
        let is_peer = |&peer: &_| self.log.is_some() && Some(peer) != config.seat();
        let metrics = Metrics::new(config.epoch.size().parties().filter(is_peer));
        metrics.epoch.set(config.epoch.number().unwrap_or(0).into());
        metrics.is_voting.set(self.membership.is_voting().into());
        metrics
    }

    fn serving(
        &self,
        resources: &Resources,
        common: Common,
        failures: mpsc::Sender<NodeError>,
    ) -> Option<Serving> {
        let NodeConfig { epoch, shares, .. } = &*self.membership.config;
        let (committee, (rounds, entries)) = (epoch.committee()?, resources.stores.clone()?);
        Some(Serving {
            common,
            committee: committee.clone(),
            reply_key: shares.as_ref()?.reply.clone(),
            clients: committee.clients().iter().map(|key| *key.as_bytes()).collect(),
            rounds,
            head: resources.head.subscribe(),
            entries,
            position: self.service.as_ref()?.1.clone(),
            replies: self.replies.clone(),
            submissions: self.submissions.clone(),
            failures,
        })
    }
}

fn announce(membership: &Membership) {
    let config = &membership.config;
    match (config.epoch.number(), &config.shares) {
        (Some(epoch), Some(shares)) => {
            let n = config.epoch.size().n();
            tracing::info!("member {} of {n} in epoch {epoch}", shares.index());
        }
        _ => tracing::info!("{}", config.role().1),
    }
    if config.has_links() && !membership.is_voting() {
        tracing::warn!("the journal is missing, so this node does not vote until the next refresh");
    }
}
