//! A charter can be replaced until it has been founded. Each has a journal of its own, which is
//! kept, so that going back to an earlier one forgets no vote.

use std::fs;

use quorate_client::{
    Charter, NodeError,
    internal::{invalid, seat_of},
};
use quorate_files::disk::{self, Access, AtPath, Existing};
use quorate_group::hex;

use super::{
    CHARTER, GROUP, NodeDir,
    epochs::{TRUST, new_seal},
};
use crate::storage::journal::Journal;

/// Holds the id of the charter that the founding's votes were cast for. Version 1 wrote none.
const VOTED_FOR: &str = "charter";

impl NodeDir {
    /// Installs a charter that lists this node, in place of any earlier one. When enough of its
    /// members run, they generate the keys. A node that is running changes over by itself.
    pub fn found(&self, charter: &Charter) -> Result<(), NodeError> {
        let identity = self.identity()?.public_key();
        let seat = seat_of(charter.members(), identity.as_bytes());
        let seat = seat.ok_or_else(|| invalid("this node's identity key is not in the charter"))?;
        if self.has(GROUP)? {
            return Err(invalid("this node has joined a committee already"));
        }
        self.check_cards(charter.members(), &charter.members()[seat.position()])?;

        if self.voted_for().is_none() {
            let id = match self.charter() {
                Ok(earlier) => earlier.id(),
                Err(_) if Journal::is_empty(&self.votes(None)) => charter.id(),
                // Its charter was deleted.
                Err(_) => [0; 32],
            };
            self.store(None, VOTED_FOR, &id)?;
        }
        Ok(disk::write(
            &self.0.join(CHARTER),
            &charter.to_json(),
            Access::Public,
            Existing::Replace,
        )?)
    }

    pub(crate) fn charter(&self) -> Result<Charter, NodeError> {
        Ok(disk::load(&self.0.join(CHARTER), Charter::from_document)?)
    }

    fn voted_for(&self) -> Option<[u8; 32]> {
        disk::read(&self.epoch_path(None).join(VOTED_FOR), 32).ok()?[..].try_into().ok()
    }

    /// Puts this charter's journal in place. Each step can be done again after a crash.
    pub(super) fn turn_to(&self, charter: &Charter) -> Result<(), NodeError> {
        let (folder, votes, id) = (self.epoch_path(None), self.votes(None), charter.id());
        let shelved = |id: &[u8; 32]| folder.join(format!("votes-{}", hex::encode(&id[..8])));
        match self.voted_for() {
            Some(earlier) if earlier != id => {
                if votes.exists() {
                    fs::rename(&votes, shelved(&earlier)).at(&votes)?;
                }
                Self::start_journal(&shelved(&id), &self.identity()?.public_key(), &new_seal())?;
                drop(fs::remove_file(folder.join(TRUST)));
                self.store(None, VOTED_FOR, &id)?;
            }
            None if votes.exists() => self.store(None, VOTED_FOR, &id)?,
            _ => {}
        }
        if shelved(&id).exists() {
            fs::rename(shelved(&id), &votes).at(&votes)?;
            disk::sync_directory(&folder)?;
        }
        Ok(())
    }
}
