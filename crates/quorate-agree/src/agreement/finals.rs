//! Putting off the certificates of `n` broadcasts, so that those that are needed are checked in
//! one batch, and the others never. To the broadcasts it is a delay in the network.

use std::{collections::BTreeMap, mem};

use quorate_sharing::Index;

use crate::{
    Keys,
    broadcast::{Vcbc, VcbcMessage},
    parts::{Certificate, Digest},
};

/// At most one final message from each sender.
#[derive(Clone, Debug, Default)]
pub(super) struct HeldFinals(BTreeMap<Index, (Digest, Certificate)>);

impl HeldFinals {
    /// Keeps the message if it is `sender`'s own final one, and gives back any other.
    pub fn hold(
        &mut self,
        keys: &Keys,
        sender: Index,
        from: Index,
        message: VcbcMessage,
    ) -> Option<VcbcMessage> {
        match message {
            VcbcMessage::Final(digest, certificate)
                if from == sender
                    && certificate.0.len() <= Certificate::max_len(keys)
                    && !self.0.contains_key(&sender) =>
            {
                self.0.insert(sender, (digest, certificate));
                None
            }
            other => Some(other),
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn release(&mut self, sender: Index) -> Option<VcbcMessage> {
        self.0.remove(&sender).map(|(digest, certificate)| VcbcMessage::Final(digest, certificate))
    }

    pub fn release_all(&mut self, keys: &Keys, broadcasts: &[Vcbc]) -> Vec<(Index, VcbcMessage)> {
        let held = mem::take(&mut self.0);
        let certified: Vec<_> = held
            .iter()
            .map(|(sender, (digest, proof))| {
                (broadcasts[sender.position()].statement(*digest), proof)
            })
            .collect();
        // Success is remembered. After a failure, each broadcast finds out about its own.
        let _ = keys.check_all(&certified);
        held.into_iter()
            .map(|(sender, (digest, proof))| (sender, VcbcMessage::Final(digest, proof)))
            .collect()
    }
}
