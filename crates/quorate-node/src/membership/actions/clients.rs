//! The operator's vote on clients: how its group file differs from the list that the log has.

use std::time::Instant;

use bytes::Bytes;
use quorate_client::{Committee, IdentityKey, NodeError, internal::invalid};

use super::POST_AGAIN;
use crate::{
    membership::{
        Membership, lock,
        rules::{Agenda, Motion, admissions::Keys},
    },
    storage::directory::Stamp,
};

#[derive(Default)]
pub(super) struct Clients {
    /// The file's stamp and the agreed list's edition, when the file was last read.
    read: Option<(Option<Stamp>, Option<u64>)>,
    /// Whether the file is of that edition. It is ahead while the node catches up.
    is_vote: bool,
    posted: Option<(Bytes, Instant)>,
}

fn keys_of(committee: &Committee) -> Keys {
    committee.clients().iter().map(|key| *key.as_bytes()).collect()
}

impl Clients {
    pub fn tick(&mut self, membership: &Membership, agenda: Option<&Agenda>, expects_list: bool) {
        let config = &membership.config;
        let admissions = agenda.map(|agenda| &agenda.admissions).filter(|it| it.list().is_some());
        let seen = (config.directory.stamp(&config.epoch), admissions.map(|it| it.edition));
        if self.read.replace(seen) != Some(seen) {
            let outcome = Self::read(membership, agenda);
            membership.progress().file_error = outcome.as_ref().err().map(|error| match error {
                NodeError::File { cause, .. } => cause.to_string(),
                other => other.to_string(),
            });
            self.is_vote = outcome.unwrap_or(false);
        }

        let mut wishes = lock(&membership.door.latest);
        (wishes.stamp, wishes.expects_list) = (seen.0, expects_list);
        let (Some(agenda), Some(me), true) = (agenda, config.seat(), self.is_vote) else { return };
        let vote = agenda.admissions.vote_for(me, &wishes.clients);
        wishes.is_counted = vote.is_none();
        drop(wishes);

        let motion = vote
            .filter(|_| agenda.takes_votes(&config.epoch))
            .map(|it| Motion::Clients(it).to_bytes());
        self.posted.take_if(|(posted, at)| {
            Some(&*posted) != motion.as_ref() || at.elapsed() >= POST_AGAIN
        });
        if let (Some(motion), None) = (motion, &self.posted) {
            membership.submit(&motion);
            self.posted = Some((motion, Instant::now()));
        }
    }

    /// Has the file follow the agreed list, and takes its clients. Says whether they are a vote.
    fn read(membership: &Membership, agenda: Option<&Agenda>) -> Result<bool, NodeError> {
        let config = &membership.config;
        let (Some(own), Some(agenda)) = (config.epoch.committee(), agenda) else {
            return config.directory.committee().map(|_| false);
        };
        let (list, edition) = (agenda.admissions.list(), (own.epoch(), agenda.admissions.edition));
        let file = config.directory.edit_committee(|file| {
            let is_behind = file.chain() == own.chain() && file.edition() < Some(edition);
            // A restart has lost the list, and the files make the next.
            let is_lost =
                list.is_none() && file.edition().is_some_and(|(epoch, _)| epoch < own.epoch());
            if is_behind && (list.is_some() || is_lost) {
                let keys = |list: &Keys| {
                    list.iter().filter_map(|it| IdentityKey::from_bytes(it).ok()).collect()
                };
                file.follow_clients(list.map(|list| (edition, keys(list))));
                return true;
            }
            false
        })?;
        if file.chain() != own.chain() {
            return Err(invalid("it is now another committee's"));
        }
        lock(&membership.door.latest).clients = keys_of(&file);
        Ok(file.edition() == list.map(|_| edition))
    }
}
