//! Our multiplication, interpolation, decompression and pairing, against the plain way.
#![no_main]

use std::{collections::BTreeSet, sync::LazyLock};

use arbitrary::Arbitrary;
use blst::{blst_fp12, min_pk, min_sig};
use libfuzzer_sys::fuzz_target;
use quorate::{
    group::{
        Group, Scalar, Scalar25519,
        bls::{BlsScalar, G1, G2, Gt, PairingGroup, Unchecked},
        ff::{Field, PrimeField},
        group::Group as _,
    },
    prelude::Index,
    sharing::lagrange,
};

const Z: u64 = 0xd201_0000_0001_0000;

#[derive(Arbitrary, Debug)]
enum Number {
    Small(i8),
    Short(u128),
    /// Digits in the endomorphism's radix, each near a multiple of half of it.
    Digits([(u8, i8); 4]),
    Any([u8; 64]),
}

fn small(value: i8) -> BlsScalar {
    BlsScalar::from(u64::from(value.unsigned_abs()))
        * if value < 0 { -BlsScalar::ONE } else { BlsScalar::ONE }
}

impl Number {
    fn scalar(&self) -> BlsScalar {
        match self {
            Self::Small(value) => small(*value),
            Self::Short(value) => BlsScalar::from_u128(*value),
            Self::Digits(digits) => {
                digits.iter().fold(BlsScalar::ZERO, |total, &(halves, offset)| {
                    total * BlsScalar::from(Z)
                        + BlsScalar::from(u64::from(halves % 3) * (Z / 2))
                        + small(offset)
                })
            }
            Self::Any(bytes) => BlsScalar::from_wide(bytes),
        }
    }
}

#[derive(Arbitrary, Debug)]
enum Case {
    Multiply { in_g2: bool, copies: u8, terms: Vec<(Number, u8)> },
    Interpolate { spread: u8, at: Option<u64>, indices: Vec<u16> },
    Decompress { in_g2: bool, changes: Vec<(u8, u8, u8)> },
    Pair { signature: u8, terms: Vec<(u8, u8)> },
}

/// Points of known logarithm: the identity, and others that are equal, opposite or related by the
/// endomorphism.
fn pool<G: PairingGroup>() -> Vec<(BlsScalar, G)> {
    let related = (0..4).flat_map(|power| {
        (-3..=3).map(move |times| BlsScalar::from(Z).pow([power]) * small(times))
    });
    let unrelated = (1..=36).map(|seed| BlsScalar::from_wide(&[seed; 64]));
    related.chain(unrelated).map(|log| (log, G::mul_by_generator(&log))).collect()
}

static IN_G1: LazyLock<Vec<(BlsScalar, G1)>> = LazyLock::new(pool);
static IN_G2: LazyLock<Vec<(BlsScalar, G2)>> = LazyLock::new(pool);

fn pick<T: Copy>(pool: &[T], choice: usize) -> T {
    pool[choice % pool.len()]
}

fn multiply<G: PairingGroup>(pool: &[(BlsScalar, G)], copies: u8, terms: &[(Number, u8)]) {
    let copy = |copy: usize| {
        terms.iter().map(move |(number, choice)| {
            (number.scalar().pow([copy as u64 + 1]), pick(pool, usize::from(*choice) + copy))
        })
    };
    let terms: Vec<_> = (0..=usize::from(copies % 32)).flat_map(copy).take(400).collect();
    let log: BlsScalar = terms.iter().map(|(scalar, (log, _))| *scalar * log).sum();
    assert_eq!(
        G::vartime_msm(terms.iter().map(|&(scalar, (_, point))| (scalar, point))),
        G::mul_by_generator(&log)
    );
}

fn textbook<F: Scalar>(indices: &[Index], at: F) -> Vec<F> {
    let coefficient = |i: &Index| {
        let others = || indices.iter().filter(|&j| j != i).map(|j| j.to_scalar::<F>());
        others().map(|x| at - x).product::<F>()
            * others().map(|x| i.to_scalar::<F>() - x).product::<F>().invert().unwrap()
    };
    let plain: Vec<F> = indices.iter().map(coefficient).collect();
    assert_eq!(lagrange::coefficients(indices, &at).unwrap(), plain);
    plain
}

