use super::{Chain, Chains};
use crate::{parts::Digest, rogue::Forging};

impl Chains {
    /// Any chain that it holds or a new one, with its own signature added once or more.
    pub fn forge(&self, forging: &mut Forging<'_>) -> Chain {
        let mut value = forging.value();
        value.truncate(self.limit);
        let held = forging.pick(self.inbox.iter().chain(&self.extracted)).filter(|_| forging.bit());
        let mut chain = held.cloned().unwrap_or(Chain { value, signatures: Vec::new() });
        let vote = self.keys.vote(&self.statement(Digest::of_bytes(&chain.value)));
        let length = if forging.bit() { forging.near(self.round as u64) as usize } else { 0 };
        let length = length.max(chain.signatures.len() + 1);
        chain.signatures.resize(length, (self.keys.me().get(), vote));
        chain
    }
}
