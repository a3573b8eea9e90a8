//! Leaving the fast lane, and agreeing on where its chain ends.

mod rogue;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::{
    EpochStep,
    lane::{Lane, Link},
};
use crate::{
    Keys, Message, Step, Summary,
    agreement::VbaMessage,
    equivocation::Kind,
    error::Verdict,
    order::{
        abc::journal::Journaled,
        ledger::Ledger,
        promise::{Promise, Purpose},
    },
    parts::{Count, Statement, Tag, Tally, Vote},
    repaired, wire,
};

/// What `n - t` parties signed as their highest slots, and the link for the highest of those.
pub(crate) type Paces = (Vec<(u16, u64, Vote)>, Link);

#[derive(Clone, Debug)]
pub(crate) struct Pace {
    keys: Keys,
    tag: Tag,
    /// The height of the epoch's end.
    height: u64,
    has_complained: bool,
    complaints: Count<()>,
    paces: Tally<Link>,
    pub agreement: Journaled,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum PaceMessage {
    Complain,
    /// The sender votes no more in this lane, and this is its highest link.
    Pace(Link, Vote),
    Agreement(VbaMessage),
}

pub(crate) fn statement(tag: &Tag, slot: u64) -> Statement {
    Statement::signed(tag.bind("pace", slot), 1)
}

fn is_valid(keys: &Keys, tag: &Tag, value: &[u8]) -> bool {
    let Ok((paces, link)) = wire::decode::<Paces>(value) else { return false };
    let is_signed = |(party, slot, vote): &(u16, u64, Vote)| {
        keys.size()
            .party(*party)
            .and_then(|party| keys.check_vote(party, &statement(tag, *slot), vote))
            .is_ok()
    };
    (paces.len() == keys.size().all_honest() || !repaired("n-minus-t-paces"))
        && paces.is_sorted_by(|a, b| a.0 < b.0)
        && paces.iter().map(|(_, slot, _)| *slot).max() == Some(link.slot)
        && paces.iter().all(is_signed)
        && link.check(keys, tag).is_ok()
}

impl Pace {
    pub fn new(ledger: &Ledger, lane: &Lane, height: u64) -> Self {
        let (keys, tag) = (ledger.keys.clone(), lane.tag);
        let accepts = move |value: &[u8]| is_valid(&keys, &tag, value);
        Self {
            keys: ledger.keys.clone(),
            tag,
            height,
            has_complained: false,
            complaints: Count::default(),
            paces: Tally::default(),
            agreement: Journaled::new(ledger, Purpose::Pace, height, tag, accepts),
        }
    }

    pub fn has_complaints(&self) -> bool {
        self.complaints.len() > 0
    }

    /// Asks to leave the lane. This party goes on voting until enough others ask too.
    pub fn complain(&mut self, step: &mut EpochStep) {
        if !core::mem::replace(&mut self.has_complained, true) {
            step.broadcast(PaceMessage::Complain);
        }
    }

    pub fn receive(
        &mut self,
        from: Index,
        message: PaceMessage,
        lane: &mut Lane,
        ledger: &Ledger,
        step: &mut EpochStep,
    ) -> Verdict {
        let size = self.keys.size();
        match message {
            PaceMessage::Complain => {
                let complaints = self.complaints.add(from, ())?;
                if complaints >= size.one_honest() && repaired("echo-complaints") {
                    self.complain(step);
                }
                if complaints >= size.honest_majority() && !lane.is_abandoned {
                    let link = lane.highest.clone();
                    Promise::make(&ledger.config, self.height, step, || {
                        Promise::Abandoned(link.clone())
                    });
                    self.abandon(link, lane, step);
                }
            }
            PaceMessage::Pace(link, vote) => {
                link.check(&self.keys, &self.tag)?;
                lane.learn(link.clone(), ledger, step);
                let of = (&self.keys, self.tag, Kind::Pace);
                self.paces.expose(of, (from, &link, &vote), |link| link.slot, step);
                self.paces.add(from, link.clone(), statement(&self.tag, link.slot), vote)?;
                if !self.agreement.has_input()
                    && let Some(paces) = self.proposal(step)
                {
                    let inner = self.agreement.input(wire::encode(&paces), &ledger.config);
                    Self::conclude(inner, lane, step);
                }
            }
            PaceMessage::Agreement(message) => {
                let inner = self.agreement.message(from, message, &ledger.config);
                Self::conclude(inner, lane, step);
            }
        }
        Ok(())
    }

