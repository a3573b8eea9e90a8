//! What this node does about a change, on a thread of its own.
//!
//! As a [`participant`] it posts what the attempt lacks from it, as far as [`vouching`] lets it. When the log has closed it signs
//! the [`switch`]; if it was left behind it must [`catch_up`]. Either gives the [`handover`]. Nodes
//! with no link to a member call it, through the [`poller`]. The thread also casts the vote on
//! [`clients`], and runs the [`restarter`].

mod catch_up;
mod clients;
mod fetcher;
pub(super) mod handover;
mod leavers;
pub(super) mod participant;
mod parties;
pub(super) mod poller;
pub(crate) mod restarter;
mod status;
pub(super) mod switch;
mod unsealing;
pub(super) mod vouching;
pub(super) mod witnesses;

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
    catch_up::CatchUp,
    clients::Clients,
    handover::{Arrival, NextEpoch},
    participant::Participant,
    poller::Poller,
    switch::Switch,
    vouching::Vouching,
    witnesses::{Witnesses, offer},
};
pub(crate) use self::{handover::Package, leavers::Leavers, restarter::Restarter};
use super::{
    Membership,
    rules::{Agenda, Attempt, Motion},
};
use crate::{
    epoch::Epoch,
    links::Caller,
    metrics::Metrics,
    storage::directory::{Handover, Restarting, Stamp},
};

/// How often the thread wakes, and how often it asks a member: when idle, and during an attempt.
const IDLE: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(1));
const BUSY: (Duration, Duration) = (Duration::from_millis(20), Duration::from_millis(100));
const POST_AGAIN: Duration = Duration::from_secs(2);

/// Why a node stops what it runs, to run something else.
pub(crate) enum Turn {
    Handover(Box<Handover>),
    Restart(Box<Restarting>),
    OtherCharter,
}

pub(crate) struct Driver {
    membership: Arc<Membership>,
    metrics: Arc<Metrics>,
    caller: Caller,
    leavers: Option<Leavers>,
    /// `None` at a node that has no shares.
    restarter: Option<Restarter>,
    clients: Clients,
    /// The charter's, when it was last compared.
    stamp: Option<Stamp>,
    poller: Poller,
    participant: Option<Participant>,
    vouching: Vouching,
    /// The operator's approval as it is stored, and countersigned.
    approval: Option<(Bytes, Option<Bytes>)>,
    /// Whether the agenda was upgraded, and the attempt's number, when motions were last posted.
    posted_in: (bool, u64),
    /// When each motion that has yet to count was last posted.
    posted: HashMap<Bytes, Instant>,
    switch: Option<Switch>,
    witnesses: Witnesses,
    /// The members that offer a later epoch, while too few vouch for it.
    unheeded: Vec<Index>,
    catch_up: CatchUp,
    arrival: Option<Arrival>,
    reported_at: Instant,
}

impl Driver {
    pub fn new(
        membership: Arc<Membership>,
        (metrics, caller): (Arc<Metrics>, Caller),
        leavers: Option<Leavers>,
        restarter: Option<Restarter>,
    ) -> Self {
        let turn = membership.config.identity.public_key().as_bytes()[0].into();
        Self {
            poller: Poller::new(&membership.config, turn),
            membership,
            metrics,
            caller,
            leavers,
            restarter,
            clients: Clients::default(),
            stamp: None,
            participant: None,
            vouching: Vouching::default(),
            approval: None,
            posted_in: (false, 0),
            posted: HashMap::new(),
            switch: None,
            catch_up: CatchUp::default(),
            witnesses: Witnesses::default(),
            unheeded: Vec::new(),
            arrival: None,
            reported_at: Instant::now(),
        }
    }

