//! What an epoch has decided about its own end. It is replicated state, and is bounded: each member
//! has one approval, and there is one attempt.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_agree::Index;
use quorate_client::{
    Proposal,
    internal::wire::{self, Digest},
};
use quorate_group::hex;

use super::{
    attempt::Attempt,
    motion::{Act, Motion, Signed},
};
use crate::{epoch::Epoch, membership::list};

#[derive(Clone, Debug, Default)]
pub(crate) struct Agenda {
    /// Each member's latest: its time, and the proposal's id.
    approvals: BTreeMap<u16, (u64, Digest)>,
    /// The highest number of each member's requests, which its next must pass.
    pub numbers: BTreeMap<u16, u64>,
    pub attempt: Option<Attempt>,
}

impl Agenda {
    pub fn new(epoch: &Epoch) -> Self {
        let is_founding = epoch.committee().is_none();
        let attempt = is_founding.then(|| Attempt::founding(epoch));
        Self { attempt, ..Self::default() }
    }

    pub fn is_closed(&self) -> bool {
        self.attempt.as_ref().is_some_and(|attempt| attempt.result().is_some())
    }

    fn judge_approval(&self, epoch: &Epoch, signed: &Signed) -> Option<(Index, u64, Proposal)> {
        let Act::Approve { time, proposal } = &signed.act else { return None };
        let member = epoch.committee().and(epoch.seat_of(&signed.author))?;
        let proposal = Proposal::from_terms(proposal.clone());
        let is_later = self.approvals.get(&member.get()).is_none_or(|(last, _)| time > last);
        (is_later && signed.verify(epoch).is_some() && epoch.admits(&proposal).is_ok())
            .then_some((member, *time, proposal))
    }

    /// Whether the motion would count now.
    pub fn accepts(&self, epoch: &Epoch, bytes: &[u8]) -> bool {
        let counts = |motion: Motion| match &motion {
            Motion::Act(signed) if self.judge_approval(epoch, signed).is_some() => Some(()),
            _ => self.attempt.as_ref()?.check(epoch, &motion),
        };
        wire::decode(bytes).and_then(counts).is_some() && !self.is_closed()
    }

    /// `n - t` approvals of another proposal replace an attempt, finished or not, until it closes.
    pub fn apply(&mut self, epoch: &Epoch, bytes: &[u8]) -> Option<()> {
        let motion = wire::decode(bytes).filter(|_| !self.is_closed())?;
        let approval = match &motion {
            Motion::Act(signed) => self.judge_approval(epoch, signed),
            Motion::Ceremony(..) => None,
        };
        let Some((member, time, proposal)) = approval else {
            return self.attempt.as_mut()?.apply(epoch, bytes);
        };
        let id = proposal.id();
        self.approvals.insert(member.get(), (time, id));
        let is_new = self.attempt.as_ref().is_none_or(|attempt| attempt.proposal != proposal);
        if is_new && self.supporters(&id).count() >= epoch.size().all_honest() {
            let number = self.attempt.as_ref().map_or(1, |attempt| attempt.number + 1);
            self.attempt = Some(Attempt::new(epoch, number, proposal));
        }
        Some(())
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
        wire::encode(&(&self.approvals, &self.numbers, record))
    }

    pub fn restore(epoch: &Epoch, snapshot: &[u8]) -> Option<Self> {
        let (approvals, numbers, record): (_, _, Option<&[u8]>) = wire::decode(snapshot)?;
        let attempt = match record {
            Some(record) => Some(Attempt::from_bytes(epoch, record)?),
            None => None,
        };
        Some(Self { approvals, numbers, attempt })
    }
}
