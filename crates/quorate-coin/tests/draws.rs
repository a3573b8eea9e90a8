//! Draws are unbiased, and refuse the impossible.

use std::collections::HashMap;

use quorate_coin::{Coin, Draws, SampleError};
use quorate_group::rand_core::Rng;

fn draws() -> Draws {
    Coin::from_bytes([7; 32]).draws("test")
}

/// Pearson's statistic against `outcomes` equally likely values, over 6,000 trials.
fn chi_squared<T: Eq + std::hash::Hash>(
    outcomes: usize,
    mut trial: impl FnMut(&mut Draws) -> T,
) -> f64 {
    let (draws, mut counts) = (&mut draws(), HashMap::new());
    (0..6000).for_each(|_| *counts.entry(trial(draws)).or_insert(0.0) += 1.0);
    assert_eq!(counts.len(), outcomes);
    let expected = 6000.0 / outcomes as f64;
    counts.values().map(|count: &f64| (count - expected).powi(2) / expected).sum()
}

#[test]
fn draws_are_uniform() {
    // Exceeded by chance once in a thousand times at five degrees of freedom, and less below.
    const BOUND: f64 = 20.5;
    assert!(chi_squared(2, Draws::bit) < BOUND);
    assert!(chi_squared(6, |draws| draws.range(1..=6)) < BOUND);
    assert!(chi_squared(6, |draws| draws.sample(2, 3)) < BOUND);
    assert!(
        chi_squared(6, |draws| {
            let mut items = [1, 2, 3];
            draws.shuffle(&mut items);
            items
        }) < BOUND
    );
    // Three quarters of a word's range, where a bare remainder favours the first third.
    assert!(chi_squared(3, |draws| draws.range(0..=(3 << 62) - 1).unwrap() >> 62) < BOUND);
    assert!(chi_squared(3, |draws| (draws.next_u64() % (3 << 62)) >> 62) > BOUND);
}

#[test]
fn a_sample_is_the_start_of_a_shuffle() {
    for (count, population) in [(0, 0), (1, 1), (5, 5), (30, 40), (3, 1000)] {
        let mut items: Vec<u64> = (0..population).collect();
        draws().shuffle(&mut items);
        assert_eq!(draws().sample(count, population).unwrap(), items[..count]);
    }
}

#[test]
fn edges_work_and_impossible_draws_are_refused() {
    assert_eq!(draws().range(u64::MAX..=u64::MAX), Ok(u64::MAX));
    assert_eq!(draws().range(0..=u64::MAX), Ok(draws().next_u64()));
    assert_eq!(draws().range(std::ops::RangeInclusive::new(2, 1)), Err(SampleError::EmptyRange));
    assert_eq!(draws().sample(4, 3), Err(SampleError::SampleTooLarge { count: 4, population: 3 }));
    assert_ne!(draws().next_u64(), Coin::from_bytes([7; 32]).draws("other").next_u64());
}