    /// Runs until the node is to take a turn, or `stop` closes. It blocks.
    pub fn run(mut self, stop: &mpsc::Receiver<()>) -> Result<Option<Turn>, NodeError> {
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
            let motions = self.motions(attempt)?;
            self.post(motions, agenda.as_deref(), attempt);
            if config.epoch.committee().is_some() {
                let is_upgraded = agenda.as_ref().is_some_and(|it| it.is_upgraded());
                let expects_list = is_upgraded || self.vouching.are_all_signed(&config);
                self.clients.tick(&self.membership, agenda.as_deref(), expects_list);
            }
            let restart = self.restart()?;
            self.report_status(agenda.as_deref(), attempt);
            self.leavers.as_mut().map(|leavers| leavers.tick(&self.caller)).transpose()?;

            if let Some(handover) = self.move_on(attempt)? {
                return Ok(Some(Turn::Handover(handover.into())));
            } else if let Some(restart) = restart.filter(|_| self.arrival.is_none()) {
                return Ok(Some(Turn::Restart(restart.into())));
            } else if self.has_other_charter() {
                return Ok(Some(Turn::OtherCharter));
            } else if stop.recv_timeout(tick) != Err(RecvTimeoutError::Timeout) {
                return Ok(None);
            }
        }
    }

    /// The forms of the operator's approval. Only one of them counts.
    fn approvals(&self) -> Vec<Bytes> {
        self.approval
            .clone()
            .into_iter()
            .flat_map(|(plain, other)| [Some(plain), other])
            .flatten()
            .collect()
    }

    fn restart(&mut self) -> Result<Option<Restarting>, NodeError> {
        let approvals = self.approvals();
        let Some(restarter) = &mut self.restarter else { return Ok(None) };
        let later = restarter.count(&self.membership, approvals)?;
        restarter.supply_state(&self.membership, &self.caller);
        Ok(later)
    }

    fn has_other_charter(&mut self) -> bool {
        let config = &self.membership.config;
        let Epoch::Founding(running) = &config.epoch else { return false };
        let stamp = config.directory.stamp(&config.epoch);
        std::mem::replace(&mut self.stamp, stamp) != stamp
            && config.directory.charter().is_ok_and(|it| it != *running)
    }

    /// A voting node needs to ask only members that may have moved on, which ends their links,
    /// until the epoch ends.
    fn poll(&mut self, pause: Duration) {
        let (config, is_voting) = (&self.membership.config, self.membership.is_voting());
        let is_ending = self.switch.is_some() || !self.unheeded.is_empty();
        let is_of_interest = |&member: &Index| {
            let is_linked = || self.metrics.peer_state(member).0;
            Some(member) != config.seat() && (!is_voting || is_ending || !is_linked())
        };
        let inquiry = Inquiry {
            epoch: if config.awaits_handover() { [0; 16] } else { config.epoch.digest() },
            known: (!is_voting).then(|| self.poller.known()),
            wants_items: false,
        };
        self.poller.poll(
            &self.caller,
            config.epoch.size().parties().filter(is_of_interest),
            inquiry,
            pause,
        );
        if !is_voting {
            self.poller.follow();
        }
    }

    /// The operator's approval, and this node's part.
    fn motions(&mut self, attempt: Option<&Attempt>) -> Result<Vec<Bytes>, NodeError> {
        let (membership, config) = (&self.membership, &self.membership.config);
        let stored = config.directory.approval(&config.epoch)?;
        if stored.as_ref() != self.approval.as_ref().map(|(stored, _)| stored) {
            let key = config.member().map(|me| config.key_of(&me.card())).transpose()?.flatten();
            let countersign =
                |stored: &Bytes| Motion::countersign(stored, &config.epoch, key.as_ref()?);
            self.approval = stored.as_ref().map(|stored| (stored.clone(), countersign(stored)));
        }
        self.vouching.update(membership, stored.as_ref());
        self.vouching.exchange(membership)?;
        let mut motions = self.vouching.motions(membership, attempt, stored.is_some())?;
        motions.extend(self.approvals());

        let Some(attempt) = attempt else { return Ok(motions) };
        self.vouching.check_own_cards(config, attempt)?;
        self.participant.take_if(|participant| participant.attempt != attempt.id);
        let participant = self.participant.get_or_insert_with(|| Participant::new(attempt));
        if !self.vouching.awaits_upgrade(membership, attempt) {
            let may_deal = self.vouching.objection(config, attempt).is_none();
            motions.extend(participant.motions(attempt, config, may_deal)?);
        }
        Ok(motions)
    }

    /// Posts them again and again, until they count.
    fn post(
        &mut self,
        mut motions: Vec<Bytes>,
        agenda: Option<&Agenda>,
        attempt: Option<&Attempt>,
    ) {
        let stage = (agenda.is_some_and(Agenda::is_upgraded), attempt.map_or(0, |it| it.number));
        if std::mem::replace(&mut self.posted_in, stage) != stage {
            self.posted.clear();
        }
        self.posted.retain(|motion, _| motions.contains(motion));
        motions
            .retain(|motion| self.posted.get(motion).is_none_or(|at| at.elapsed() >= POST_AGAIN));
        let note =
            |motion: Bytes| (motion.clone(), self.posted.insert(motion, Instant::now()).is_some());
        let motions: Vec<_> = motions.into_iter().map(note).collect();

        match self.membership.is_voting() {
            true => motions.iter().for_each(|(motion, _)| _ = self.membership.post(motion)),
            false => self.poller.post(&self.caller, &motions),
        }
    }

    /// The handover, once this node has the next epoch and has looked for its shares there.
    fn move_on(&mut self, attempt: Option<&Attempt>) -> Result<Option<Handover>, NodeError> {
        let config = self.membership.config.clone();
        let own =
            attempt.filter(|_| self.arrival.is_none()).and_then(|attempt| self.conclude(attempt));
        let (needed, reports) = (self.witnesses_needed(attempt), &mut self.poller.reports);
        let mut credible = self.witnesses.credible(config.epoch.committee(), reports, needed);
        let committee = config.epoch.committee().filter(|_| credible.is_empty());
        self.unheeded = committee.map_or(Vec::new(), |it| self.witnesses.movers(it, reports));

        // While its own switch is under way, this node has all that an offer of the same would bring.
        let held = self.arrival.as_ref().map(|it| &it.next);
        let known =
            held.map(|it| &it.succession).or(self.switch.as_ref().and_then(Switch::succession));
        credible.retain(|member| offer(&reports[member]) != known);
        let next = own.or_else(|| self.catch_up.poll((&config, &self.caller), reports, &credible));
        let is_later =
            |next: &NextEpoch| held.is_none_or(|it| it.committee.epoch() < next.committee.epoch());
        if let Some(next) = next.filter(is_later) {
            self.arrival = Some(Arrival::new(next));
        }
        Ok(self
            .arrival
            .as_mut()
            .map(|arrival| arrival.poll(&config, &self.caller))
            .transpose()?
            .flatten())
    }

    /// How many members must report a succession. A newcomer with an old group file has nothing to
    /// lose, and may find few of those members left.
    fn witnesses_needed(&self, attempt: Option<&Attempt>) -> usize {
        let config = &self.membership.config;
        let has_stake = config.directory.holds_shares() || attempt.is_some();
        if has_stake { config.epoch.size().one_honest() } else { 1 }
    }

    /// The next epoch, from what this node has seen itself.
    fn conclude(&mut self, attempt: &Attempt) -> Option<NextEpoch> {
        let epoch = &self.membership.config.epoch;
        let Some(committee) = epoch.committee() else { return NextEpoch::founded(epoch, attempt) };
        if self.switch.is_none() && attempt.is_finished() {
            self.switch = Switch::begin(&self.membership, committee, attempt);
        }
        self.switch.as_mut()?.finish(committee, &self.poller.reports, &mut self.witnesses)
    }
}
