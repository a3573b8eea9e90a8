//! Prints what large committees cost, and how combining grows with ten times the parties.

mod meter;

use meter::Samples;
use quorate::{
    files::{from_json, to_json},
    prelude::*,
};
use quorate_benches::{Benched, Committee, deal, seeded_rng};
use rand_chacha::ChaCha20Rng;

const SMALL: (usize, usize) = (667, 1000);
const LARGE: (usize, usize) = (6667, 10000);
const ROUNDS: usize = 9;

fn main() {
    report_bls::<BlsG1>();
    report_bls::<BlsG2>();
    report::<DhCoin>();
    match meter::peak_resident_kib() {
        Some(kib) => println!("peak resident memory: {:.1} MiB", kib as f64 / 1024.0),
        None => println!("peak resident memory: unknown"),
    }
}

fn report_bls<S: Benched + Bls>() {
    let committees = report::<S>();
    growth(&committees, "combine_unverified", Committee::quorum, Committee::combine_unverified);
}

fn report<S: Benched>() -> [Committee<S>; 2] {
    deal_and_load::<S>();
    let committees = [SMALL, LARGE].map(|(k, n)| Committee::new(k, n));
    growth(&committees, "collector", Committee::encoded_quorum, Committee::collect);
    committees
}

fn deal_and_load<S: Scheme>() {
    let ((k, n), rng) = (SMALL, &mut seeded_rng());
    let (mut dealing, mut loading) = (Samples::default(), Samples::default());
    for _ in 0..ROUNDS {
        let (public, _) = dealing.time(|| deal::<S>(k, n, rng));
        let json = to_json(&public);
        let loaded = loading.time(|| from_json::<PublicKeySet<S>>(&json));
        assert_eq!(loaded.expect("a valid file"), public);
    }
    println!("{} deal: {:.1} ms at {SMALL:?}", S::ID.name(), dealing.median_millis());
    println!("{} load: {:.1} ms at {SMALL:?}", S::ID.name(), loading.median_millis());
}

/// The two sizes take turns, so that a change in the machine's speed leaves their ratio alone.
fn growth<S: Benched, Input>(
    committees: &[Committee<S>; 2],
    name: &str,
    draw: fn(&Committee<S>, &mut ChaCha20Rng) -> Vec<Input>,
    run: fn(&Committee<S>, &[Input]) -> S::Output,
) {
    let rng = &mut seeded_rng();
    let expected = committees.each_ref().map(|committee| committee.combine(&committee.quorum(rng)));
    let mut samples = [Samples::default(), Samples::default()];
    for _ in 0..ROUNDS {
        for ((committee, samples), expected) in committees.iter().zip(&mut samples).zip(&expected) {
            let shares = draw(committee, rng);
            assert_eq!(&samples.time(|| run(committee, &shares)), expected);
        }
    }
    let [small, large] = samples.map(Samples::median_millis);
    println!(
        "{} {name}: {small:.1} ms at {SMALL:?}, {large:.1} ms at {LARGE:?}, ratio {:.1}",
        S::ID.name(),
        large / small
    );
}
