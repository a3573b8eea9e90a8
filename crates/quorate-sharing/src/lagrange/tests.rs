use quorate_group::{Ed25519, Ristretto255, Scalar25519, ff::Field};
use rand::{SeedableRng, seq::index::sample};
use rand_chacha::ChaCha8Rng;

use super::*;

fn textbook<F: Scalar>(indices: &[Index], at: &F) -> Vec<F> {
    let xs: Vec<F> = indices.iter().map(|index| index.to_scalar()).collect();
    let coefficient = |x: &F| {
        let others = || xs.iter().filter(|&other| other != x);
        others().map(|other| *at - other).product::<F>()
            * others().map(|other| *x - other).product::<F>().invert().unwrap()
    };
    xs.iter().map(coefficient).collect()
}

/// Shuffled sets around each crossover: dense to sparse, the last node with integer weights, the
/// sizes at which those outgrow the field, and each change in factors per word.
fn node_sets(rng: &mut ChaCha8Rng) -> Vec<Vec<Index>> {
    let mut shapes: Vec<(usize, usize)> =
        (1..=10).flat_map(|n| (1..=n).map(move |k| (k, n))).collect();
    for n in [16, 38, 39, 52, 53, 64, 78, 79, 127, 128, 129, 135, integer::LARGEST_NODE, 137] {
        shapes.extend(
            [1, 2, n / 3, n / 2 - 1, n / 2, n / 2 + 1, 2 * n / 3, n - 1, n].map(|k| (k, n)),
        );
    }
    for n in [234, 235, 512, 513, 1448, 1449, 6208, 6209, 55108, 55109, 65535] {
        shapes.extend([(1, n), (23, n)]);
    }
    shapes.extend([(171, 256), (257, 513)]);
    let set = |(k, n): (usize, usize)| {
        let mut numbers: Vec<usize> =
            sample(rng, n - 1, k - 1).into_iter().map(|i| i + 1).collect();
        numbers.insert(k / 2, n);
        numbers.into_iter().map(|number| Index::new(number).unwrap()).collect()
    };
    shapes.into_iter().map(set).collect()
}

fn weights_equal_textbook<F: Scalar>() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut outgrown = 0;
    for indices in node_sets(rng) {
        for at in [F::ZERO, F::sample(rng), indices[0].to_scalar(), F::from(70_000)] {
            assert_eq!(coefficients(&indices, &at), Ok(textbook(&indices, &at)), "{indices:?}");
        }
        let weights = Nodes::new(indices.iter().copied()).unwrap().short_weights::<F>();
        let scaled: Vec<F> =
            weights.values.iter().map(|weight| *weight * weights.scale()).collect();
        assert_eq!(scaled, textbook(&indices, &F::ZERO), "{indices:?}");
        assert_eq!(scaled[0], coefficient_at_zero(indices.iter().copied(), indices[0]));
        let small = indices.iter().all(|&index| usize::from(index) <= integer::LARGEST_NODE);
        outgrown += usize::from(small && !weights.short);
    }
    assert!(outgrown > 0, "no set reached the fallback from integer weights");
}

fn exponent_equals_textbook<G: Group>() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let logs =
        [0, 1, 1, 2].map(G::Scalar::from).into_iter().chain([-G::Scalar::ONE, Field::random(rng)]);
    let pool: Vec<_> = logs.map(|log| (log, G::mul_by_generator(&log))).collect();
    for indices in node_sets(rng) {
        let chosen = || indices.iter().map(|&index| (index, pool[index.position() % pool.len()]));
        let points: Vec<_> = chosen().map(|(index, (_, point))| (index, point)).collect();
        let values: Vec<_> = chosen().map(|(index, (log, _))| (index, log)).collect();
        for at in [G::Scalar::ZERO, Field::random(rng)] {
            let terms = textbook(&indices, &at).into_iter().zip(&values);
            let expected: G::Scalar = terms.map(|(lambda, (_, value))| lambda * value).sum();
            assert_eq!(interpolate(&values, &at), Ok(expected));
            assert_eq!(
                vartime_interpolate_in_exponent(&points, &at),
                Ok(G::mul_by_generator(&expected))
            );
        }
    }
}

#[test]
fn curve25519_equals_textbook() {
    weights_equal_textbook::<Scalar25519>();
    exponent_equals_textbook::<Ristretto255>();
    exponent_equals_textbook::<Ed25519>();
}

#[cfg(feature = "bls")]
#[test]
fn bls_equals_textbook() {
    use quorate_group::bls::{BlsScalar, G1, G2};
    weights_equal_textbook::<BlsScalar>();
    exponent_equals_textbook::<G1>();
    exponent_equals_textbook::<G2>();
}

#[test]
fn orders_of_256_bits_equal_textbook() {
    weights_equal_textbook::<quorate_group::ScalarP256>();
    weights_equal_textbook::<quorate_group::ScalarSecp256k1>();
}

/// Too large for the textbook formula, so the weights must recover a known value instead. Evenly
/// absent nodes allow one more factor per word up to some size, and bunched ones do not.
#[test]
fn large_dense_sets_interpolate() {
    type F = Scalar25519;
    let layouts: [fn(u64, u64) -> bool; 3] =
        [|x, _| x % 3 != 1, |x, n| x > n / 3, |x, n| x < n / 3 || x > 2 * n / 3];
    for n in [600, 1000, 1448, 2000, 6209, 12_000] {
        for is_present in layouts {
            let point = |x| (Index::new(x as usize).unwrap(), F::from(x * x * x + 5 * x + 7));
            let points: Vec<_> = (1..=n).filter(|&x| is_present(x, n)).map(point).collect();
            assert_eq!(interpolate(&points, &F::from(0u64)), Ok(F::from(7u64)), "n = {n}");
        }
    }
}

#[test]
fn empty_and_repeated_indices_are_refused() {
    let [one, two] = [1, 2].map(|number| Index::new(number).unwrap());
    assert_eq!(coefficients(&[two, one, two], &Scalar25519::ZERO), Err(Error::RepeatedIndex(two)));
    assert_eq!(coefficients(&[], &Scalar25519::ZERO), Err(Error::too_few(1, 0)));
}
