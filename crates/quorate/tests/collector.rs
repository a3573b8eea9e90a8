//! The one collector, under every scheme and any mix of good and bad shares.

use std::collections::BTreeSet;

use quorate::{
    Error,
    group::{
        DecodeError, Group, Ristretto255,
        bls::{BlsScalar, G1, G2},
        ff::Field,
        group::Group as _,
    },
    prelude::*,
    sharing::{ShareScheme, lagrange},
};
use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

/// Where a share's index and its point start.
const INDEX_AT: usize = 23;
const POINT_AT: usize = 33;

fn patch(share: &[u8], at: usize, with: &[u8]) -> Vec<u8> {
    [&share[..at], with, &share[at + with.len()..]].concat()
}

fn shift<G: Group>(share: &[u8], by: G) -> Vec<u8> {
    let point = G::decode(&share[POINT_AT..][..G::ENCODED_LEN]).unwrap();
    patch(share, POINT_AT, (point + by).encode().as_ref())
}

/// On the curve but outside G1 or G2; no point of ristretto255 at all.
fn stray_point<G: Group>() -> Vec<u8> {
    let mut bytes = vec![0; G::ENCODED_LEN];
    (bytes[0], bytes[G::ENCODED_LEN - 1]) = (0x80, if G::ENCODED_LEN == 48 { 4 } else { 2 });
    bytes
}

fn any_mix<S: ShareScheme<Output: PartialEq>, G: Group>(
    share: impl Fn(&KeyShare<S>, &str) -> Share<S>,
    collector: impl Fn(&PublicKeySet<S>, &str) -> Collector<S>,
) {
    for seed in 0..60 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = rng.random_range(1..=9);
        let k = rng.random_range(1..=n);
        let [(public, keys), (_, strangers)] = [(); 2].map(|()| S::deal(k, n, rng).unwrap());
        let good: Vec<_> = keys.iter().map(|key| share(key, "subject")).collect();
        let expected = collector(&public, "subject").combine(&good[..k]).unwrap().value;

        let mut arrivals: Vec<(Option<usize>, Vec<u8>)> = Vec::new();
        for (party, bytes) in good.iter().map(Object::to_bytes).enumerate() {
            for _ in 0..rng.random_range(0..3u64).saturating_sub(seed % 2) {
                let bad = match rng.random_range(0..10) {
                    0 => share(&keys[party], "other").to_bytes(),
                    1 => share(&strangers[party], "subject").to_bytes(),
                    2 => patch(&bytes, POINT_AT, &stray_point::<G>()),
                    3 => patch(&bytes, INDEX_AT, &[0, n as u8 + 1]),
                    4 => bytes[..rng.random_range(0..bytes.len())].to_vec(),
                    5 => patch(&bytes, bytes.len() - 9, &[!bytes[bytes.len() - 9]]),
                    _ => shift(&bytes, G::random(rng)),
                };
                arrivals.push((None, bad));
            }
            arrivals.extend(vec![(Some(party), bytes); [0, 1, 1, 1, 2][rng.random_range(0..5)]]);
        }
        arrivals.shuffle(rng);

        let (mut collector, mut parties, mut rejected) =
            (collector(&public, "subject"), BTreeSet::new(), Vec::new());
        let mut to_reject = Vec::new();
        for (sender, (party, bytes)) in arrivals.iter().enumerate() {
            rejected.extend(match Share::from_bytes(bytes) {
                Ok(share) if rng.random() => collector.add(sender, &share),
                _ => collector.add_bytes(sender, bytes),
            });
            if party.is_none_or(|party| !parties.insert(party)) {
                to_reject.push(sender);
            }
            assert_eq!(
                collector.output(),
                (parties.len() >= k).then_some(&expected),
                "seed {seed}"
            );
        }
        rejected.extend(collector.audit());
        rejected.sort_by_key(|rejection| rejection.sender);
        assert_eq!(
            rejected.iter().map(|rejection| rejection.sender).collect::<Vec<_>>(),
            to_reject,
            "seed {seed}"
        );
        for rejection in rejected {
            assert_eq!(
                matches!(rejection.reason, Error::RepeatedIndex(_)),
                arrivals[rejection.sender].0.is_some()
            );
        }
    }
}

#[test]
fn any_mix_of_bls_g1_shares() {
    any_mix::<BlsG1, G1>(
        |key, message| BlsG1::share(key, message),
        |keys, message| BlsG1::collector(keys, message),
    );
}

#[test]
fn any_mix_of_bls_g2_shares() {
    any_mix::<BlsG2, G2>(
        |key, message| BlsG2::share(key, message),
        |keys, message| BlsG2::collector(keys, message),
    );
}

#[test]
fn any_mix_of_coin_shares() {
    any_mix::<DhCoin, Ristretto255>(
        |key, name| DhCoin::share(key, name),
        |keys, name| DhCoin::collector(keys, name),
    );
    any_mix::<BlsCoin, G1>(
        |key, name| BlsCoin::share(key, name),
        |keys, name| BlsCoin::collector(keys, name),
    );
}

fn signed(k: usize, n: usize) -> (PublicKeySet<BlsG1>, Vec<Share<BlsG1>>) {
    let (public, keys) = BlsG1::deal(k, n, &mut ChaCha8Rng::seed_from_u64(1)).unwrap();
    (public, keys.iter().map(|key| BlsG1::share(key, "m")).collect())
}

fn shifted(share: &Share<BlsG1>, by: G1) -> Share<BlsG1> {
    Share::from_bytes(&shift(&share.to_bytes(), by)).unwrap()
}

