//! Inputs for the benchmarks: dealt keys, every party's share, and random signer sets.

use quorate::{
    prelude::*,
    sharing::{Dealing, ShareScheme},
};
use rand::{SeedableRng, seq::index};
use rand_chacha::ChaCha20Rng;

/// The `(k, n)` that are measured: two thirds of each committee, as in Byzantine agreement.
pub const SIZES: [(usize, usize); 5] = [(3, 4), (11, 16), (43, 64), (171, 256), (667, 1000)];

/// The message that is signed, and the name of the coin.
pub const SUBJECT: &[u8] = b"thirty-two bytes, as in a digest";

/// A generator with a fixed seed, so that a benchmark can be repeated on the same inputs.
pub fn seeded_rng() -> ChaCha20Rng {
    ChaCha20Rng::seed_from_u64(1)
}

/// A fresh key.
pub fn deal<S: Scheme>(k: usize, n: usize, rng: &mut ChaCha20Rng) -> Dealing<S> {
    S::deal(k, n, rng).expect("a valid size")
}

/// `k` of the items, in random order. One fixed set would mislead: its cost depends on its indices.
pub fn random_quorum<T: Clone>(items: &[T], k: usize, rng: &mut ChaCha20Rng) -> Vec<T> {
    index::sample(rng, items.len(), k).iter().map(|party| items[party].clone()).collect()
}

/// Signatures and coins under one name, all on [`SUBJECT`].
pub trait Benched: ShareScheme<Output: PartialEq> {
    /// One party's share.
    fn contribute(key: &KeyShare<Self>) -> Share<Self>;

    /// An empty collector.
    fn open(public: &PublicKeySet<Self>) -> Collector<Self>;
}

macro_rules! benched {
    ($scheme:ident, $share:ident) => {
        impl Benched for $scheme {
            fn contribute(key: &KeyShare<Self>) -> Share<Self> {
                Self::$share(key, SUBJECT)
            }

            fn open(public: &PublicKeySet<Self>) -> Collector<Self> {
                Self::collector(public, SUBJECT)
            }
        }
    };
}

benched!(BlsG1, share);
benched!(BlsG2, share);
benched!(DhCoin, share);

/// A key set whose parties have all made their share.
#[derive(Debug)]
pub struct Committee<S: Benched> {
    /// The key set.
    pub public: PublicKeySet<S>,
    /// The shares, in the order of their indices.
    pub shares: Vec<Share<S>>,
}

impl<S: Benched> Committee<S> {
    /// Deals a key and makes all `n` shares.
    pub fn new(k: usize, n: usize) -> Self {
        let (public, keys) = deal::<S>(k, n, &mut seeded_rng());
        Self { public, shares: keys.iter().map(S::contribute).collect() }
    }

    /// The shares of `k` random parties.
    pub fn quorum(&self, rng: &mut ChaCha20Rng) -> Vec<Share<S>> {
        random_quorum(&self.shares, self.public.threshold().k(), rng)
    }

    /// [`Self::quorum`], as it would arrive from the network.
    pub fn encoded_quorum(&self, rng: &mut ChaCha20Rng) -> Vec<Vec<u8>> {
        self.quorum(rng).iter().map(Object::to_bytes).collect()
    }

    /// The verified result of decoded shares.
    pub fn combine(&self, shares: &[Share<S>]) -> S::Output {
        S::open(&self.public).combine(shares).expect("k honest shares combine").value
    }

    /// The verified result of encoded shares.
    pub fn collect(&self, shares: &[Vec<u8>]) -> S::Output {
        let mut collector = S::open(&self.public);
        for (sender, bytes) in shares.iter().enumerate() {
            assert!(collector.add_bytes(sender, bytes).is_empty(), "an honest share was rejected");
        }
        collector.output().expect("k honest shares combine").clone()
    }
}

impl<S: Benched + Bls> Committee<S> {
    /// The signature, with no check.
    pub fn combine_unverified(&self, shares: &[Share<S>]) -> S::Output {
        S::combine_unverified(&self.public, shares).expect("k honest shares combine")
    }
}