    fn abandon(&mut self, link: Link, lane: &mut Lane, step: &mut EpochStep) {
        lane.is_abandoned = true;
        self.complain(step);
        let vote = self.keys.vote(&statement(&self.tag, link.slot));
        step.broadcast(PaceMessage::Pace(link, vote));
    }

    fn proposal(&mut self, step: &mut EpochStep) -> Option<Paces> {
        let mut first = self.paces.first(&self.keys, self.keys.size().all_honest(), step)?;
        first.sort_by_key(|pace| pace.from);
        let highest = first.iter().map(|pace| &pace.value).max_by_key(|link| link.slot)?.clone();
        Some((
            first
                .iter()
                .map(|pace| (pace.from.get(), pace.value.slot, pace.vote.clone()))
                .collect(),
            highest,
        ))
    }

    fn conclude(inner: Step<VbaMessage, Bytes>, lane: &mut Lane, step: &mut EpochStep) {
        for value in step.absorb(inner, |message| PaceMessage::Agreement(message).into()) {
            wire::decode(&value).into_iter().for_each(|(_, link): Paces| lane.end_at(&link));
        }
    }

    pub fn replay<'a>(
        &mut self,
        promises: impl Iterator<Item = &'a Promise> + Clone,
        lane: &mut Lane,
        ledger: &Ledger,
        step: &mut EpochStep,
    ) -> Option<()> {
        for promise in promises.clone() {
            if let Promise::Abandoned(link) = promise {
                self.abandon(link.clone(), lane, step);
            }
        }
        Self::conclude(self.agreement.replay(promises, &ledger.config)?, lane, step);
        Some(())
    }
}

impl PaceMessage {
    pub(super) fn is_decision(&self) -> bool {
        matches!(self, Self::Agreement(VbaMessage::Decide(..)))
    }

    pub(super) fn decision_in(promise: &Promise) -> Option<Self> {
        Journaled::decision_in(Purpose::Pace, promise).map(Self::Agreement)
    }
}

impl Message for PaceMessage {
    fn summary(&self) -> Summary {
        match self {
            Self::Complain => Summary::new("complain"),
            Self::Pace(..) => Summary::new("pace"),
            Self::Agreement(message) => message.summary(),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::{Size, parts::Certificate};

    #[test]
    fn an_end_is_the_proven_highest_of_different_parties_signed_paces() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let keys = Keys::deal(Size::of(4).unwrap(), rng).unwrap();
        let (tag, root) = (keys[0].tag("epoch", b""), Link::empty());
        let voted = Link::statement(&keys[0], &tag, 1, root.digest);
        let votes: Vec<_> = keys[..3].iter().map(|keys| keys.vote(&voted)).collect();
        let certificate = Certificate::list(keys.iter().map(Keys::me).zip(&votes).collect());
        let first = Link { slot: 1, certificate, ..Link::empty() };

        // Parties 1 and 2 are at slot 0. The third pace varies.
        let accepts = |party: u16, signer: usize, link: &Link| {
            let pace = |party, signer: usize, slot| {
                (party, slot, keys[signer - 1].vote(&statement(&tag, slot)))
            };
            let paces = vec![pace(1, 1, 0), pace(2, 2, 0), pace(party, signer, 1)];
            is_valid(&keys[0], &tag, &wire::encode(&(paces, link.clone())))
        };
        assert!(accepts(3, 3, &first));
        assert!(!accepts(2, 2, &first));
        assert!(!accepts(3, 4, &first));
        assert!(!accepts(3, 3, &root));
        assert!(!accepts(3, 3, &Link { slot: 1, ..root }));
    }
}
