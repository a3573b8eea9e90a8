use std::{path::PathBuf, time::Duration};

use quorate_agree::{Identity, Index};
use quorate_client::{Member, MemberKeys, NodeError, internal::seat_of};
use quorate_dkg::{Card, CeremonyKey};

use super::{
    NodeDir,
    directory::{Restarting, StoredHandover},
};
use crate::epoch::Epoch;

/// Who a node is in one epoch: its keys and its committee, checked to fit together.
#[derive(Debug)]
pub(crate) struct NodeConfig {
    pub directory: NodeDir,
    pub identity: Identity,
    pub epoch: Epoch,
    /// `None` at a founder, a newcomer, one that has left, and one that has lost them.
    pub shares: Option<MemberKeys>,
    pub handover: Option<StoredHandover>,
    /// If the members have given up this epoch's log, and keep another only to end the epoch.
    pub restart: Option<Restarting>,
    /// What signs for this node on its links and in the log: the key of its card where those
    /// [rotate](Self::keys_rotate), and otherwise its identity.
    pub voting_key: Identity,
    /// The members, known by their voting keys.
    pub voters: Vec<Member>,
}

impl NodeConfig {
    pub(super) fn new(
        directory: NodeDir,
        identity: Identity,
        epoch: Epoch,
        shares: Option<MemberKeys>,
        handover: Option<StoredHandover>,
    ) -> Self {
        let seed = shares.as_ref().filter(|it| it.keys_rotate).and_then(|it| it.card_seed.as_ref());
        let (voting_key, voters) = match seed.map(|seed| CeremonyKey::with_bare_card(seed.expose()))
        {
            Some(key) => (
                Identity::from_seed(&key.signing_seed()),
                epoch.members().iter().map(Member::as_voter).collect(),
            ),
            None => (identity.clone(), epoch.members().into()),
        };
        Self { directory, identity, epoch, shares, handover, restart: None, voting_key, voters }
    }

    /// Whether the epoch began with a ceremony of version 2. A node with no shares cannot tell.
    pub fn keys_rotate(&self) -> bool {
        self.shares.as_ref().is_some_and(|shares| shares.keys_rotate)
    }

    /// What the members must have in common to link.
    pub fn link_digest(&self) -> [u8; 16] {
        self.restart.as_ref().map_or(self.epoch.digest(), |it| it.proposal.id().as_chunks().0[0])
    }

    /// What requests are signed for.
    pub fn log_name(&self) -> Vec<u8> {
        self.restart.as_ref().map_or_else(|| self.epoch.log_name(), |it| it.proposal.id().into())
    }

    /// The directory of the journal.
    pub fn votes(&self) -> PathBuf {
        match &self.restart {
            Some(restart) => self.directory.restart_votes(&self.epoch, &restart.proposal),
            None => self.directory.votes(self.epoch.number()),
        }
    }

    /// After which a leader is suspected. Its work for a block grows with the committee, and a
    /// false alarm costs n² batches.
    pub fn timeout(&self) -> Duration {
        Duration::from_millis(500) * self.epoch.size().n().max(4) as u32
    }

    pub fn seat_of_voter(&self, key: &[u8; 32]) -> Option<Index> {
        seat_of(&self.voters, key)
    }

    /// This node, as the epoch lists it.
    pub fn member(&self) -> Option<&Member> {
        self.seat().map(|seat| &self.epoch.members()[seat.position()])
    }

    /// From its file, or from beside the shares if the journal is lost.
    pub fn key_of(&self, card: &Card) -> Result<Option<CeremonyKey>, NodeError> {
        let seed = self.shares.as_ref().and_then(|shares| shares.card_seed.as_ref());
        match seed.map(|seed| CeremonyKey::with_bare_card(seed.expose())) {
            Some(key) if key.card() == *card => Ok(Some(key)),
            _ => Ok(self.directory.key_of(card)?.map(|own| own.key)),
        }
    }

    pub fn seat(&self) -> Option<Index> {
        self.epoch.seat_of(self.identity.public_key().as_bytes())
    }

    pub fn has_links(&self) -> bool {
        self.shares.is_some() || self.epoch.committee().is_none()
    }

    /// In a word, and in a sentence.
    pub fn role(&self) -> (&'static str, &'static str) {
        match (&self.epoch, self.seat(), &self.shares) {
            (Epoch::Founding(_), ..) => ("founder", "this node's committee is generating its keys"),
            (_, _, Some(_)) => ("member", "this node is a member"),
            (_, Some(_), _) => (
                "without shares",
                "this node has no shares; `quorate node restore` and the others' approval bring them back",
            ),
            (_, None, _) => {
                ("outside", "this node is not a member: it has yet to join, or has left")
            }
        }
    }

    /// Whether its group file came by hand, so that its shares may be in a package it has not seen.
    pub fn awaits_handover(&self) -> bool {
        self.epoch.number() > Some(0) && self.shares.is_none() && self.handover.is_none()
    }
}
