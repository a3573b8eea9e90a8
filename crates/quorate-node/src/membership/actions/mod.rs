//! What this node does about a change, on a thread of its own.
//!
//! As a [`participant`] it posts what the attempt lacks from it. When the log has closed it signs
//! the [`switch`]; if it was left behind it must [`catch_up`]. Either gives the [`handover`]. Nodes
//! with no link to a member learn from it over HTTP, through the [`poller`].

mod catch_up;
mod fetcher;
mod handover;
mod leavers;
pub(super) mod participant;
pub(super) mod parties;
pub(super) mod poller;
mod status;
mod switch;

use std::{
    collections::HashMap,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{NodeError, Proposal, internal::api::Inquiry};

use self::{
    catch_up::CatchUp, handover::NextEpoch, participant::Participant, poller::Poller,
    switch::Switch,
};
pub(crate) use self::{handover::Package, leavers::Leavers};
use super::{Membership, rules::Attempt};
use crate::{
    metrics::Metrics,
    storage::{NodeDir, directory::Handover},
};

/// How often the thread wakes, and how often it asks a member: when idle, and during an attempt.
const IDLE: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(1));
const BUSY: (Duration, Duration) = (Duration::from_millis(20), Duration::from_millis(100));
const POST_AGAIN: Duration = Duration::from_secs(2);

pub(crate) struct Driver {
    directory: NodeDir,
    membership: Arc<Membership>,
    metrics: Arc<Metrics>,
    leavers: Option<Leavers>,
    poller: Poller,
    participant: Option<Participant>,
    /// When each motion that has yet to count was last posted.
    posted: HashMap<Bytes, Instant>,
    switch: Option<Switch>,
    catch_up: CatchUp,
    reported_at: Instant,
}

impl Driver {
    pub fn new(
        directory: NodeDir,
        membership: Arc<Membership>,
        metrics: Arc<Metrics>,
        leavers: Option<Leavers>,
    ) -> Self {
        let turn = membership.config.identity.public_key().as_bytes()[0].into();
        Self {
            poller: Poller::new(&membership.config.epoch, turn),
            directory,
            membership,
            metrics,
            leavers,
            participant: None,
            posted: HashMap::new(),
            switch: None,
            catch_up: CatchUp::default(),
            reported_at: Instant::now(),
        }
    }

    /// Runs until the next epoch can begin, or `stop` closes. It blocks.
    pub fn run(mut self, stop: &mpsc::Receiver<()>) -> Result<Option<Handover>, NodeError> {
        let config = self.membership.config.clone();
        if config.epoch.size().n() > Proposal::MAX_MEMBERS {
            return Ok(stop.recv().ok().and(None));
        }
        loop {
            let (agenda, followed) = (self.membership.agenda(), self.poller.attempt.clone());
            let attempt =
                agenda.as_ref().map_or(followed.as_ref(), |agenda| agenda.attempt.as_ref());
            let (tick, pause) = if attempt.is_some() { BUSY } else { IDLE };

            self.poll(pause);
            self.post(attempt)?;
            self.report_status(agenda.as_deref(), attempt);
            self.leavers.as_mut().map(Leavers::tick).transpose()?;

            let own = attempt.and_then(|attempt| self.conclude(attempt));
            if let Some(next) =
                own.or_else(|| self.catch_up.poll(&config, &mut self.poller.reports))
            {
                return next.hand_over(&config, &self.directory).map(Some);
            } else if stop.recv_timeout(tick) != Err(RecvTimeoutError::Timeout) {
                return Ok(None);
            }
        }
    }

    /// A voting node needs to ask only members that may have moved on, which ends their links.
    fn poll(&mut self, pause: Duration) {
        let (config, is_voting) = (&self.membership.config, self.membership.is_voting());
        let is_of_interest = |&member: &Index| {
            let is_linked = || self.metrics.peer_state(member).0;
            Some(member) != config.seat() && (!is_voting || self.switch.is_some() || !is_linked())
        };
        let inquiry = Inquiry {
            epoch: if config.awaits_handover() { [0; 16] } else { config.epoch.digest() },
            known: (!is_voting).then(|| self.poller.known()),
            wants_items: false,
        };
        self.poller.poll(config.epoch.size().parties().filter(is_of_interest), inquiry, pause);
        if !is_voting {
            self.poller.follow();
        }
    }

    /// Posts the operator's approval and this node's part, again and again until they count.
    fn post(&mut self, attempt: Option<&Attempt>) -> Result<(), NodeError> {
        let config = &self.membership.config;
        let mut motions = Vec::from_iter(self.directory.approval(&config.epoch)?);
        if let Some(attempt) = attempt {
            self.participant.take_if(|participant| participant.attempt != attempt.id);
            let participant = self.participant.get_or_insert_with(|| Participant::new(attempt));
            motions.extend(participant.motions(attempt, config, &self.directory)?);
        }

        self.posted.retain(|motion, _| motions.contains(motion));
        motions
            .retain(|motion| self.posted.get(motion).is_none_or(|at| at.elapsed() >= POST_AGAIN));
        let note =
            |motion: Bytes| (motion.clone(), self.posted.insert(motion, Instant::now()).is_some());
        let motions: Vec<_> = motions.into_iter().map(note).collect();

        match self.membership.is_voting() {
            true => motions.iter().for_each(|(motion, _)| _ = self.membership.post(motion)),
            false => self.poller.post(&motions),
        }
        Ok(())
    }

    /// The next epoch, from what this node has seen itself.
    fn conclude(&mut self, attempt: &Attempt) -> Option<NextEpoch> {
        let epoch = &self.membership.config.epoch;
        let Some(committee) = epoch.committee() else { return NextEpoch::founded(epoch, attempt) };
        if self.switch.is_none() {
            self.switch = Switch::begin(&self.membership, committee, attempt);
        }
        self.switch.as_mut()?.finish(committee, &self.poller.reports)
    }
}
