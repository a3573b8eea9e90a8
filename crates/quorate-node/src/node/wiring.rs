//! Wires one epoch together: its links, its threads and its routes. All of it ends with the epoch.

use std::{pin::Pin, sync::Arc};

use quinn::Endpoint;
use quorate_client::{NodeError, internal::api::reading::endorsement};
use quorate_sharing::Object;
use tokio::{
    sync::{Semaphore, mpsc, watch},
    task::{JoinError, JoinSet},
};

use super::resources::Resources;
use crate::{
    beacon::{self, Engine},
    health::{Health, Service},
    http::{self, Common, Routes, Serving},
    links::{self, Caller, Links},
    log::{self, Holdings, Submitted},
    membership::{
        Membership,
        actions::{self, Restarter, Turn},
    },
    metrics::Metrics,
    state::{SharedDraws, SharedReplies},
    storage::NodeConfig,
};

/// One epoch's parts, recovered and ready to run.
pub(super) struct EpochWork {
    pub membership: Arc<Membership>,
    pub replies: SharedReplies,
    pub draws: SharedDraws,
    pub holdings: Arc<Holdings>,
    /// `None` at a node that does not vote.
    pub submissions: Option<mpsc::Sender<Submitted>>,
    /// `None` at a node that has no links.
    pub log: Option<log::Driver>,
    /// The beacon, and the log's position. `None` at a node that has no shares.
    pub service: Option<(Engine, watch::Receiver<u64>)>,
}

impl EpochWork {
    /// Runs until `shutdown` completes, or until the node is to take a turn.
    pub async fn serve(
        self,
        resources: &Resources,
        (endpoint, caller): (&Endpoint, &Caller),
        show: impl FnOnce(Routes),
        shutdown: Pin<&mut impl Future<Output = ()>>,
    ) -> Result<Option<Turn>, NodeError> {
        let (metrics, (failures, mut failure)) = (Arc::new(self.metrics()), mpsc::channel(1));
        announce(&self.membership);
        let health = Arc::new(Health::new(
            self.membership.clone(),
            metrics.clone(),
            self.service(resources),
        ));
        let held = (resources.entries(), self.holdings.clone());
        let common = Common::new(self.membership.clone(), held, (metrics.clone(), health.clone()));
        let serving = self.serving(resources, common.clone(), failures);
        let Self { membership, holdings, log, service, .. } = self;
        let config = &membership.config;
        let restarter = resources
            .entries()
            .filter(|_| service.is_some())
            .map(|it| Restarter::new(it, holdings));

        let (mut tasks, mut threads) = (JoinSet::new(), JoinSet::new());
        let Links { inbox, outbox, log_inbox, log_outbox } =
            links::start(endpoint, config, (&metrics, http::answerer(&common)), &mut tasks);
        if let Some(log) = log {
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
        let [(stop_changes, changes_stopped), (stop_survey, survey_stopped)] =
            [(); 2].map(|()| std::sync::mpsc::channel());
        let (leavers, surveyor) = (resources.leavers(config), caller.clone());
        let changes =
            actions::Driver::new(membership, (metrics, caller.clone()), leavers, restarter);
        threads.spawn_blocking(move || changes.run(&changes_stopped));
        threads.spawn_blocking(move || {
            health.survey(&surveyor, &survey_stopped);
            Ok(None)
        });

        let crashed = |error: JoinError| NodeError::Crashed(error.to_string());
        let mut outcome = tokio::select! {
            Some(outcome) = threads.join_next() => outcome.map_err(crashed).flatten(),
            Some(Err(error)) = tasks.join_next() => Err(crashed(error)),
            Some(error) = failure.recv() => Err(error),
            () = shutdown => Ok(None),
        };
        // Ending the links closes the inboxes, which ends the other threads.
        drop((stop_changes, stop_survey));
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
        metrics.is_voting.set(self.membership.is_ordering().into());
        metrics
    }

    fn service(&self, resources: &Resources) -> Option<Service> {
        let (rounds, entries) = resources.stores.clone()?;
        let schedule = self.membership.config.epoch.committee()?.chain().schedule();
        Some(Service { schedule, rounds, entries, position: self.service.as_ref()?.1.clone() })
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
            rounds,
            head: resources.head.subscribe(),
            entries,
            position: self.service.as_ref()?.1.clone(),
            replies: self.replies.clone(),
            draws: self.draws.clone(),
            lookups: Semaphore::new(2).into(),
            endorsement: endorsement(committee).share(&shares.as_ref()?.beacon).to_bytes().into(),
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
