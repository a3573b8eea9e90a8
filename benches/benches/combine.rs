//! From `k` shares to a signature or a coin.

use std::cell::LazyCell;

use criterion::{BatchSize, Criterion};
use quorate::prelude::*;
use quorate_benches::{Benched, Committee, SIZES, seeded_rng};
use rand_chacha::ChaCha20Rng;

fn main() {
    let criterion = &mut Criterion::default().sample_size(30).configure_from_args();

    bench::<BlsG1, _>(criterion, "unverified", Committee::quorum, Committee::combine_unverified);
    bench::<BlsG2, _>(criterion, "unverified", Committee::quorum, Committee::combine_unverified);
    verified::<BlsG1>(criterion);
    verified::<BlsG2>(criterion);
    verified::<DhCoin>(criterion);

    criterion.final_summary();
}

fn verified<S: Benched>(criterion: &mut Criterion) {
    bench::<S, _>(criterion, "combine", Committee::quorum, Committee::combine);
    bench::<S, _>(criterion, "robust", Committee::encoded_quorum, Committee::collect);
}

fn bench<S: Benched, Input>(
    criterion: &mut Criterion,
    name: &str,
    draw: fn(&Committee<S>, &mut ChaCha20Rng) -> Vec<Input>,
    run: fn(&Committee<S>, &[Input]) -> S::Output,
) {
    let mut group = criterion.benchmark_group(format!("{name}/{}", S::ID.name()));
    for (k, n) in SIZES {
        // Lazy, so that a size that is filtered out costs nothing.
        let committee = LazyCell::new(|| Committee::new(k, n));
        let mut rng = seeded_rng();
        group.bench_function(format!("{k}-of-{n}"), |bencher| {
            let committee = &*committee;
            bencher.iter_batched_ref(
                || draw(committee, &mut rng),
                |shares| run(committee, shares),
                BatchSize::LargeInput,
            );
        });
    }
}
