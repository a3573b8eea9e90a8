use super::{Coded, CodedMessage};
use crate::rogue::Forging;

impl Coded {
    /// Its shards are some of one value's, and the rest of another's.
    pub(super) fn forged(&self, forging: &mut Forging<'_>) -> Option<CodedMessage> {
        let [first, second] = [[1; 60], [2; 60]].map(|value| self.echoes.encode(&value).1);
        let cut = if forging.strays { 1 } else { first.len() - 1 };
        let mixed = first[..cut].iter().chain(&second[cut..]).map(|shard| shard.data.clone());
        let (root, mut shards) = self.echoes.commit(mixed.collect());
        Some(match forging.below(4) {
            0 => CodedMessage::Ready(root),
            1 => CodedMessage::Echo(shards.swap_remove(self.opening.me.position())),
            _ => CodedMessage::Send(shards.swap_remove(forging.to.position())),
        })
    }
}
