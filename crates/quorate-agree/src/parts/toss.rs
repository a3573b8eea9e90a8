use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_coin::{Coin, CoinScheme, DhCoin};
use quorate_sharing::{Collector, Index, Object};

use super::Digest;
use crate::{
    Offence, Step,
    error::{Verdict, require},
    keys::SharedKey,
};

/// One toss of a threshold coin. No work is done on others' shares until this party's is out.
#[derive(Clone, Debug)]
pub(crate) struct Toss<S: CoinScheme = DhCoin> {
    name: Digest,
    /// A party's first share, until it goes to the collector.
    shares: BTreeMap<Index, Option<Bytes>>,
    collector: Option<Box<Collector<S>>>,
}

impl<S: CoinScheme> Toss<S> {
    const MAX_SHARE_LEN: usize = 192;

    pub fn new(name: Digest) -> Self {
        Self { name, shares: BTreeMap::new(), collector: None }
    }

    pub fn add(&mut self, from: Index, share: Bytes) -> Verdict {
        require(share.len() <= Self::MAX_SHARE_LEN, Offence::InvalidShare)?;
        self.shares.entry(from).or_insert(Some(share));
        Ok(())
    }

    pub fn is_released(&self) -> bool {
        self.collector.is_some()
    }

    /// This party's share, for all.
    pub fn release(&mut self, key: &SharedKey<S>) -> Bytes {
        self.collector = Some(Box::new(S::collector(&key.public, self.name.0)));
        S::share(&key.share, self.name.0).to_bytes().into()
    }

    /// The coin, once this party has released its share and enough good ones are in.
    pub fn coin<M, O>(&mut self, step: &mut Step<M, O>) -> Option<Coin> {
        let collector = self.collector.as_mut()?;
        #[cfg(test)]
        if !crate::repaired("coin-shares-are-checked") {
            return crate::traps::bare_coin::<S>(self.name, self.shares.values().flatten());
        }
        for (&from, share) in &mut self.shares {
            if collector.output().is_some() {
                break;
            }
            let Some(share) = share.take() else { continue };
            for rejection in collector.add_bytes(from.into(), &share) {
                // A faulty party may pass on an honest one's share before its owner does.
                if !matches!(rejection.reason, quorate_sharing::Error::RepeatedIndex(_))
                    && let Ok(party) = Index::new(rejection.sender)
                {
                    step.blame(party, Offence::InvalidShare);
                }
            }
        }
        collector.output().copied()
    }
}

impl Toss {
    /// [`Self::release`] for an agreement coin, which the step announces.
    pub fn release_in<M, O>(&mut self, key: &SharedKey<DhCoin>, step: &mut Step<M, O>) -> Bytes {
        step.coins.push(self.name.0);
        self.release(key)
    }
}
