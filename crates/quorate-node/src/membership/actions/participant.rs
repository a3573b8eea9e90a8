//! One node's part in one attempt.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use bytes::Bytes;
use quorate_client::{
    Member, NodeError,
    internal::{invalid, wire::Digest},
    system_rng,
};
use quorate_dkg::Seat;

use super::parties::Parties;
use crate::{
    membership::{
        list,
        rules::{Act, Attempt, Ceremonies, Motion, OwnCard, occasion},
    },
    storage::NodeConfig,
};

/// For how long a member waits for everyone's fresh cards.
const GRACE: Duration = Duration::from_secs(if cfg!(test) { 0 } else { 5 });

pub(crate) struct Participant {
    pub attempt: Digest,
    since: Instant,
    /// Its fresh cards and its word to start, once they are signed. `None` inside if it cannot sign.
    acts: Option<Option<[Bytes; 2]>>,
    /// The ceremonies' id, once they have begun. With `None`, this node has no key for them.
    parties: Option<(Digest, Option<Parties>)>,
    named: BTreeSet<Seat>,
}

impl Participant {
    pub fn new(attempt: &Attempt) -> Self {
        let (acts, parties, named) = Default::default();
        Self { attempt: attempt.id, since: Instant::now(), acts, parties, named }
    }

    /// What the attempt lacks from this node. Unless it `may_deal`, it only announces its cards.
    pub fn motions(
        &mut self,
        attempt: &Attempt,
        config: &NodeConfig,
        may_deal: bool,
    ) -> Result<Vec<Bytes>, NodeError> {
        let Some(me) = attempt.cards.participant(config.identity.public_key().as_bytes()) else {
            return Ok(Vec::new());
        };
        let can_sign_late = !attempt.cards.are_signed || config.epoch.committee().is_none();
        let is_heard = attempt.cards.has_fresh(me) || can_sign_late;
        match &attempt.ceremonies {
            Some(ceremonies) if is_heard && may_deal => {
                self.take_part(attempt, ceremonies, me, config)
            }
            Some(_) if is_heard => Ok(Vec::new()),
            _ => self.announce(attempt, me, config, may_deal),
        }
    }

    fn announce(
        &mut self,
        attempt: &Attempt,
        me: &Member,
        config: &NodeConfig,
        may_deal: bool,
    ) -> Result<Vec<Bytes>, NodeError> {
        if self.acts.is_none() {
            self.acts = Some(sign_acts(attempt, me, config)?);
        }
        let Some(Some([cards, start])) = self.acts.clone() else { return Ok(Vec::new()) };
        let has_waited = self.since.elapsed() >= GRACE && attempt.ceremonies.is_none();
        let is_awaited = config.seat().is_some_and(|seat| !attempt.cards.has_start_of(seat));
        let wanted =
            [(cards, !attempt.cards.has_fresh(me)), (start, has_waited && is_awaited && may_deal)];
        Ok(wanted.into_iter().filter_map(|(act, is_wanted)| is_wanted.then_some(act)).collect())
    }

    fn take_part(
        &mut self,
        attempt: &Attempt,
        ceremonies: &Ceremonies,
        me: &Member,
        config: &NodeConfig,
    ) -> Result<Vec<Bytes>, NodeError> {
        if self.parties.as_ref().is_none_or(|(id, _)| *id != ceremonies.id()) {
            self.parties = Some((ceremonies.id(), join(attempt, ceremonies, me, config)?));
        }
        let Some((_, Some(parties))) = &mut self.parties else { return Ok(Vec::new()) };
        let messages = parties.next_messages(ceremonies).into_iter();

        let barred = attempt.barred.iter().map(|&(_, dealer)| Seat::Dealer(dealer));
        for cheater in
            parties.cheaters().chain(barred).filter(|&cheater| self.named.insert(cheater))
        {
            match cheater {
                Seat::Dealer(index) => tracing::warn!("present member {index} dealt bad values"),
                Seat::Party(index) => {
                    tracing::warn!("proposed member {index} passed on bad values")
                }
            }
        }
        Ok(messages.map(|(slot, bytes)| Motion::Ceremony(slot, bytes.into()).to_bytes()).collect())
    }
}

/// `None` if it lacks the key of its card, as a copy from an earlier epoch does.
fn sign_acts(
    attempt: &Attempt,
    me: &Member,
    config: &NodeConfig,
) -> Result<Option<[Bytes; 2]>, NodeError> {
    let (NodeConfig { directory, identity, epoch, .. }, id) = (config, attempt.id);
    let fresh = |role| directory.fresh_key(epoch, &occasion(&id), role);
    let (owner, start) = (me.identity().as_bytes(), Act::Start { attempt: id });
    if !attempt.cards.are_signed {
        let cards = [fresh("now")?, fresh("next")?].map(|own| OwnCard::new(&own.key, owner));
        return Ok(Some(
            [Act::Cards { attempt: id, cards }, start].map(|act| act.sign(epoch, identity)),
        ));
    }

    let Some(key) = config.key_of(&me.card())? else { return Ok(None) };
    let now = OwnCard::new(&fresh("now")?.key.named(&occasion(&id)).map_err(invalid)?, owner);
    let next = fresh("next")?.standing(identity, epoch.committee(), &mut system_rng())?;
    let sign = |act: Act| Motion::countersign(&act.sign(epoch, identity), epoch, &key);
    Ok(sign(Act::SignedCards { attempt: id, now, next }).zip(sign(start)).map(Into::into))
}

/// `None` if this node has no key for its card in them.
fn join(
    attempt: &Attempt,
    ceremonies: &Ceremonies,
    me: &Member,
    config: &NodeConfig,
) -> Result<Option<Parties>, NodeError> {
    let late = list(attempt.cards.lacking(attempt.proposal.members()).map(|(index, _)| index));
    match (late.is_empty(), attempt.cards.are_signed) {
        (true, _) => {}
        (_, true) => {
            tracing::warn!("proposed members {late} are late, so their shares go to their reserves")
        }
        (_, false) => {
            tracing::warn!("proposed members {late} are late, and keep their standing cards")
        }
    }
    let erasable = config.directory.fresh_key(&config.epoch, &occasion(&attempt.id), "now")?.key;
    let card = attempt.cards.now(me);
    let key = match config.key_of(&card)? {
        None => config.directory.open_reserve(&card)?,
        key => key,
    };
    let parties =
        key.map(|key| Parties::new(ceremonies, &key, (config.shares.as_ref(), &erasable)));
    parties.transpose().map_err(invalid)
}
