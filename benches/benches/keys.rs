//! Dealing a key, and loading its public key set from JSON with every check.

use std::{cell::LazyCell, hint::black_box};

use criterion::Criterion;
use quorate::{
    files::{from_json, to_json},
    prelude::*,
};
use quorate_benches::{SIZES, deal, seeded_rng};

fn main() {
    let criterion = &mut Criterion::default().sample_size(10).configure_from_args();
    bench::<BlsG1>(criterion);
    bench::<BlsG2>(criterion);
    bench::<DhCoin>(criterion);
    criterion.final_summary();
}

fn bench<S: Scheme>(criterion: &mut Criterion) {
    let scheme = S::ID.name();
    for (k, n) in SIZES {
        let mut rng = seeded_rng();
        criterion.bench_function(&format!("deal/{scheme}/{k}-of-{n}"), |bencher| {
            bencher.iter(|| deal::<S>(k, n, &mut rng));
        });

        let json = LazyCell::new(|| to_json(&deal::<S>(k, n, &mut seeded_rng()).0));
        criterion.bench_function(&format!("load/{scheme}/{k}-of-{n}"), |bencher| {
            let json = json.as_slice();
            bencher.iter(|| from_json::<PublicKeySet<S>>(black_box(json)).expect("a valid file"));
        });
    }
}