fn interpolate(spread: u8, at: u64, numbers: &[u16]) {
    let mut seen = BTreeSet::new();
    let largest = [12, 70, 140, 65_535][usize::from(spread % 4)];
    let indices =
        numbers.iter().map(|&number| Index::new(usize::from(number) % largest + 1).unwrap());
    let indices: Vec<_> = indices.filter(|&index| seen.insert(index)).take(100).collect();
    if indices.is_empty() {
        return;
    }
    textbook::<Scalar25519>(&indices[..indices.len().min(16)], at.into());
    let terms = textbook::<BlsScalar>(&indices, at.into()).into_iter().zip(&indices);
    let log: BlsScalar =
        terms.map(|(lambda, index)| lambda * pick(&IN_G1, index.position()).0).sum();
    let points: Vec<_> =
        indices.iter().map(|&index| (index, pick(&IN_G1, index.position()).1)).collect();
    assert_eq!(
        lagrange::vartime_interpolate_in_exponent(&points, &at.into()),
        Ok(G1::mul_by_generator(&log))
    );
}

fn decompress<G: PairingGroup>(pool: &[(BlsScalar, G)], changes: &[(u8, u8, u8)]) {
    let encode = |&(choice, at, mask): &(u8, u8, u8)| {
        let mut bytes = pick(pool, choice.into()).1.encode().as_ref().to_vec();
        bytes[usize::from(at) % G::ENCODED_LEN] ^= mask;
        bytes
    };
    let encodings: Vec<_> = changes.iter().take(20).map(encode).collect();
    let together =
        Unchecked::<G>::decode_all(&encodings.iter().map(Vec::as_slice).collect::<Vec<_>>());
    assert_eq!(
        together,
        encodings.iter().map(|bytes| Unchecked::decode(bytes)).collect::<Vec<_>>()
    );
    // Points outside the subgroup must not upset the multiplication either.
    let weights = (1..).map(|seed| BlsScalar::from_wide(&[seed; 64]));
    std::hint::black_box(Unchecked::vartime_msm(weights.zip(together.into_iter().flatten())));
}

fn pair(signature: u8, terms: &[(u8, u8)]) {
    let (signature, terms) = (pick(&IN_G1, signature.into()), terms.iter().take(3));
    let terms: Vec<_> =
        terms.map(|&(p, q)| (pick(&IN_G1, p.into()), pick(&IN_G2, q.into()))).collect();
    let log = terms.iter().map(|((a, _), (b, _))| *a * b).sum::<BlsScalar>() - signature.0;
    let ours = G1::vartime_mismatch(
        &signature.1,
        &terms.iter().map(|((_, p), (_, q))| (*p, *q)).collect::<Vec<_>>(),
    );
    assert_eq!(ours == Gt::one(), log.is_zero_vartime());

    let p = min_pk::PublicKey::uncompress(&G1::mul_by_generator(&log).encode()).unwrap();
    let q = min_sig::PublicKey::uncompress(&G2::generator().encode()).unwrap();
    let plain = blst_fp12::miller_loop(&q.into(), &p.into()).final_exp().to_bendian();
    // blst writes the same twelve coefficients in another order.
    assert_eq!(
        BTreeSet::from_iter(ours.to_bytes().chunks(48)),
        BTreeSet::from_iter(plain.chunks(48))
    );
}

fuzz_target!(|case: Case| match case {
    Case::Multiply { in_g2: false, copies, terms } => multiply(&IN_G1, copies, &terms),
    Case::Multiply { in_g2: true, copies, terms } => multiply(&IN_G2, copies, &terms),
    Case::Interpolate { spread, at, indices } => interpolate(spread, at.unwrap_or(0), &indices),
    Case::Decompress { in_g2: false, changes } => decompress(&IN_G1, &changes),
    Case::Decompress { in_g2: true, changes } => decompress(&IN_G2, &changes),
    Case::Pair { signature, terms } => pair(signature, &terms),
});
