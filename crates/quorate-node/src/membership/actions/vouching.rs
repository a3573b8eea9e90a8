//! Which cards their members have signed: telling the log, and acting on nothing else.

use bytes::Bytes;
use quorate_client::{
    Member, NodeError,
    internal::{Standing, wire::Digest},
    system_rng,
};

use crate::{
    membership::{
        Membership,
        hello::Sighting,
        list, lock,
        rules::{Attempt, Motion, best, occasion},
    },
    storage::NodeConfig,
};

const SETTLED_ON_VERSION_1: &str = "this node deals nothing, as the founding has begun with the ceremony of \
    version 1: found anew with every member's signed card, or run `quorate node trust-unsigned-cards`";

#[derive(Default)]
pub(in crate::membership) struct Vouching {
    /// Verified, and at most a few for each member.
    known: Vec<Standing>,
    /// Those that members have shown outside the log, one each. They count once they make the set whole.
    shown: Vec<Standing>,
    /// This node's own, once it has been looked for.
    own: Option<Option<Standing>>,
    /// The approval with which the files were last read.
    read_at: Option<Option<Bytes>>,
    /// The attempt, and the cards in this node's name there, that were last found to be its own.
    checked: Option<(Digest, bool, Option<Standing>)>,
}

impl Vouching {
    /// Takes in the node's files and the log's greetings.
    pub fn update(&mut self, membership: &Membership, approval: Option<&Bytes>) {
        let NodeConfig { directory, epoch, .. } = &*membership.config;
        let mut offered = membership.greetings();
        if self.read_at.as_ref().is_none_or(|read_at| read_at.as_ref() != approval) {
            self.read_at = Some(approval.cloned());
            offered.extend(directory.standings(epoch));
        }
        for standing in offered {
            if !self.known.contains(&standing) && standing.verify().is_some() {
                self.known.push(standing);
            }
        }
    }

    /// Shows the others this node's signed card, and takes theirs, until the log has them all.
    pub fn exchange(&mut self, membership: &Membership) -> Result<(), NodeError> {
        let config = &membership.config;
        let own = if config.shares.is_none() || config.keys_rotate() {
            None
        } else {
            self.own(config)?.cloned()
        };
        // Whoever has all can move the committee on, so none is shown while a member may run version 1.
        let is_fresh = |it: &&Sighting| it.at.elapsed() < 2 * config.timeout();
        let answering = lock(&membership.sightings).values().filter(is_fresh).count();
        if answering + 1 == config.epoch.size().n() || self.are_all_signed(config) {
            lock(&membership.announced).0.clone_from(&own);
        }
        if own.is_none() || self.are_all_signed(config) {
            return Ok(());
        }
        let others: Vec<_> = lock(&membership.sightings)
            .values()
            .filter_map(|it| it.hello.standing.clone())
            .collect();
        let members = config.epoch.members();
        for standing in others.into_iter().chain(own) {
            let is_new = self.shown.iter().all(|known| known.owner != standing.owner);
            if is_new && members.iter().any(|it| standing.is_of(it)) && standing.verify().is_some()
            {
                self.shown.push(standing);
            }
        }
        if members.iter().all(|member| self.is_signed(member) || self.has_shown(member)) {
            self.known.append(&mut self.shown);
        }
        Ok(())
    }

    fn has_shown(&self, member: &Member) -> bool {
        self.shown.iter().any(|standing| standing.is_of(member))
    }

    /// Then none runs version 1.
    pub fn are_all_signed(&self, config: &NodeConfig) -> bool {
        config.epoch.members().iter().all(|member| self.is_signed(member))
    }

    fn is_signed(&self, member: &Member) -> bool {
        self.known.iter().any(|standing| standing.is_of(member))
    }

    fn own(&mut self, config: &NodeConfig) -> Result<Option<&Standing>, NodeError> {
        if self.own.is_none() {
            let key = config
                .member()
                .map(|me| config.directory.key_of(&me.card()))
                .transpose()?
                .flatten();
            let standing = key.map(|key| {
                key.standing(&config.identity, config.epoch.committee(), &mut system_rng())
            });
            self.own = Some(standing.transpose()?);
        }
        Ok(self.own.as_ref().and_then(Option::as_ref))
    }