fn senders(rejected: &[quorate::sharing::Rejection]) -> Vec<usize> {
    rejected.iter().map(|rejection| rejection.sender).collect()
}

#[test]
fn one_liar_is_found_in_any_place() {
    for (k, n) in [(1, 2), (3, 4), (6, 200)] {
        let (public, mut shares) = signed(k, n);
        shares.shuffle(&mut ChaCha8Rng::seed_from_u64(2));
        for liar in 0..k {
            let mut shares = shares[..=k].to_vec();
            shares[liar] = shifted(&shares[liar], G1::generator());
            let combined = BlsG1::combine(&public, "m", &shares).unwrap();
            assert_eq!(BlsG1::verify(public.public_key(), "m", &combined.value), Ok(()));
            assert_eq!(senders(&combined.rejected), [liar]);
            let Err(Error::TooFewShares { found, rejected, .. }) =
                BlsG1::combine(&public, "m", &shares[..k])
            else {
                panic!("k shares with a bad one gave a result");
            };
            assert_eq!((found, senders(&rejected)), (k - 1, vec![liar]));
        }
    }
}

#[test]
fn liars_whose_errors_cancel_frame_nobody_and_fail_an_audit() {
    let (public, mut shares) = signed(3, 4);
    // The errors cancel among shares 2, 3 and 4, which makes honest share 1 look the odd one out.
    let indices: Vec<_> = shares[1..].iter().map(Share::index).collect();
    let lambda = lagrange::coefficients(&indices, &BlsScalar::ZERO).unwrap();
    shares[1] = shifted(&shares[1], G1::generator() * lambda[1]);
    shares[2] = shifted(&shares[2], -G1::generator() * lambda[0]);
    let combined = BlsG1::combine(&public, "m", &shares).unwrap();
    assert_eq!(BlsG1::verify(public.public_key(), "m", &combined.value), Ok(()));
    assert_eq!(combined.rejected, []);
    assert_eq!(
        senders(&BlsG1::collector(&public, "m").combine_and_audit(&shares).unwrap().rejected),
        [1, 2]
    );
}

#[test]
fn errors_that_cancel_in_a_plain_sum_fail_the_batch() {
    let (public, mut shares) = signed(4, 4);
    shares[0] = shifted(&shares[0], G1::generator());
    shares[1] = shifted(&shares[1], -G1::generator());
    let Err(Error::TooFewShares { rejected, .. }) = BlsG1::combine(&public, "m", &shares) else {
        panic!()
    };
    assert_eq!(senders(&rejected), [0, 1]);
}

#[test]
fn any_k_shares_determine_the_others() {
    let (public, shares) = signed(2, 3);
    let points: Vec<_> =
        shares[..2].iter().map(|share| (share.index(), *share.point().point())).collect();
    let third = lagrange::vartime_interpolate_in_exponent(&points, &BlsScalar::from(3)).unwrap();
    let forged = patch(&patch(&shares[0].to_bytes(), INDEX_AT, &[0, 3]), POINT_AT, &third.encode());
    assert_eq!(BlsG1::verify_share(&public, "m", &Share::from_bytes(&forged).unwrap()), Ok(()));
}

#[test]
fn each_kind_of_bad_share_gets_its_own_error() {
    let (public, shares) = signed(1, 2);
    let (bytes, index) = (shares[0].to_bytes(), shares[0].index());
    let point = |cause| Error::Decode { field: "point", cause };
    for (bad, expected) in [
        (patch(&bytes, INDEX_AT, &[0, 0]), Error::ZeroIndex),
        (patch(&bytes, INDEX_AT, &[0, 3]), Error::IndexOutOfRange { index: 3, n: 2 }),
        (patch(&bytes, INDEX_AT - 1, &[1]), Error::WrongEpoch { expected: 0, found: 1 }),
        (
            patch(&bytes, 3, &[0; 16]),
            Error::WrongKeySet { expected: public.id(), found: [0; 16].into() },
        ),
        (patch(&bytes, INDEX_AT + 2, &[0; 8]), Error::WrongSubject("message")),
        (patch(&bytes, POINT_AT, &G1::identity().encode()), point(DecodeError::Identity)),
        (patch(&bytes, POINT_AT, &[0xff; 48]), point(DecodeError::NonCanonicalPoint)),
        (patch(&bytes, POINT_AT, &stray_point::<G1>()), point(DecodeError::NotInSubgroup)),
        (shift(&bytes, G1::generator()), Error::InvalidShare(index)),
    ] {
        let direct =
            Share::from_bytes(&bad).and_then(|share| BlsG1::verify_share(&public, "m", &share));
        assert_eq!(direct, Err(expected.clone()));
        let mut collector = BlsG1::collector(&public, "m");
        let rejected = [collector.add_bytes(7, &bad), collector.audit()].concat();
        assert_eq!(
            (senders(&rejected), &rejected[0].reason, collector.output()),
            (vec![7], &expected, None)
        );
    }
}

#[test]
fn no_bit_of_a_coin_share_can_change() {
    let (public, keys) = DhCoin::deal(2, 3, &mut ChaCha8Rng::seed_from_u64(1)).unwrap();
    let bytes = DhCoin::share(&keys[0], "name").to_bytes();
    let verify = |bytes: &[u8]| DhCoin::verify_share(&public, "name", &Share::from_bytes(bytes)?);
    assert_eq!(verify(&bytes), Ok(()));
    for bit in 0..8 * bytes.len() {
        assert!(
            verify(&patch(&bytes, bit / 8, &[bytes[bit / 8] ^ 1 << (bit % 8)])).is_err(),
            "bit {bit}"
        );
    }
}
