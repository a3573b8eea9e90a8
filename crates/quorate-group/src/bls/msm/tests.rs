use std::{format, vec, vec::Vec};

use blstrs::{G1Projective, G2Projective};
use ff::{Field, PrimeField};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::bls::{
    Z,
    ffi::{Ifma, ifma},
};

fn plain<C: Curve<Scalar = blstrs::Scalar>>(scalars: &[BlsScalar], points: &[C]) -> C {
    scalars.iter().zip(points).map(|(scalar, point)| *point * scalar.0).sum()
}

fn with_and_without_lanes(test: fn()) {
    test();
    if Ifma::detect().is_some() {
        ifma::DISABLED.set(true);
        test();
    }
}

/// Scalars at the edges of the sign choice, the radix digits and the windows.
fn edge_scalars() -> Vec<BlsScalar> {
    let (z, half) = (BlsScalar::from(Z), BlsScalar::from(Z / 2));
    let mut edges = vec![BlsScalar::ZERO, BlsScalar::TWO_INV, BlsScalar::from_u128(u128::MAX)];
    for power in [BlsScalar::ONE, z, z.square(), z.cube()] {
        edges.extend([power, power * half, (power + z + BlsScalar::ONE) * half]);
    }
    edges.extend([7, 8, 63, 64, 126, 127].map(|bits| BlsScalar::from_u128(1 << bits)));
    let nearby =
        edges.iter().flat_map(|&edge| [edge - BlsScalar::ONE, edge, edge + BlsScalar::ONE]);
    nearby.flat_map(|scalar| [scalar, -scalar]).collect()
}

fn every_method_equals_plain<C: Curve<Scalar = blstrs::Scalar>>() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let (p, edges) = (C::random(rng), edge_scalars());
    let degenerate =
        [C::identity(), p, -p, p.double(), p * blstrs::Scalar::from(Z), C::generator()];
    let mut cases: Vec<(Vec<BlsScalar>, Vec<C>)> = Vec::new();
    for count in [1, 2, 3, 9, 40] {
        let random: Vec<_> = (0..count).map(|_| BlsScalar::random(rng)).collect();
        let edgy: Vec<_> = (0..count).map(|_| *edges.choose(rng).unwrap()).collect();
        for scalars in [vec![random[0]; count], random, edgy] {
            cases.push((scalars.clone(), (0..count).map(|_| C::random(rng)).collect()));
            cases.push((scalars, (0..count).map(|_| *degenerate.choose(rng).unwrap()).collect()));
        }
    }
    cases.push((edges.clone(), edges.iter().map(|_| C::random(rng)).collect()));

    let straus = straus::WIDTHS.map(|width| Method::Straus { width });
    let methods: Vec<_> =
        straus.chain(buckets::WIDTHS.map(|width| Method::Buckets { width })).collect();
    for (case, (scalars, points)) in cases.iter().enumerate() {
        let (parts, expected) = (Parts::new(scalars, C::PARTS), plain(scalars, points));
        for &method in &methods {
            assert_eq!(run(method, &parts, points), expected, "case {case}, {method:?}");
        }
    }
    for edge in edges {
        assert_eq!(vartime_msm(&[edge], &[p]), p * edge.0);
    }
    assert_eq!(vartime_msm::<C>(&[], &[]), C::identity());
}

#[test]
fn every_method_equals_plain_in_g1() {
    with_and_without_lanes(every_method_equals_plain::<G1Projective>);
}

#[test]
fn every_method_equals_plain_in_g2() {
    with_and_without_lanes(every_method_equals_plain::<G2Projective>);
}

/// Finds the sizes at which the method changes, and checks both sides of each.
fn crossovers_equal_plain<C: Curve<Scalar = blstrs::Scalar>>() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let logs: Vec<_> = (0..1600).map(|_| BlsScalar::from(rng.random::<u64>())).collect();
    let points: Vec<C> = logs.iter().map(|log| C::generator() * log.0).collect();
    let mut seen = Vec::new();
    for short in [false, true] {
        let scalars: Vec<_> = (0..points.len())
            .map(
                |_| if short { BlsScalar::from_u128(rng.random()) } else { BlsScalar::random(rng) },
            )
            .collect();
        let method =
            |n: usize| format!("{:?}", cheapest_method(&Parts::new(&scalars[..n], C::PARTS)));
        for size in (2..=points.len()).filter(|&n| n == points.len() || method(n) != method(n - 1))
        {
            seen.push(method(size));
            for n in [size - 1, size] {
                let log: BlsScalar = scalars[..n].iter().zip(&logs).map(|(a, b)| *a * b).sum();
                assert_eq!(vartime_msm(&scalars[..n], &points[..n]), C::generator() * log.0, "{n}");
            }
        }
    }
    assert!(seen.iter().filter(|method| method.starts_with("Buckets")).count() >= 4, "{seen:?}");
}

#[test]
fn crossovers_equal_plain_in_g1() {
    with_and_without_lanes(crossovers_equal_plain::<G1Projective>);
}

#[test]
fn crossovers_equal_plain_in_g2() {
    with_and_without_lanes(crossovers_equal_plain::<G2Projective>);
}
