//! What the next epoch starts from.

use bytes::Bytes;
use quorate_client::{Committee, NodeError, internal::seat_of};
use serde::{Deserialize, Serialize};

use super::parties::find_shares;
use crate::{
    epoch::Epoch,
    membership::rules::{Attempt, Ceremonies},
    storage::{NodeConfig, NodeDir, directory::Handover},
};

/// The replicated state when an epoch ended, and the ceremonies that ended it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Package {
    pub state: Bytes,
    pub ceremonies: [Bytes; 5],
}

/// The next epoch, checked, before this node has looked for its shares.
pub(super) struct NextEpoch {
    pub committee: Committee,
    pub succession: Bytes,
    pub package: Bytes,
    pub ceremonies: Ceremonies,
}

impl NextEpoch {
    /// Every motion in a record is signed, and honest members confirm only the plans that their
    /// log gave. So a finished record proves itself.
    pub fn founded(epoch: &Epoch, attempt: &Attempt) -> Option<Self> {
        let (Epoch::Founding(charter), Some((members, keys))) = (epoch, attempt.result()) else {
            return None;
        };
        Some(Self {
            committee: charter.fulfil(members, keys).ok()?,
            succession: Bytes::new(),
            package: attempt.to_bytes().into(),
            ceremonies: attempt.ceremonies.clone()?,
        })
    }

    pub fn hand_over(
        self,
        config: &NodeConfig,
        directory: &NodeDir,
    ) -> Result<Handover, NodeError> {
        let Self { committee, succession, package, ceremonies } = self;
        let seat = seat_of(committee.members(), config.identity.public_key().as_bytes());
        let shares = find_shares(&ceremonies, seat, &directory.ceremony_keys()?);
        Ok(Handover { committee, succession, package, shares })
    }
}
