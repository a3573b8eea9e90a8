//! The thread that plays a node's part in a change, and ends its era.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_group::hex;
use quorate_sharing::{Collector, Object};
use quorate_sign::bls::{Bls, BlsG1};

use super::{
    Era, Proposal, Salvage,
    attempt::Attempt,
    desk::Desk,
    errand::Errands,
    list,
    offer::Proven,
    report::{Inquiry, Report},
    role::Role,
    scout::Scout,
    succession::{self, Handover, Package, Succession, find_shares},
};
use crate::{NodeDir, NodeError, directory::Standing, member::seat_of, metrics::Metrics, wire};

/// How often the thread wakes, and how often it asks a member: when idle, and during an attempt.
const IDLE: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(1));
const BUSY: (Duration, Duration) = (Duration::from_millis(20), Duration::from_millis(100));
const POST_AGAIN: Duration = Duration::from_secs(2);
const REMIND: Duration = Duration::from_secs(30);
const MISSED_THE_FOUNDING: &str = "the committee was founded, and has changed since; \
    to catch up, copy the present group.json into this node's directory, and restart it";

pub(crate) struct Steward {
    directory: NodeDir,
    desk: Arc<Desk>,
    metrics: Arc<Metrics>,
    salvage: Option<Salvage>,
    scout: Scout,
    role: Option<Role>,
    posted: HashMap<Bytes, Instant>,
    signing: Option<Signing>,
    offers: Errands<Proven>,
    said: Instant,
}

/// The succession that this node has worked out, while it collects the signature.
struct Signing {
    unsigned: Vec<u8>,
    package: Bytes,
    collector: Collector<BlsG1>,
    heard: BTreeSet<Index>,
}

impl Steward {
    pub fn new(
        directory: NodeDir,
        desk: Arc<Desk>,
        metrics: Arc<Metrics>,
        salvage: Option<Salvage>,
    ) -> Self {
        let turn = desk.standing.identity.public_key().as_bytes()[0].into();
        let (scout, said) = (Scout::new(&desk.standing.era, turn), Instant::now());
        let (role, posted, signing, offers) = Default::default();
        Self { directory, desk, metrics, salvage, scout, role, posted, signing, offers, said }
    }

    /// Runs until the next era can begin, or `stop` closes. It blocks.
    pub fn run(mut self, stop: &mpsc::Receiver<()>) -> Result<Option<Handover>, NodeError> {
        let desk = self.desk.clone();
        if desk.standing.era.size().n() > Proposal::MAX_MEMBERS {
            return Ok(stop.recv().ok().and(None));
        }
        loop {
            let agenda = desk.agenda();
            let followed = self.scout.attempt.clone();
            let attempt =
                agenda.as_ref().map_or(followed.as_ref(), |agenda| agenda.attempt.as_ref());
            let (tick, pause) = if attempt.is_some() { BUSY } else { IDLE };
            self.ask(pause);
            self.speak(attempt)?;
            let approvals =
                agenda.as_ref().and_then(|it| it.describe_approvals(&desk.standing.era));
            self.tell(attempt, approvals);
            self.salvage.as_mut().map(Salvage::tick).transpose()?;
            let own = attempt.and_then(|attempt| self.conclude(attempt));
            if let Some(proven) = own.or_else(|| self.catch_up()) {
                return self.hand_over(proven).map(Some);
            } else if stop.recv_timeout(tick) != Err(RecvTimeoutError::Timeout) {
                return Ok(None);
            }
        }
    }

    /// A voting node needs to ask only members that may have moved on, which ends their links.
    fn ask(&mut self, pause: Duration) {
        let (standing, is_voting) = (&self.desk.standing, self.desk.submissions.is_some());
        let is_of_interest = |&member: &Index| {
            let is_linked = || self.metrics.peer_state(member).0;
            Some(member) != standing.seat()
                && (!is_voting || self.signing.is_some() || !is_linked())
        };
        let inquiry = Inquiry {
            era: if standing.awaits_handover() { [0; 16] } else { standing.era.digest() },
            known: (!is_voting).then(|| self.scout.known()),
            wants_items: false,
        };
        self.scout.poll(standing.era.size().parties().filter(is_of_interest), inquiry, pause);
        if !is_voting {
            self.scout.follow();
        }
    }

    fn speak(&mut self, attempt: Option<&Attempt>) -> Result<(), NodeError> {
        let standing = &self.desk.standing;
        let mut motions = Vec::from_iter(self.directory.approval(&standing.era)?);
        if let Some(attempt) = attempt {
            self.role.take_if(|role| role.attempt != attempt.id);
            let role = self.role.get_or_insert_with(|| Role::new(attempt));
            motions.extend(role.motions(attempt, standing, &self.directory)?);
        }
        self.posted.retain(|motion, _| motions.contains(motion));
        motions
            .retain(|motion| self.posted.get(motion).is_none_or(|at| at.elapsed() >= POST_AGAIN));
        let note =
            |motion: Bytes| (motion.clone(), self.posted.insert(motion, Instant::now()).is_some());
        let motions: Vec<_> = motions.into_iter().map(note).collect();
        match self.desk.submissions {
            Some(_) => motions.iter().for_each(|(motion, _)| _ = self.desk.post(motion)),
            None => self.scout.post(&motions),
        }
        Ok(())
    }

