//! What an epoch has decided about its clients and its own end. It is replicated state, and is bounded:
//! each member has one vote, one approval and one signed card, and there is one attempt.
//!
//! Nodes of version 1 must reach the same state from the same log. So until one motion shows a signed
//! card of every member, which only a later version makes, nothing counts that they cannot read.

use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    Proposal,
    internal::{
        Standing,
        wire::{self, Digest},
    },
};
use quorate_group::hex;

use super::{
    admissions::Admissions,
    attempt::Attempt,
    cards::best,
    motion::{Act, Motion},
};
use crate::{epoch::Epoch, membership::list};

#[derive(Clone, Debug, Default)]
pub(crate) struct Agenda {
    /// Each member's latest: its time, and the proposal's id.
    approvals: BTreeMap<u16, (u64, Digest)>,
    /// The highest number of each member's requests, which its next must pass.
    pub numbers: BTreeMap<u16, u64>,
    pub attempt: Option<Attempt>,
    /// By member. `None` while some may run version 1.
    standings: Option<BTreeMap<u16, Standing>>,
    pub admissions: Arc<Admissions>,
}

impl Agenda {
    pub fn new(epoch: &Epoch, is_upgraded: bool) -> Self {
        let (standings, admissions) =
            (is_upgraded.then(BTreeMap::new), Admissions::new(is_upgraded).into());
        let mut agenda = Self { standings, admissions, ..Self::default() };
        if epoch.committee().is_none() {
            agenda.open(epoch, epoch.founding_proposal());
        }
        agenda
    }

    /// That of a restart's own log, which `n - t` members have approved elsewhere.
    pub fn of_restart(epoch: &Epoch, is_upgraded: bool, proposal: Proposal) -> Self {
        // Newcomers follow the attempt with the highest number.
        let number = proposal.restart().map_or(1, |restart| restart.time);
        let attempt = Some(Attempt::new(epoch, number, proposal, is_upgraded));
        Self { attempt, ..Self::new(epoch, is_upgraded) }
    }

    fn is_of_restart(&self) -> bool {
        self.attempt.as_ref().is_some_and(|attempt| attempt.proposal.restart().is_some())
    }

    /// Whether all members are known to run version 2.
    pub fn is_upgraded(&self) -> bool {
        self.standings.is_some()
    }

    pub fn is_closed(&self) -> bool {
        self.attempt.as_ref().is_some_and(Attempt::is_finished)
    }

    fn judge_approval(&self, epoch: &Epoch, motion: &Motion) -> Option<(Index, u64, Proposal)> {
        let signed = motion.signed()?;
        let Act::Approve { time, proposal } = &signed.act else { return None };
        let member = epoch.committee().and(epoch.seat_of(&signed.author))?;
        self.approvals.get(&member.get()).is_none_or(|(last, _)| time > last).then_some(())?;
        motion
            .verify(epoch, self.is_upgraded().then(|| epoch.members()[member.position()].card()))?;
        let proposal = Proposal::from_terms(proposal.clone());
        let is_readable = self.is_upgraded() || proposal.order().is_none();
        (is_readable && proposal.restart().is_none() && !self.is_of_restart()).then_some(())?;
        epoch.admits(&proposal, self.is_upgraded()).ok().map(|()| (member, *time, proposal))
    }

    /// The members' signed cards in it that are news. The first must bring those of all.
    fn judge_standings(&self, epoch: &Epoch, motion: &Motion) -> Option<Vec<(u16, Standing)>> {
        let Motion::Standings(offered) = motion else { return None };
        self.attempt.as_ref().is_none_or(|attempt| !attempt.is_settled(epoch)).then_some(())?;
        let news = |(index, member): (u16, _)| {
            let known = self.standings.as_ref().and_then(|known| known.get(&index));
            let best =
                best(offered, member, known).filter(|it| self.is_upgraded() || it.is_of(member));
            Some((index, best?.clone()))
        };
        let news: Vec<_> = (1..).zip(epoch.members()).filter_map(news).collect();
        let is_enough = news.len() >= if self.is_upgraded() { 1 } else { epoch.size().n() };
        (is_enough && news.iter().all(|(_, it)| it.verify().is_some())).then_some(news)
    }

