use super::{Round, RoundMessage, Vector};
use crate::{
    Protocol,
    parts::Digest,
    rogue::{Forgery, Forging},
    wire,
};

impl Round {
    pub fn forge(&mut self, forging: &mut Forging<'_>) -> Option<RoundMessage> {
        Some(match (forging.forgery, forging.bit()) {
            // For a batch that it may not have spread.
            (Forgery::Block, _) => RoundMessage::Announce(Digest::of_bytes(&forging.batch())),
            // For a batch that it may not hold.
            (Forgery::Vote, true) => {
                let (owner, digest) = self.announced.iter().find(|(it, _)| *it == forging.to)?;
                RoundMessage::Acknowledge(self.keys.vote(&self.holding(owner, *digest)))
            }
            (Forgery::Proposal, _) if !self.agreement.has_input() => {
                let value = wire::encode(&self.any_vector(forging)?);
                RoundMessage::Agreement(self.agreement.vba.forge_proposal(value, forging)?)
            }
            _ => RoundMessage::Agreement(self.agreement.vba.forge(forging)?),
        })
    }

    /// Some of the certified batches, or all with one entry changed.
    fn any_vector(&self, forging: &mut Forging<'_>) -> Option<Vector> {
        let size = self.keys.size();
        (self.available.len() >= size.all_honest()).then_some(())?;
        let entries = self.available.iter();
        let entries = entries.map(|(owner, (digest, proof))| (owner.get(), *digest, proof.clone()));
        if forging.bit() {
            return Some(forging.some(entries));
        }
        let (mut vector, owner) = (Vec::from_iter(entries), forging.pick(size.parties())?.get());
        let certificate = vector.first()?.2.clone();
        vector.retain(|(other, ..)| *other != owner);
        vector.push((owner, Digest::of_bytes(&forging.value()), certificate));
        vector.sort_by_key(|(owner, ..)| *owner);
        Some(vector)
    }
}
