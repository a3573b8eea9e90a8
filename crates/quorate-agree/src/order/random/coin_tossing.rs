use bytes::Bytes;
use quorate_coin::{CoinScheme, DhCoin};
use quorate_sharing::{Index, KeyShare, PublicKeySet};

use super::distribute;
use crate::{
    Error, Step,
    error::Verdict,
    keys::SharedKey,
    order::{
        Block, Event, Orderer,
        layer::{Layer, Reveal, layered},
    },
    parts::{Tag, Toss},
};

/// Gives every request [randomness](crate::order::Entry::randomness), over any orderer, for one
/// coin per block and one message delay.
///
/// 1. When a block and all before it are final, each party sends its share of a coin that is named
///    by the block's height.
/// 2. `t + 1` good shares give the coin, and a request's value is a hash of that and its position.
///
/// The coin depends on the key and the name alone, so all get the same and nobody can choose it. It
/// takes an honest party's share, so nobody knows it while the block can change. The honest
/// parties' shares are enough, so nobody can withhold it.
///
/// Zhao's CT-algorithm sends a share with each commit, which lets a faulty party see the value
/// while it can still have the request drawn again.
#[derive(Clone, Debug)]
pub struct CoinTossing<O, S: CoinScheme = DhCoin>(pub(crate) Layer<O, Tosser<S>>);

impl<O: Orderer, S: CoinScheme> CoinTossing<O, S> {
    /// The key must be shared `t + 1` of `n`, and serve no other purpose.
    pub fn new(orderer: O, public: &PublicKeySet<S>, share: KeyShare<S>) -> Result<Self, Error> {
        let keys = orderer.keys();
        let key = keys.shared("draw", keys.size().one_honest(), public, share)?;
        let tag = keys.tag("coin-tossing", &orderer.config().log);
        Ok(Self(Layer::new(orderer, Tosser { key, tag })))
    }
}

layered!(CoinTossing<O, S>, S: CoinScheme);

#[derive(Clone, Debug)]
pub(crate) struct Tosser<S: CoinScheme> {
    key: SharedKey<S>,
    tag: Tag,
}

impl<S: CoinScheme> Reveal for Tosser<S> {
    const NAME: &'static str = "coin-tossing";

    type Part = Toss<S>;

    fn begin(&self, block: &Block) -> Vec<(Toss<S>, Bytes)> {
        // Not the view: parties may commit one block in different views.
        let mut toss =
            Toss::new(self.tag.bind("block", (self.key.public.id().to_bytes(), block.height)));
        let share = toss.release(&self.key);
        vec![(toss, share)]
    }

    fn add(toss: &mut Toss<S>, from: Index, share: Bytes) -> Verdict {
        toss.add(from, share)
    }

    fn finish<M>(&self, toss: &mut Toss<S>, block: &mut Block, step: &mut Step<M, Event>) -> bool {
        toss.coin(step).map(|coin| distribute(coin.to_bytes(), block)).is_some()
    }
}