    /// A member's own signed card, in an attempt of version 1. It changes nothing here, but nodes
    /// that see one from every member can put them together.
    pub fn greeting<'a>(&self, epoch: &Epoch, motion: &'a Motion) -> Option<&'a Standing> {
        let Motion::Standings(offered) = motion else { return None };
        let ([standing], false, Some(_)) = (&offered[..], self.is_upgraded(), &self.attempt) else {
            return None;
        };
        let is_members = epoch.members().iter().any(|member| standing.is_of(member));
        (is_members && standing.verify().is_some()).then_some(standing)
    }

    /// Whether the motion is worth ordering now.
    pub fn accepts(&self, epoch: &Epoch, bytes: &[u8]) -> bool {
        let counts = |motion: Motion| {
            self.judge_approval(epoch, &motion).is_some()
                || self.judge_standings(epoch, &motion).is_some()
                || self.greeting(epoch, &motion).is_some()
                || self.attempt.as_ref().is_some_and(|it| it.check(epoch, &motion).is_some())
        };
        !self.is_closed() && wire::decode(bytes).is_some_and(counts)
    }

    /// Applies a motion that is this member's request with this number.
    pub fn apply_from(
        &mut self,
        epoch: &Epoch,
        (member, number): (Index, u64),
        bytes: &[u8],
    ) -> Option<()> {
        let highest = self.numbers.entry(member.get()).or_default();
        *highest = number.max(*highest);
        let Some(Motion::Clients(vote)) = wire::decode(bytes) else {
            return self.apply(epoch, bytes);
        };
        self.takes_votes(epoch).then_some(())?;
        Arc::make_mut(&mut self.admissions).count(epoch.size(), (member, number), vote)
    }

    /// On clients.
    pub fn takes_votes(&self, epoch: &Epoch) -> bool {
        self.is_upgraded()
            && epoch.committee().is_some()
            && !self.is_closed()
            && !self.is_of_restart()
    }

    /// `None` if the motion does not count, and then nothing has changed.
    pub fn apply(&mut self, epoch: &Epoch, bytes: &[u8]) -> Option<()> {
        let motion = wire::decode(bytes).filter(|_| !self.is_closed())?;
        if let Some((member, time, proposal)) = self.judge_approval(epoch, &motion) {
            self.approve(epoch, member, time, proposal);
            return Some(());
        }
        let news = self.judge_standings(epoch, &motion).map(|news| self.upgrade(epoch, news));
        self.attempt.as_mut().and_then(|attempt| attempt.apply(epoch, bytes)).or(news)
    }

    /// `n - t` approvals of another proposal replace an attempt, finished or not, until it closes.
    fn approve(&mut self, epoch: &Epoch, member: Index, time: u64, proposal: Proposal) {
        let id = proposal.id();
        self.approvals.insert(member.get(), (time, id));
        let is_new = self.attempt.as_ref().is_none_or(|attempt| attempt.proposal != proposal);
        if is_new && self.supporters(&id).count() >= epoch.size().all_honest() {
            self.open(epoch, proposal);
        }
    }

    /// An attempt of version 1 starts again.
    fn upgrade(&mut self, epoch: &Epoch, news: Vec<(u16, Standing)>) {
        self.standings.get_or_insert_default().extend(news);
        if let Some(attempt) = self.attempt.as_ref().filter(|it| !it.cards.are_signed) {
            self.open(epoch, attempt.proposal.clone());
        }
    }

    fn open(&mut self, epoch: &Epoch, proposal: Proposal) {
        let number = self.attempt.as_ref().map_or(1, |attempt| attempt.number.saturating_add(1));
        let mut attempt = Attempt::new(epoch, number, proposal, self.is_upgraded());
        let standings = self.standings.iter().flat_map(BTreeMap::values).cloned().collect();
        attempt.apply(epoch, &Motion::Standings(standings).to_bytes());
        self.attempt = Some(attempt);
    }

    fn supporters(&self, id: &Digest) -> impl Iterator<Item = u16> {
        self.approvals.iter().filter(move |(_, (_, other))| other == id).map(|(member, _)| *member)
    }

    /// The proposal with the most approvals that is not being carried out, and who has yet to approve.
    pub fn describe_approvals(&self, epoch: &Epoch) -> Option<String> {
        let begun = self.attempt.as_ref().map(|attempt| attempt.proposal.id());
        let ids = self.approvals.values().map(|(_, id)| id).filter(|&&id| Some(id) != begun);
        let id = ids.max_by_key(|id| self.supporters(id).count())?;
        let approving: Vec<_> = self.supporters(id).collect();
        let others = epoch.size().parties().filter(|member| !approving.contains(&member.get()));
        Some(format!(
            "proposal {} has {} of {} approvals; waits for members {}",
            hex::encode(&id[..8]),
            approving.len(),
            epoch.size().all_honest(),
            list(others)
        ))
    }

    pub fn snapshot(&self) -> Vec<u8> {
        let record = self.attempt.as_ref().map(|attempt| Bytes::from(attempt.to_bytes()));
        let mut snapshot = wire::encode(&(&self.approvals, &self.numbers, record));
        snapshot
            .extend(self.standings.iter().flat_map(|it| wire::encode(&(it, &*self.admissions))));
        snapshot
    }

    pub fn restore(epoch: &Epoch, snapshot: &[u8]) -> Option<Self> {
        let ((approvals, numbers, record), rest) =
            postcard::take_from_bytes::<(_, _, Option<&[u8]>)>(snapshot).ok()?;
        let attempt = match record {
            Some(record) => Some(Attempt::from_bytes(epoch, record)?),
            None => None,
        };
        let upgraded: Option<(_, Admissions)> =
            if rest.is_empty() { None } else { Some(wire::decode(rest)?) };
        let (standings, admissions) = upgraded.unzip();
        Some(Self {
            approvals,
            numbers,
            attempt,
            standings,
            admissions: admissions.unwrap_or_default().into(),
        })
    }
}
