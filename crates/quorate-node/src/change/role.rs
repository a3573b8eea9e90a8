//! One node's part in one attempt.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_dkg::Seat;

use super::{
    attempt::Attempt,
    ceremonies::Parties,
    list,
    motion::{Act, Motion, OwnCard},
};
use crate::{
    NodeDir, NodeError,
    directory::Standing,
    error::invalid,
    wire::{self, Digest},
};

/// For how long a member waits for everyone's fresh cards.
const GRACE: Duration = Duration::from_secs(if cfg!(test) { 0 } else { 5 });

pub(super) struct Role {
    pub attempt: Digest,
    since: Instant,
    cards: Option<Bytes>,
    /// Once the ceremonies have begun. `None` inside if this node has no key for them.
    parties: Option<Option<Parties>>,
    named: BTreeSet<Seat>,
}

impl Role {
    pub fn new(attempt: &Attempt) -> Self {
        let (cards, parties, named) = Default::default();
        Self { attempt: attempt.id, since: Instant::now(), cards, parties, named }
    }

    /// What the attempt lacks from this node.
    pub fn motions(
        &mut self,
        attempt: &Attempt,
        Standing { identity, era, shares, .. }: &Standing,
        directory: &NodeDir,
    ) -> Result<Vec<Bytes>, NodeError> {
        let me = *identity.public_key().as_bytes();
        let Some(card) = attempt.card_of(era, &me) else { return Ok(Vec::new()) };
        let Some(ceremonies) = &attempt.ceremonies else {
            if self.cards.is_none() {
                let keys = directory.fresh_ceremony_keys(era, &attempt.id)?;
                let cards = keys.map(|key| OwnCard::new(&key, &me));
                self.cards = Some(Act::Cards { attempt: attempt.id, cards }.sign(era, identity));
            }
            let may_start = era.seat_of(&me).is_some_and(|member| !attempt.has_start_of(member));
            let start = (may_start && self.since.elapsed() >= GRACE)
                .then(|| Act::Start { attempt: attempt.id }.sign(era, identity));
            let cards = self.cards.clone().filter(|_| !attempt.has_cards_of(&me));
            return Ok(cards.into_iter().chain(start).collect());
        };
        if self.parties.is_none() {
            let [erasable, _] = directory.fresh_ceremony_keys(era, &attempt.id)?;
            let late = list(attempt.lacking_cards(attempt.proposal.members()));
            (!late.is_empty()).then(|| {
                tracing::warn!("proposed members {late} are late, and keep their standing cards")
            });
            let key = directory.ceremony_keys()?.into_iter().find(|key| key.card() == card);
            let parties =
                key.map(|key| Parties::new(ceremonies, &key, (shares.as_ref(), &erasable)));
            self.parties = Some(parties.transpose().map_err(invalid)?);
        }
        let Some(Some(parties)) = &mut self.parties else { return Ok(Vec::new()) };
        let messages = parties.next_messages(ceremonies).into_iter();
        for cheater in parties.cheaters().filter(|&cheater| self.named.insert(cheater)) {
            match cheater {
                Seat::Dealer(index) => tracing::warn!("present member {index} dealt bad values"),
                Seat::Party(index) => {
                    tracing::warn!("proposed member {index} passed on bad values")
                }
            }
        }
        Ok(messages
            .map(|(slot, bytes)| wire::encode(&Motion::Ceremony(slot, bytes.into())).into())
            .collect())
    }
}
