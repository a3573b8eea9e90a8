//! Our own alternatives against each other: the two coins, and the two kinds of certificate.

use quorate::prelude::*;
use rand::seq::SliceRandom;

use super::abc::{self, Certificates, Requests};
use crate::{
    harness::{assert_one_thread, median, thread_time},
    trial::seeded_rng,
};

const TOSSES: u64 = 41;

/// `k`, `n`, and how many rounds each kind of certificate runs.
const SIZES: [(usize, usize, usize); 3] = [(3, 4, 15), (11, 16, 3), (43, 64, 1)];

pub fn print_tables() {
    println!("### One party's coin toss\n");
    println!("| k, n | `DhCoin` (µs) | `BlsCoin` (µs) |");
    println!("|---|--:|--:|");
    SIZES.into_iter().for_each(|(k, n, _)| print_coins(k, n));
    println!("\n### One party's round of `Abc`, with one request from each party\n");
    println!("| k, n | lists (ms) | threshold (ms) | lists (KB sent) | threshold (KB sent) |");
    println!("|---|--:|--:|--:|--:|");
    SIZES.into_iter().for_each(|(k, n, rounds)| print_certificates(k, n, rounds));
    assert_one_thread();
}

fn print_coins(k: usize, n: usize) {
    let (mut dh, mut bls) = (tosser::<DhCoin>(k, n), tosser::<BlsCoin>(k, n));
    let (dh, bls): (Vec<_>, Vec<_>) = (0..TOSSES).map(|name| (dh(name), bls(name))).unzip();
    println!("| {k}, {n} | {:.0} | {:.0} |", median(dh), median(bls));
}

/// Gives the microseconds for a party to make its share of the named coin, and to get the coin
/// from that and the untrusted bytes of `k - 1` random others.
fn tosser<S: CoinScheme>(k: usize, n: usize) -> impl FnMut(u64) -> f64 {
    let mut rng = seeded_rng();
    let (public, mut keys) = S::deal(k, n, &mut rng).expect("a valid size");
    move |name| {
        keys.shuffle(&mut rng);
        let share = |key| S::share(key, name.to_be_bytes()).to_bytes();
        let mut shares: Vec<_> = keys[1..k].iter().map(share).collect();
        let start = thread_time();
        shares.push(share(&keys[0]));
        let mut collector = S::collector(&public, name.to_be_bytes());
        for (sender, bytes) in shares.iter().enumerate() {
            assert!(collector.add_bytes(sender, bytes).is_empty(), "an honest share was rejected");
        }
        assert!(collector.output().is_some(), "k honest shares gave no coin");
        (thread_time() - start).as_secs_f64() * 1e6
    }
}

fn print_certificates(k: usize, n: usize, rounds: usize) {
    let kinds = [Certificates::List, Certificates::Threshold];
    let mut networks = kinds.map(|kind| abc::network(n, 1, Requests::Unsigned, kind));
    let turns: Vec<_> =
        (0..rounds).map(|_| networks.each_mut().map(|network| network.order(1))).collect();
    let [(list_ms, list_kb), (threshold_ms, threshold_kb)] = [0, 1].map(|kind| {
        let costs = || turns.iter().map(|turn| &turn[kind]);
        assert!(costs().all(|cost| cost.epochs == 1), "a turn took more than one round");
        let millis = median(costs().map(|cost| cost.time.as_secs_f64() * 1e3));
        let kilobytes = median(costs().map(|cost| cost.bytes as f64 / 1e3));
        (millis / n as f64, kilobytes / n as f64)
    });
    println!("| {k}, {n} | {list_ms:.1} | {threshold_ms:.1} | {list_kb:.1} | {threshold_kb:.1} |");
}
