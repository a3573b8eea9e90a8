//! Splitting and reconstructing one scalar.

use std::hint::black_box;

use criterion::{BatchSize, Criterion};
use quorate::{
    group::{Scalar, Scalar25519, Secret, bls::BlsScalar},
    sharing::{Threshold, shamir},
};
use quorate_benches::{SIZES, random_quorum, seeded_rng};

fn main() {
    let criterion = &mut Criterion::default().sample_size(30).configure_from_args();
    bench::<BlsScalar>(criterion, "bls12-381");
    bench::<Scalar25519>(criterion, "curve25519");
    criterion.final_summary();
}

fn bench<F: Scalar>(criterion: &mut Criterion, field: &str) {
    let rng = &mut seeded_rng();
    let secret = Secret::new(F::sample(rng));
    for (k, n) in SIZES {
        let threshold = Threshold::new(k, n).expect("a valid size");
        criterion.bench_function(&format!("split/{field}/{k}-of-{n}"), |bencher| {
            bencher.iter(|| shamir::split(black_box(&secret), threshold, rng));
        });

        let shares = shamir::split(&secret, threshold, rng);
        criterion.bench_function(&format!("reconstruct/{field}/{k}-of-{n}"), |bencher| {
            bencher.iter_batched_ref(
                || random_quorum(&shares, k, rng),
                |quorum| shamir::reconstruct(quorum).expect("k honest shares reconstruct"),
                BatchSize::LargeInput,
            );
        });
    }
}