    /// What the log may lack. Nothing is said while nothing changes and some member runs version 1, so
    /// that the others can still go back to it. But one that has come back needs a new reserve at once.
    pub fn motions(
        &mut self,
        membership: &Membership,
        attempt: Option<&Attempt>,
        has_approved: bool,
    ) -> Result<Vec<Bytes>, NodeError> {
        let config = &membership.config;
        let has_returned =
            config.keys_rotate() && config.member().is_some_and(|me| !self.is_signed(me));
        let mut lists = Vec::new();
        if has_returned || attempt.is_some_and(|attempt| !attempt.cards.are_signed) {
            lists.extend(self.own(config)?.map(|own| vec![own.clone()]));
        }
        let can_upgrade =
            membership.agenda().is_some_and(|it| !it.is_upgraded()) && self.are_all_signed(config);
        if membership.is_voting() && (has_approved || attempt.is_some() || can_upgrade) {
            let proposed = attempt.iter().flat_map(|attempt| attempt.proposal.members());
            let others = proposed
                .filter(|it| config.epoch.members().iter().all(|old| old.card() != it.card()));
            let members = config.epoch.members().iter().chain(others);
            lists.push(
                members.filter_map(|member| best(&self.known, member, None)).cloned().collect(),
            );
        }
        Ok(lists.into_iter().map(|list| Motion::Standings(list).to_bytes()).collect())
    }

    /// Whether an attempt of version 1 is about to start again, or might once this node is heard.
    pub fn awaits_upgrade(&self, membership: &Membership, attempt: &Attempt) -> bool {
        let is_unheard = |own: &Standing| membership.is_voting() && !self.known.contains(own);
        let are_all_signed = self.are_all_signed(&membership.config);
        !attempt.cards.are_signed
            && !attempt.is_settled(&membership.config.epoch)
            && (are_all_signed || self.own.iter().flatten().any(is_unheard))
    }

    /// Why this node deals nothing in an attempt of version 1.
    pub fn objection(
        &self,
        NodeConfig { directory, epoch, .. }: &NodeConfig,
        attempt: &Attempt,
    ) -> Option<String> {
        if attempt.cards.are_signed || directory.trusts_unsigned_cards(epoch) {
            return None;
        }
        // Whoever wrote the charter could strip it, and so choose the weaker ceremony.
        let is_new = epoch.committee().is_none()
            && directory.member().is_ok_and(|me| me.standing().is_some());
        if is_new && attempt.is_settled(epoch) {
            return Some(SETTLED_ON_VERSION_1.into());
        }
        let members = (1..).zip(attempt.proposal.members());
        let unsigned = members
            .filter(|(_, it)| !self.is_signed(it) && (is_new || !attempt.cards.has_fresh(it)));
        let unsigned = list(unsigned.map(|(index, _)| index));
        (!unsigned.is_empty()).then(|| {
            format!(
                "this node deals nothing while it has no signed card of members {unsigned}: start them with \
                the present version, or run `quorate node trust-unsigned-cards`"
            )
        })
    }

    /// The present members that keep the committee at the ceremony of version 1.
    pub fn laggards(&self, config: &NodeConfig) -> String {
        list(
            (1..)
                .zip(config.epoch.members())
                .filter(|(_, it)| !self.is_signed(it) && !self.has_shown(it))
                .map(|(index, _)| index),
        )
    }

    /// Raises an alarm if the attempt has a card in this node's name that it did not make.
    pub fn check_own_cards(
        &mut self,
        config: &NodeConfig,
        attempt: &Attempt,
    ) -> Result<(), NodeError> {
        let (cards, directory) = (&attempt.cards, &config.directory);
        let Some(me) = cards.participant(config.identity.public_key().as_bytes()) else {
            return Ok(());
        };
        let seen = Some((attempt.id, cards.has_fresh(me), cards.standing(me).cloned()));
        if self.checked == seen {
            return Ok(());
        }
        self.checked = seen;

        let is_restored = config.member().map(Member::card) != Some(me.card());
        let mut foreign = (is_restored && config.key_of(&me.card())?.is_none()).then(|| me.card());
        if cards.has_fresh(me) {
            for (card, role) in [(cards.now(me), "now"), (cards.next(me), "next")] {
                let own = directory.fresh_key(&config.epoch, &occasion(&attempt.id), role)?;
                foreign = foreign.or((own.key.card() != card).then_some(card));
            }
        }
        let own = directory.key_of(&me.card())?.map(|key| key.reserve()).transpose()?.flatten();
        if let (Some(own), Some(listed)) = (own, cards.standing(me).filter(|it| it.is_of(me))) {
            foreign = foreign.or(listed
                .verify()
                .filter(|_| *listed != own.standing)
                .map(|[_, reserve]| reserve));
        }
        let Some(card) = foreign else { return Ok(()) };
        directory.raise_alarm(&format!(
            "the card {} has appeared in this member's name, and this node did not make it: someone else \
            has its keys; run `quorate node restore`, and have the others approve the new card",
            card.fingerprint()
        ))
    }
}
