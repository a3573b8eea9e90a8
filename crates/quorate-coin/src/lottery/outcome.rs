use alloc::vec::Vec;

use super::{LotteryError, Terms, terms::take};
use crate::Coin;

/// Terms and the coin that they got. It settles which places of the list win.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Outcome {
    terms: Terms,
    position: u64,
    coin: Coin,
}

impl Outcome {
    /// `position` is that of the request that first committed the terms.
    pub fn new(terms: Terms, position: u64, coin: Coin) -> Self {
        Self { terms, position, coin }
    }

    /// What was committed.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// Where the terms were first committed, in the committee's order of requests.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The randomness.
    pub fn coin(&self) -> Coin {
        self.coin
    }

    /// The winners' places in the list, from 0, in the order drawn.
    ///
    /// This holds only for a list with no [weights or rules](super::Entries::with_rules).
    pub fn places(&self) -> Vec<usize> {
        let label = [b"quorate/v1/lottery", &self.terms.to_bytes()[..]].concat();
        let places = self.coin.draws(label).sample(self.terms.pick(), self.terms.count() as u64);
        let places = places.expect("terms pick no more than their count");
        places.into_iter().map(|place| place as usize).collect()
    }

    /// The position (8 bytes, big-endian), the coin, and then the terms.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.position.to_be_bytes()[..], &self.coin.to_bytes(), &self.terms.to_bytes()].concat()
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, LotteryError> {
        let position = u64::from_be_bytes(take(&mut bytes)?);
        let coin = Coin::from_bytes(take(&mut bytes)?);
        Ok(Self { terms: Terms::from_bytes(bytes)?, position, coin })
    }
}
