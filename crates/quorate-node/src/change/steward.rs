//! The thread that plays a node's part in a change, and ends its era.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError, TryRecvError},
    },
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_group::hex;
use quorate_sharing::{Collector, Object};
use quorate_sign::bls::{Bls, BlsG1};

use super::{
    Era, Proposal,
    attempt::Attempt,
    ceremonies::Ceremonies,
    desk::Desk,
    report::{Inquiry, Report},
    role::Role,
    scout::{Scout, download},
    succession::{self, Handover, Package, Succession, find_shares},
};
use crate::{
    Committee, NodeDir, NodeError, directory::Standing, member::seat_of, metrics::Metrics, wire,
};

/// How often the thread wakes, and how often it asks a member: when idle, and during an attempt.
const IDLE: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(1));
const BUSY: (Duration, Duration) = (Duration::from_millis(20), Duration::from_millis(100));
const POST_AGAIN: Duration = Duration::from_secs(2);
const REMIND: Duration = Duration::from_secs(30);
/// For how long a member that gave a bad package is not asked for it again.
const DISTRUST: Duration = Duration::from_secs(20);
/// More than the record of the largest founding.
const MAX_FOUNDING_BYTES: u64 = 256 << 20;

pub(crate) struct Steward {
    directory: NodeDir,
    desk: Arc<Desk>,
    metrics: Arc<Metrics>,
    /// Closes when the thread is to stop.
    stop: mpsc::Receiver<()>,
    scout: Scout,
    role: Option<Role>,
    posted: HashMap<Bytes, Instant>,
    signing: Option<Signing>,
    distrusted: BTreeMap<Index, Instant>,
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
        stop: mpsc::Receiver<()>,
    ) -> Self {
        let turn = desk.standing.identity.public_key().as_bytes()[0].into();
        let (scout, said) = (Scout::new(&desk.standing.era, turn), Instant::now());
        let (role, posted, signing, distrusted) = Default::default();
        Self { directory, desk, metrics, stop, scout, role, posted, signing, distrusted, said }
    }

    /// Runs until the next era can begin, or it is stopped. It blocks.
    pub fn run(mut self) -> Result<Option<Handover>, NodeError> {
        let desk = self.desk.clone();
        if desk.standing.era.size().n() > Proposal::MAX_MEMBERS {
            return Ok(self.stop.recv().ok().and(None));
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
            let own = attempt.map(|attempt| self.conclude(attempt)).transpose()?.flatten();
            if let handover @ Some(_) = own.map_or_else(|| self.catch_up(), |own| Ok(Some(own)))? {
                return Ok(handover);
            } else if self.stop.recv_timeout(tick) != Err(RecvTimeoutError::Timeout) {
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
        let progress = attempt.map(|attempt| match era {
            Era::Founding(_) => format!("founding: {}", attempt.describe(era)),
            Era::Epoch(_) => {
                format!(
                    "proposal {}: {}",
                    hex::encode(&attempt.proposal.id()[..8]),
                    attempt.describe(era)
                )
            }
        });
        self.metrics.is_changing.set(attempt.is_some().into());
        let status = progress.into_iter().chain(approvals).reduce(|a, b| format!("{a}. Also, {b}"));
        let is_new = status != self.desk.status();
        match &status {
            Some(status) if is_new => tracing::info!("{status}"),
            Some(status) if attempt.is_some() && self.said.elapsed() > REMIND => {
                tracing::warn!("stalled at {status}")
            }
            _ => return,
        }
        self.said = Instant::now();
        self.desk.set_status(status);
    }

    /// The handover from what this node has seen itself.
    fn conclude(&mut self, attempt: &Attempt) -> Result<Option<Handover>, NodeError> {
        let desk = self.desk.clone();
        let Standing { era, shares, .. } = &desk.standing;
        let (Some((members, keys)), Some(ceremonies)) = (attempt.result(), &attempt.ceremonies)
        else {
            return Ok(None);
        };
        let Some(committee) = era.committee() else { return self.found(attempt) };
        let (Some((position, state)), Some(shares)) = (desk.last_state.get(), shares) else {
            return Ok(None);
        };
        let signing = self.signing.get_or_insert_with(|| {
            let package = Package { state: state.clone(), ceremonies: ceremonies.to_bytes() };
            let package = Bytes::from(wire::encode(&package));
            let unsigned = Succession::unsigned(members, &keys, *position, &package);
            let statement = succession::statement(committee, &unsigned);
            let share = desk
                .share
                .get_or_init(|| BlsG1::sign_share(&shares.reply, &statement).to_bytes().into());
            let mut collector = BlsG1::collector(&committee.keys().reply, &statement);
            drop(collector.add_bytes(shares.index().into(), share));
            Signing { unsigned, package, collector, heard: BTreeSet::new() }
        });
        for (&member, report) in &self.scout.reports {
            if let Report::Here { share: Some(share), .. } = report
                && signing.heard.insert(member)
            {
                // A bad share only fails to count.
                drop(signing.collector.add_bytes(member.into(), share));
            }
        }
        let Some(signature) = signing.collector.output() else { return Ok(None) };
        let signed = Bytes::from([&signing.unsigned[..], &signature.to_bytes()].concat());
        let package = signing.package.clone();
        let Some((_, next)) = Succession::open(committee, &signed) else { return Ok(None) };
        self.hand_over(next, signed, package, ceremonies).map(Some)
    }

    /// Every motion in a record is signed, and honest members confirm only the plans that their
    /// log gave. So a finished record proves itself.
    fn found(&self, attempt: &Attempt) -> Result<Option<Handover>, NodeError> {
        let era = &self.desk.standing.era;
        let (Era::Founding(charter), Some((members, keys)), Some(ceremonies), true) =
            (era, attempt.result(), &attempt.ceremonies, attempt.is_founding(era))
        else {
            return Ok(None);
        };
        let package = wire::encode(&attempt.items()).into();
        self.hand_over(charter.fulfil(members, keys)?, Bytes::new(), package, ceremonies).map(Some)
    }

    fn hand_over(
        &self,
        committee: Committee,
        succession: Bytes,
        package: Bytes,
        ceremonies: &Ceremonies,
    ) -> Result<Handover, NodeError> {
        let seat =
            seat_of(committee.members(), self.desk.standing.identity.public_key().as_bytes());
        let shares = find_shares(ceremonies, seat, &self.directory.ceremony_keys()?);
        Ok(Handover { committee, succession, package, shares })
    }

    /// The handover from a member that has moved on.
    fn catch_up(&mut self) -> Result<Option<Handover>, NodeError> {
        let offers =
            self.scout.reports.extract_if(.., |_, report| matches!(report, Report::Elsewhere(_)));
        for (member, offer) in offers.collect::<Vec<_>>() {
            if let Report::Elsewhere(Some((succession, length))) = offer
                && self.distrusted.get(&member).is_none_or(|since| since.elapsed() > DISTRUST)
            {
                match self.take_offer(member, succession, length)? {
                    None => drop(self.distrusted.insert(member, Instant::now())),
                    handover => return Ok(handover),
                }
            }
        }
        Ok(None)
    }

    fn take_offer(
        &self,
        member: Index,
        signed: Bytes,
        length: u64,
    ) -> Result<Option<Handover>, NodeError> {
        let standing @ Standing { era, .. } = &self.desk.standing;
        let is_stopped = || self.stop.try_recv() == Err(TryRecvError::Disconnected);
        let fetch = |which| download(&era.members()[member.position()], which, is_stopped);
        let Some(committee) = era.committee() else {
            if !signed.is_empty() {
                tracing::warn!(
                    "member {member} says that the committee was founded, and has changed since; \
                    to catch up, stop this node and `quorate node join` with the group file"
                );
            }
            let record =
                (signed.is_empty() && length <= MAX_FOUNDING_BYTES).then(|| fetch((0, length)));
            let record = record.flatten().and_then(|record| wire::decode::<Vec<Bytes>>(&record));
            return record
                .and_then(|it| Attempt::replay(era, &it))
                .map_or(Ok(None), |it| self.found(&it));
        };
        let checked = || {
            let (succession, next) = Succession::open(committee, &signed).filter(|(_, next)| {
                next.epoch() > committee.epoch() || standing.awaits_handover()
            })?;
            let package = fetch((next.epoch(), succession.package.0))
                .filter(|package| succession::fingerprint(package) == succession.package)?;
            let ceremonies = Ceremonies::from_bytes(&wire::decode::<Package>(&package)?.ceremonies);
            Some((next, package, ceremonies.ok()?))
        };
        let hand_over = |(next, package, all)| self.hand_over(next, signed.clone(), package, &all);
        checked().map(hand_over).transpose()
    }
}