    fn tell(&mut self, attempt: Option<&Attempt>, approvals: Option<String>) {
        let era = &self.desk.standing.era;
        let progress = attempt.map(|attempt| {
            let stage = match &self.signing {
                Some(signing) => {
                    let awaited =
                        era.size().parties().filter(|member| !signing.heard.contains(member));
                    format!(
                        "signing the change; waits for members {} to answer over HTTP",
                        list(awaited)
                    )
                }
                None => attempt.describe(era),
            };
            match era {
                Era::Founding(_) => format!("founding: {stage}"),
                Era::Epoch(_) => {
                    format!("proposal {}: {stage}", hex::encode(&attempt.proposal.id()[..8]))
                }
            }
        });
        let is_deaf = self.desk.submissions.is_none()
            && self.scout.silences.len() > era.size().n() - era.size().one_honest();
        let deaf = is_deaf.then(|| {
            format!("cannot reach members {} over HTTP", list(self.scout.silences.keys()))
        });
        self.metrics.is_changing.set(attempt.is_some().into());
        let status = progress
            .into_iter()
            .chain(approvals)
            .chain(deaf)
            .reduce(|a, b| format!("{a}. Also, {b}"));
        let is_new = status != self.desk.status();
        match &status {
            Some(status) if is_new => tracing::info!("{status}"),
            Some(status) if (attempt.is_some() || is_deaf) && self.said.elapsed() > REMIND => {
                tracing::warn!("stalled: {status}");
                for (member, cause) in &self.scout.silences {
                    tracing::warn!(
                        "member {member} at {}: {cause:?}",
                        era.members()[member.position()].url()
                    );
                }
            }
            None if is_new => {}
            _ => return,
        }
        self.said = Instant::now();
        self.desk.set_status(status);
    }

    /// The handover from what this node has seen itself.
    fn conclude(&mut self, attempt: &Attempt) -> Option<Proven> {
        let Desk { standing: Standing { era, shares, .. }, last_state, share, .. } = &*self.desk;
        let Some(committee) = era.committee() else { return Proven::founded(era, attempt) };
        let ((members, keys), ceremonies) = attempt.result().zip(attempt.ceremonies.as_ref())?;
        let ((position, state), shares) = last_state.get().zip(shares.as_ref())?;
        let signing = self.signing.get_or_insert_with(|| {
            let package = Package { state: state.clone(), ceremonies: ceremonies.to_bytes() };
            let package = Bytes::from(wire::encode(&package));
            let unsigned = Succession::unsigned(members, &keys, *position, &package);
            let statement = succession::statement(committee, &unsigned);
            let share =
                share.get_or_init(|| BlsG1::share(&shares.reply, &statement).to_bytes().into());
            let mut collector = BlsG1::collector(&committee.keys().reply, &statement);
            drop(collector.add_bytes(shares.index().into(), share));
            Signing { unsigned, package, collector, heard: [shares.index()].into() }
        });
        for (&member, report) in &self.scout.reports {
            if let Report::Here { share: Some(share), .. } = report
                && signing.heard.insert(member)
            {
                // A bad share only fails to count.
                drop(signing.collector.add_bytes(member.into(), share));
            }
        }
        let succession =
            Bytes::from([&signing.unsigned[..], &signing.collector.output()?.to_bytes()].concat());
        let (_, committee) = Succession::open(committee, &succession)?;
        Some(Proven {
            committee,
            succession,
            package: signing.package.clone(),
            ceremonies: ceremonies.clone(),
        })
    }

    /// The handover from a member that has moved on.
    fn catch_up(&mut self) -> Option<Proven> {
        if let proven @ Some(_) = self.offers.collect() {
            return proven;
        }
        let offering =
            self.scout.reports.iter().filter(|(_, it)| matches!(it, Report::Elsewhere(Some(_))));
        let member =
            Index::new(self.offers.pick(offering.map(|(&member, _)| member.into()))?).ok()?;
        let Report::Elsewhere(offer) = self.scout.reports.remove(&member)? else { return None };
        let desk = self.desk.clone();
        self.offers.start(member.into(), move |patience| {
            let (standing, offer) = (&desk.standing, offer?);
            if standing.era.committee().is_none() && !offer.0.is_empty() {
                (patience == 1)
                    .then(|| tracing::warn!("member {member} says that {MISSED_THE_FOUNDING}"));
                return None;
            }
            Proven::fetch(
                standing,
                standing.era.members()[member.position()].url(),
                offer,
                patience,
            )
        });
        None
    }

    fn hand_over(
        &self,
        Proven { committee, succession, package, ceremonies }: Proven,
    ) -> Result<Handover, NodeError> {
        let seat =
            seat_of(committee.members(), self.desk.standing.identity.public_key().as_bytes());
        let shares = find_shares(&ceremonies, seat, &self.directory.ceremony_keys()?);
        Ok(Handover { committee, succession, package, shares })
    }
}
