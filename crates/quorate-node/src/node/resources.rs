//! What lasts from epoch to epoch, and recovering one epoch's parts from it.

use std::{
    num::NonZeroU64,
    sync::{Arc, PoisonError},
};

use quorate_client::{
    NodeError,
    internal::{Succession, invalid},
};
use quorate_files::disk::AtPath;
use tokio::sync::{mpsc, watch};

use super::wiring::EpochWork;
use crate::{
    beacon::Engine,
    links::Place,
    log::{self, Duty, Executor, Holdings, Voter},
    membership::{
        Membership, ReplicatedAgenda,
        actions::{Leavers, Package, Turn, restarter},
    },
    state::{SharedMachine, SharedReplies, State},
    storage::{
        EntryStore, NodeConfig, NodeDir, RoundStore, directory::Restarting, journal::Journal,
    },
};

const QUEUED_SUBMISSIONS: usize = 256;
const ROUNDS: &str = "store.redb";
const ENTRIES: &str = "log.redb";
const NO_HANDOVER: &str = "the state that this epoch began with is missing; \
    delete the directory `journal` to run without voting";

pub(super) struct Resources {
    pub directory: NodeDir,
    retain: Option<NonZeroU64>,
    machine: SharedMachine,
    /// The machine's state before the first request.
    initial: Vec<u8>,
    /// From the first epoch in which the node has shares.
    pub stores: Option<(RoundStore, EntryStore)>,
    /// The last stored round. Whoever waits for the next does not notice a new epoch.
    pub head: watch::Sender<u64>,
}

impl Resources {
    pub fn new(directory: NodeDir, retain: Option<NonZeroU64>, machine: SharedMachine) -> Self {
        let initial = machine.lock().unwrap_or_else(PoisonError::into_inner).snapshot();
        Self { directory, retain, machine, initial, stores: None, head: watch::Sender::default() }
    }

    /// Puts on disk what the node is to run next. Nothing of the last may be running.
    pub fn take(&self, turn: Turn) -> Result<(), NodeError> {
        match turn {
            Turn::Handover(handover) => self.directory.install(&handover),
            Turn::OtherCharter => Ok(()),
            Turn::Restart(restart) => {
                let mut machine = self.machine.lock().unwrap_or_else(PoisonError::into_inner);
                machine.restore(&self.initial).map_err(invalid)?;
                let ((config, _), Some(entries)) = (self.directory.config()?, self.entries())
                else {
                    return Ok(());
                };
                // The log may have moved until its thread stopped.
                let own = restarter::own_head(&config, &entries)?;
                if restarter::objection(&restart.proposal, own).is_some() {
                    return Ok(());
                }
                entries.forget_after(own.position)?;
                self.directory.enter_restart(&config.epoch, &Restarting { own, ..*restart })
            }
        }
    }

    /// Reads which epoch the node is in, and recovers its state.
    pub fn prepare(&mut self) -> Result<EpochWork, NodeError> {
        let (config, package) = self.directory.config()?;
        let (votes, config) = (config.votes(), Arc::new(config));
        let journal = match config.has_links() {
            true => Journal::open(&votes, &config.identity.public_key())?,
            false => None,
        };
        self.open_stores(&config)?;

        let (submit, submitted) = mpsc::channel(QUEUED_SUBMISSIONS);
        let submissions = journal.is_some().then_some(submit);
        let membership = Arc::new(Membership::new(config.clone(), submissions.clone()));
        let (replies, holdings) = (SharedReplies::default(), Arc::<Holdings>::default());
        let state = State::new(self.machine.clone(), replies.clone());
        let draws = state.draws.clone();
        let (mut executor, engine) =
            self.recover_service(&membership, state, holdings.clone())?.unzip();
        if let Some(executor) =
            executor.as_mut().filter(|it| it.is_voting() && config.epoch.number() > Some(0))
        {
            let package = package.and_then(|bytes| Package::from_bytes(&bytes));
            let package = package.ok_or(NO_HANDOVER).at(&votes)?;
            executor.restore(&package.state)?;
            package.clients.into_iter().for_each(|clients| membership.inherit(clients));
        }
        let service = engine.zip(executor.as_ref().map(Executor::position));

        let spent = replies.read().unwrap_or_else(PoisonError::into_inner).spent();
        let rules = Arc::new(ReplicatedAgenda::new(membership.clone(), spent));
        let voter = journal.map(|it| Voter::recover(&config, rules, it)).transpose().at(votes)?;

        let log = config.has_links().then(|| log::Driver::new(voter, executor, submitted));
        let submissions = submissions.filter(|_| membership.is_ordering());
        Ok(EpochWork { membership, replies, draws, holdings, submissions, log, service })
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

    /// `None` at a node that has no shares.
    fn recover_service(
        &self,
        membership: &Membership,
        state: State,
        holdings: Arc<Holdings>,
    ) -> Result<Option<(Executor, Engine)>, NodeError> {
        let NodeConfig { epoch, shares, restart, handover, .. } = &*membership.config;
        let (Some(committee), Some(shares), Some((rounds, entries))) =
            (epoch.committee(), shares, self.stores.clone())
        else {
            return Ok(None);
        };
        let last = handover.as_ref().and_then(|it| Succession::last_position(&it.succession));
        entries.enter(committee.epoch(), last)?;
        let duty = match restart {
            Some(restart) => Duty::Restart { own: restart.own, head: restart.head() },
            None if membership.is_voting() => Duty::Vote,
            None => Duty::Follow,
        };
        let seat = (epoch.size(), shares.index());
        let executor =
            Executor::new(seat, (entries, self.retain), (Box::new(state), duty), holdings)?;
        Ok(Some((executor, Engine::new(committee.clone(), shares.beacon.clone(), rounds))))
    }

    pub fn entries(&self) -> Option<EntryStore> {
        self.stores.as_ref().map(|(_, entries)| entries.clone())
    }

    pub fn leavers(&self, config: &NodeConfig) -> Option<Leavers> {
        let places: Vec<_> = self
            .directory
            .leavers(&config.epoch)
            .into_iter()
            .map(|(address, url)| Place(address, url))
            .collect();
        // Only the links check that the log which a restart names leads through this node's.
        let is_wanted = !places.is_empty() && config.shares.is_some() && config.restart.is_none();
        let entries = self.entries().filter(|_| is_wanted)?;
        Some(Leavers::new(entries, places))
    }
}
