//! Any mix of good and bad shares gives the right result or none, and exactly the bad are named.
#![no_main]

use std::collections::BTreeSet;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use quorate::{
    group::{
        Group, Ristretto255,
        bls::{G1, G2},
    },
    prelude::*,
    rand_core::SeedableRng,
    sharing::ShareScheme,
};

const POINT_AT: usize = 33;

#[derive(Arbitrary, Debug)]
enum Change {
    None,
    /// Small multiples of one point, so that errors can cancel.
    Shift(i8),
    Flip {
        at: u8,
        mask: u8,
    },
    Truncate(u8),
    PointOf(u8),
}

#[derive(Arbitrary, Debug)]
struct Arrival {
    party: u8,
    change: Change,
    decode_first: bool,
    audit_after: u8,
}

#[derive(Arbitrary, Debug)]
struct Run {
    scheme: u8,
    k: u8,
    n: u8,
    arrivals: Vec<Arrival>,
}

fn check<S: ShareScheme, G: Group>(
    run: &Run,
    share: impl Fn(&KeyShare<S>) -> Share<S>,
    collector: impl Fn(&PublicKeySet<S>) -> Collector<S>,
) {
    let n = usize::from(run.n % 6) + 1;
    let k = usize::from(run.k) % n + 1;
    let (public, keys) = S::deal(k, n, &mut rand_chacha::ChaCha8Rng::seed_from_u64(1)).unwrap();
    let good: Vec<_> = keys.iter().map(share).collect();
    let expected = collector(&public).combine(&good).unwrap().value;
    let good: Vec<_> = good.iter().map(Object::to_bytes).collect();
    let point = POINT_AT..POINT_AT + G::ENCODED_LEN;

    let (mut collector, mut counted, mut to_name, mut named) =
        (collector(&public), BTreeSet::new(), Vec::new(), Vec::new());
    for (sender, arrival) in run.arrivals.iter().take(12).enumerate() {
        let mut bytes = good[usize::from(arrival.party) % n].clone();
        match arrival.change {
            Change::None => {}
            Change::Shift(times) => {
                let step = G::mul_by_generator(&u64::from(times.unsigned_abs()).into());
                let shifted = G::decode(&bytes[point.clone()]).unwrap()
                    + if times < 0 { -step } else { step };
                bytes[point.clone()].copy_from_slice(shifted.encode().as_ref());
            }
            Change::Flip { at, mask } => bytes[usize::from(at) % good[0].len()] ^= mask,
            Change::Truncate(length) => bytes.truncate(length.into()),
            Change::PointOf(other) => {
                bytes[point.clone()].copy_from_slice(&good[usize::from(other) % n][point.clone()])
            }
        }
        if good.iter().position(|share| *share == bytes).is_none_or(|party| !counted.insert(party))
        {
            to_name.push(sender);
        }
        named.extend(match Share::from_bytes(&bytes) {
            Ok(share) if arrival.decode_first => collector.add(sender, &share),
            _ => collector.add_bytes(sender, &bytes),
        });
        if arrival.audit_after > 240 {
            named.extend(collector.audit());
        }
        // Errors that cancel may give the right result early. Nothing may give a wrong one.
        assert!(collector.output().map_or(counted.len() < k, |output| *output == expected));
    }
    let named: BTreeSet<_> =
        named.iter().chain(&collector.audit()).map(|rejection| rejection.sender).collect();
    assert_eq!(Vec::from_iter(named), to_name);
}

fuzz_target!(|run: Run| match run.scheme % 4 {
    0 => check::<DhCoin, Ristretto255>(
        &run,
        |key| DhCoin::share(key, ""),
        |keys| DhCoin::collector(keys, "")
    ),
    1 => check::<BlsG2, G2>(&run, |key| BlsG2::share(key, ""), |keys| BlsG2::collector(keys, "")),
    _ => check::<BlsG1, G1>(&run, |key| BlsG1::share(key, ""), |keys| BlsG1::collector(keys, "")),
});
