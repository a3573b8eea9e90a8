//! Randomness for replicated applications, after Zhao: each request gets a value that is the same
//! at all parties, and that nobody knows before the request's place is final.

mod coin_tossing;
pub(crate) mod contributions;

pub use coin_tossing::CoinTossing;
pub use contributions::SealedContributions;
use quorate_coin::Coin;
use quorate_group::Transcript;

use super::Block;

/// Gives each request of a block its own value.
pub(crate) fn distribute(seed: [u8; 32], block: &mut Block) {
    for entry in &mut block.entries {
        let hash =
            Transcript::new("request-randomness").field(seed).field(entry.position.to_be_bytes());
        entry.randomness = Some(Coin::from_bytes(hash.digest()));
    }
}
