//! One node's part in one attempt.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_client::{
    NodeError,
    internal::{
        invalid,
        wire::{self, Digest},
    },
};
use quorate_dkg::{Card, Seat};

use super::parties::Parties;
use crate::{
    membership::{
        list,
        rules::{Act, Attempt, Ceremonies, Motion, OwnCard},
    },
    storage::{NodeConfig, NodeDir},
};

/// For how long a member waits for everyone's fresh cards.
const GRACE: Duration = Duration::from_secs(if cfg!(test) { 0 } else { 5 });

pub(crate) struct Participant {
    pub attempt: Digest,
    since: Instant,
    cards: Option<Bytes>,
    /// Once the ceremonies have begun. `None` inside if this node has no key for them.
    parties: Option<Option<Parties>>,
    named: BTreeSet<Seat>,
}

impl Participant {
    pub fn new(attempt: &Attempt) -> Self {
        let (cards, parties, named) = Default::default();
        Self { attempt: attempt.id, since: Instant::now(), cards, parties, named }
    }

    /// What the attempt lacks from this node.
    pub fn motions(
        &mut self,
        attempt: &Attempt,
        config: &NodeConfig,
        directory: &NodeDir,
    ) -> Result<Vec<Bytes>, NodeError> {
        let Some(card) = attempt.cards.of(config.identity.public_key().as_bytes()) else {
            return Ok(Vec::new());
        };
        let Some(ceremonies) = &attempt.ceremonies else {
            return self.announce(attempt, config, directory);
        };
        if self.parties.is_none() {
            self.parties = Some(join(attempt, (ceremonies, card), config, directory)?);
        }
        Ok(self.ceremony_messages(ceremonies))
    }

    fn announce(
        &mut self,
        attempt: &Attempt,
        NodeConfig { identity, epoch, .. }: &NodeConfig,
        directory: &NodeDir,
    ) -> Result<Vec<Bytes>, NodeError> {
        let me = *identity.public_key().as_bytes();
        if self.cards.is_none() {
            let keys = directory.fresh_ceremony_keys(epoch, &attempt.id)?;
            let cards = keys.map(|key| OwnCard::new(&key, &me));
            self.cards = Some(Act::Cards { attempt: attempt.id, cards }.sign(epoch, identity));
        }
        let cards = self.cards.clone().filter(|_| !attempt.cards.has_fresh(&me));

        let may_start =
            epoch.seat_of(&me).is_some_and(|member| !attempt.cards.has_start_of(member));
        let start = (may_start && self.since.elapsed() >= GRACE)
            .then(|| Act::Start { attempt: attempt.id }.sign(epoch, identity));
        Ok(cards.into_iter().chain(start).collect())
    }

    fn ceremony_messages(&mut self, ceremonies: &Ceremonies) -> Vec<Bytes> {
        let Some(Some(parties)) = &mut self.parties else { return Vec::new() };
        let messages = parties.next_messages(ceremonies).into_iter();
        for cheater in parties.cheaters().filter(|&cheater| self.named.insert(cheater)) {
            match cheater {
                Seat::Dealer(index) => tracing::warn!("present member {index} dealt bad values"),
                Seat::Party(index) => {
                    tracing::warn!("proposed member {index} passed on bad values")
                }
            }
        }
        messages
            .map(|(slot, bytes)| wire::encode(&Motion::Ceremony(slot, bytes.into())).into())
            .collect()
    }
}

/// `None` if this node has no key for the card.
fn join(
    attempt: &Attempt,
    (ceremonies, card): (&Ceremonies, Card),
    NodeConfig { epoch, shares, .. }: &NodeConfig,
    directory: &NodeDir,
) -> Result<Option<Parties>, NodeError> {
    let [erasable, _] = directory.fresh_ceremony_keys(epoch, &attempt.id)?;
    let late = list(attempt.cards.lacking(attempt.proposal.members()));
    if !late.is_empty() {
        tracing::warn!("proposed members {late} are late, and keep their standing cards");
    }
    let key = directory.ceremony_keys()?.into_iter().find(|key| key.card() == card);
    let parties = key.map(|key| Parties::new(ceremonies, &key, (shares.as_ref(), &erasable)));
    parties.transpose().map_err(invalid)
}
