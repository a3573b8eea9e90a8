//! Whose calls a node takes. The orderer has the last word: this spares it the strangers.

use std::sync::Mutex;

use quorate_client::Proposal;

use super::{Membership, lock, rules::admissions::Keys};
use crate::storage::{NodeConfig, directory::Stamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Admission {
    In,
    /// This node's operator wants it in. Until its vote `is_counted`, the log cannot know that.
    Wanted {
        is_counted: bool,
    },
    Out,
}

#[derive(Debug)]
pub(super) struct Door {
    /// The group file's clients when the node started, which count until there is an agreed list.
    at_start: Keys,
    pub latest: Mutex<Wishes>,
}

#[derive(Debug)]
pub(super) struct Wishes {
    /// The group file's clients, and its stamp when they were read.
    pub clients: Keys,
    pub stamp: Option<Stamp>,
    pub is_counted: bool,
    /// Whether all members are known to agree on clients. Then the files no longer count, and the
    /// door stays shut until the list is in force.
    pub expects_list: bool,
}

impl Door {
    pub fn new(config @ NodeConfig { epoch, .. }: &NodeConfig) -> Self {
        let listed = epoch.committee().into_iter().flat_map(|it| it.clients());
        let at_start: Keys = listed.map(|key| *key.as_bytes()).collect();
        let are_signed =
            config.keys_rotate() || epoch.members().iter().all(|it| it.standing().is_some());
        let expects_list = are_signed && epoch.size().n() <= Proposal::MAX_MEMBERS;
        let wishes =
            Wishes { clients: at_start.clone(), stamp: None, is_counted: false, expects_list };
        Self { at_start, latest: wishes.into() }
    }
}

impl Membership {
    pub fn admission(&self, client: &[u8; 32]) -> Admission {
        let (agenda, wishes) = (self.agenda().unwrap_or_default(), lock(&self.door.latest));
        let list = agenda.admissions.list();
        let is_unread = || wishes.stamp != self.config.directory.stamp(&self.config.epoch);
        match list.or((!wishes.expects_list).then_some(&self.door.at_start)) {
            Some(list) if list.contains(client) => Admission::In,
            _ if self.config.epoch.size().n() > Proposal::MAX_MEMBERS => Admission::Out,
            _ if is_unread() => Admission::Wanted { is_counted: false },
            _ if wishes.clients.contains(client) => Admission::Wanted {
                is_counted: !wishes.expects_list || wishes.is_counted && list.is_some(),
            },
            _ => Admission::Out,
        }
    }
}
