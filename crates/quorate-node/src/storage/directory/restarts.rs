//! That a node has given up its epoch's log. Once this is on disk, it never votes there again.

use std::path::PathBuf;

use bytes::Bytes;
use quorate_client::{
    NodeError, Proposal,
    internal::{Terms, api::report::MAX_LEN, wire},
};
use quorate_files::disk::{self, Access, AtPath, Existing};
use quorate_group::hex;

use super::{
    NodeDir,
    epochs::{DAMAGED, VERSION, new_seal},
};
use crate::{epoch::Epoch, storage::page::Head};

const RESTART: &str = "restart";
const JOURNAL_NUMBER: &str = "journal-number";

#[derive(Clone, Debug)]
pub(crate) struct Restarting {
    pub proposal: Proposal,
    /// Those of `n - t` members, for the others to see.
    pub approvals: Vec<Bytes>,
    /// Where this node's own log ended.
    pub own: Head,
}

impl Restarting {
    /// Where the log is to go on.
    pub fn head(&self) -> Head {
        let head = |it: &quorate_client::internal::Restart| Head {
            position: it.position,
            digest: it.page,
        };
        self.proposal.restart().map(head).unwrap_or_default()
    }

    fn to_bytes(&self) -> Vec<u8> {
        let body = wire::encode(&(self.proposal.terms(), &self.approvals, self.own));
        [&[VERSION][..], &wire::hash("restart", &[&body]), &body].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (sum, body) = bytes.strip_prefix(&[VERSION])?.split_first_chunk()?;
        let (terms, approvals, own): (Terms, _, _) = wire::decode(body)?;
        (*sum == wire::hash("restart", &[body])).then(|| Self {
            proposal: Proposal::from_terms(terms),
            approvals,
            own,
        })
    }
}

impl NodeDir {
    pub(crate) fn restart_votes(&self, epoch: &Epoch, proposal: &Proposal) -> PathBuf {
        self.epoch_path(epoch.number())
            .join(format!("restart-{}", hex::encode(&proposal.id()[..8])))
    }

    pub(super) fn restarting(&self, epoch: &Epoch) -> Result<Option<Restarting>, NodeError> {
        let path = self.epoch_path(epoch.number()).join(RESTART);
        let read =
            || Ok(Restarting::from_bytes(&disk::read(&path, MAX_LEN)?).ok_or(DAMAGED).at(&path)?);
        path.try_exists().at(&path)?.then(read).transpose()
    }

    /// It is lost with the journal. A restart names it, so that a node that may have voted there and
    /// forgotten it does not vote again.
    pub(crate) fn journal_number(&self, epoch: &Epoch) -> Result<u32, NodeError> {
        let path = self.epoch_path(epoch.number()).join(JOURNAL_NUMBER);
        if !path.exists() {
            self.make_epoch_path(epoch.number())?;
            // Another thread may come first.
            drop(disk::write(&path, &new_seal()[..4], Access::Public, Existing::Refuse));
        }
        Ok(u32::from_be_bytes(disk::read(&path, 4)?[..].try_into().map_err(|_| DAMAGED).at(&path)?))
    }

    pub(crate) fn enter_restart(
        &self,
        epoch: &Epoch,
        restart: &Restarting,
    ) -> Result<(), NodeError> {
        let number = self.journal_number(epoch)?;
        if restart.proposal.restart().is_some_and(|it| it.journals.contains(&number)) {
            let votes = self.restart_votes(epoch, &restart.proposal);
            Self::start_journal(&votes, &self.identity()?.public_key(), &new_seal())?;
        }
        self.store(epoch.number(), RESTART, &restart.to_bytes())
    }
}
