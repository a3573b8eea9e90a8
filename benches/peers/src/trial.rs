//! The random choices of one run, which every library is given alike.

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};

/// A generator with a fixed seed, so that a benchmark can be repeated on the same inputs.
pub fn seeded_rng() -> StdRng {
    StdRng::seed_from_u64(1)
}

pub struct Trial {
    /// `k + 1` different parties, numbered from zero, in the order that their shares arrive.
    pub arrivals: Vec<usize>,
    /// Which of the first `k` arrivals is wrong, in the ops that have a wrong one.
    pub culprit: usize,
}

impl Trial {
    pub fn random(k: usize, n: usize, rng: &mut StdRng) -> Self {
        let mut arrivals: Vec<_> = (0..n).collect();
        arrivals.shuffle(rng);
        arrivals.truncate(k + 1);
        Self { arrivals, culprit: rng.random_range(0..k) }
    }

    /// The items of the first `k` parties to arrive, given every party's.
    pub fn quorum<T: Clone>(&self, items: &[T]) -> Vec<T> {
        let k = self.arrivals.len() - 1;
        self.arrivals[..k].iter().map(|&party| items[party].clone()).collect()
    }
}
