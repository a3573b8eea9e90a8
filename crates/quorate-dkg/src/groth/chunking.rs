//! The proof of correct chunking: each chunk is below [`bound`] in magnitude.
//!
//! The dealer encrypts 128 blinders `σ_c`. Challenge bits `e_ijc` then pick 128 subsets of the
//! chunks, and it reveals `z_c = σ_c + Σ e_ijc·s_ij` for each. A chunk past the bound takes a sum
//! out of `[0, Z)` for one value of its bit or for the other. A Schnorr proof, folded by the powers
//! of a challenge `x`, shows that the sums are those of the ciphertexts.
//!
//! An honest dealer starts again when a sum falls out of the range. How often that happens, and the
//! sums that pass, are independent of the chunks.

use alloc::{vec, vec::Vec};

use quorate_group::{
    CipherGroup, Scalar, Squeeze, Transcript, declassify, declassify_choice,
    subtle::{Choice, ConstantTimeLess},
};
use quorate_sharing::Index;
use zeroize::Zeroizing;

use super::{
    Equations,
    chunks::{BASE, CHUNKS, Plaintexts},
    decode_scalars, image, inner_product, powers, put_points, put_scalar, random_scalars, split,
};
use crate::Digest;

/// The paper's `ℓ`. Its `E` is 2.
const ROUNDS: usize = 128;

/// The paper's `S`: the largest sum of honest chunks.
pub(crate) fn largest_sum(n: usize) -> u64 {
    (n * CHUNKS) as u64 * (BASE - 1)
}

/// The paper's `Z`.
pub(super) fn bound(n: usize) -> u64 {
    2 * ROUNDS as u64 * largest_sum(n)
}

/// `ek_0`, each `B_c` and each `C_c`; each `z_c`; `D_0` to `D_n` and `Y`; `z_β` and each `z_i`.
fn lengths<C: CipherGroup>(n: usize) -> [usize; 4] {
    [(1 + 2 * ROUNDS) * C::ENCODED_LEN, ROUNDS * 8, (n + 2) * C::ENCODED_LEN, (n + 1) * 32]
}

pub(super) fn len<C: CipherGroup>(n: usize) -> usize {
    lengths::<C>(n).iter().sum()
}

pub(super) fn sections<C: CipherGroup>(bytes: &[u8], n: usize) -> Option<[&[u8]; 4]> {
    split(bytes, lengths::<C>(n))
}

/// For each chunk, its bit in each round.
fn subsets(statement: &Digest, blinders: &[u8], count: usize) -> Vec<u128> {
    let mut bits =
        Transcript::new("dkg/chunking/subsets").field(statement).field(blinders).squeeze();
    (0..count).map(|_| u128::from_le_bytes(bits.bytes())).collect()
}

/// `xᶜ`, for each round. The sums must be fixed before it, or they could be chosen to fit.
fn folding<F: Scalar>(statement: &Digest, [blinders, sums, nonces]: [&[u8]; 3]) -> Vec<F> {
    let hash = Transcript::new("dkg/chunking").field(statement);
    powers(hash.field(blinders).field(sums).field(nonces).scalar(), ROUNDS)
}

/// A sum of scalars in 32-bit digits, with its carries and its reduction put off.
type Digits = [u64; 8];

fn add(sum: Digits, term: &Digits) -> Digits {
    core::array::from_fn(|place| sum[place] + term[place])
}

fn reduce<F: Scalar>(sum: Digits) -> F {
    let (mut wide, mut carry) = ([0; 64], 0);
    for (bytes, digit) in wide.as_chunks_mut().0.iter_mut().zip(sum.into_iter().chain([0])) {
        carry += digit;
        (*bytes, carry) = ((carry as u32).to_le_bytes(), carry >> 32);
    }
    F::from_wide(&wide)
}

/// `Σ_c e_ijc·xᶜ` for each chunk, eight rounds at a time.
fn chunk_weights<F: Scalar>(subsets: &[u128], folding: &[F]) -> Vec<F> {
    let digits = |power: &F| -> Digits {
        let bytes = power.to_repr();
        core::array::from_fn(|place| u32::from_le_bytes(bytes.as_chunks().0[place]).into())
    };
    let (mut sums, mut table) = (vec![[0; 8]; subsets.len()], vec![[0; 8]; 256]);
    for (byte, powers) in folding.chunks(8).enumerate() {
        let powers: Vec<_> = powers.iter().map(digits).collect();
        for bits in 1..256usize {
            table[bits] = add(table[bits & (bits - 1)], &powers[bits.trailing_zeros() as usize]);
        }
        for (sum, subset) in sums.iter_mut().zip(subsets) {
            *sum = add(*sum, &table[usize::from(subset.to_le_bytes()[byte])]);
        }
    }
    sums.into_iter().map(reduce).collect()
}

/// Within 2⁻¹²⁸ of uniform below `limit`, with no retry loop.
fn random_below(limit: u64, coins: &mut Squeeze) -> u64 {
    let scale = |carry: u128, _| {
        let word = u128::from(u64::from_le_bytes(coins.bytes()));
        word.wrapping_mul(limit.into()).wrapping_add(carry) >> 64
    };
    (0..3).fold(0, scale) as u64
}

/// The sums, if all are in range. `shifted` has each `σ_c + S`.
fn blinded_sums(chunks: &[i64], subsets: &[u128], shifted: &[u64]) -> Option<Vec<u8>> {
    let n = chunks.len() / CHUNKS;
    let mut sums = Zeroizing::new([0u64; ROUNDS]);
    for (round, sum) in sums.iter_mut().enumerate() {
        let picked = chunks.iter().zip(subsets).filter(|(_, subset)| *subset >> round & 1 == 1);
        let blinder = shifted[round].wrapping_sub(largest_sum(n));
        *sum = picked.fold(blinder, |sum, (chunk, _)| sum.wrapping_add_signed(*chunk));
    }
    // A negative sum has wrapped around, and so is past the bound too.
    let are_in_range = sums.iter().fold(Choice::from(1), |all, sum| all & sum.ct_lt(&bound(n)));
    // Public: both the verdict and the sums that pass are independent of the chunks.
    declassify_choice(are_in_range)
        .then(|| declassify(*sums).iter().flat_map(|sum| sum.to_be_bytes()).collect())
}

/// Appends the proof.
pub(super) fn prove<C: CipherGroup>(
    statement: &Digest,
    receivers: &[(Index, C)],
    Plaintexts { randomness, chunks }: &Plaintexts<C::Scalar>,
    coins: &mut Squeeze,
    output: &mut Vec<u8>,
) {
    let n = receivers.len();
    // With the logarithm of `ek_0` at hand, each `C_c` takes one multiplication.
    let (key, betas) = (Zeroizing::new(C::Scalar::sample(coins)), random_scalars(ROUNDS, coins));
    let (key_0, mut first) = (image::<C>(&key), Vec::new());
    put_points(&[key_0], &mut first);
    put_points::<C>(&betas.iter().map(image).collect::<Vec<_>>(), &mut first);

    let (blinders, subsets, sums) = loop {
        let draw = |_| random_below(largest_sum(n) + bound(n), coins);
        let shifted: Zeroizing<Vec<u64>> = Zeroizing::new((0..ROUNDS).map(draw).collect());
        let encrypt = |(beta, &shifted): (&C::Scalar, &u64)| {
            let blinder = C::Scalar::from(shifted) - C::Scalar::from(largest_sum(n));
            image::<C>(&Zeroizing::new(*key * beta + blinder))
        };
        let mut blinders = first.clone();
        put_points(&betas.iter().zip(&*shifted).map(encrypt).collect::<Vec<_>>(), &mut blinders);
        let subsets = subsets(statement, &blinders, chunks.len());
        if let Some(sums) = blinded_sums(chunks, &subsets, &shifted) {
            break (blinders, subsets, sums);
        }
    };

    let (deltas, mut nonces) = (random_scalars::<C::Scalar>(n + 1, coins), Vec::new());
    let keys = [key_0].into_iter().chain(receivers.iter().map(|(_, key)| *key));
    // Public: it is made to be sent.
    let y = keys.zip(&*deltas).map(|(key, delta)| key * delta).sum::<C>().publish();
    put_points(&deltas.iter().map(image).chain([y]).collect::<Vec<_>>(), &mut nonces);

    let folding = folding(statement, [&blinders, &sums, &nonces]);
    output.extend([blinders, sums, nonces].concat());
    put_scalar(inner_product(&betas, &folding) + deltas[0], output);
    for (row, delta) in chunk_weights(&subsets, &folding).chunks(CHUNKS).zip(&deltas[1..]) {
        put_scalar(inner_product(row, randomness) + delta, output);
    }
}

pub(super) struct Proof<'a, C: CipherGroup> {
    sections: [&'a [u8]; 4],
    /// `ek_0`, each `B_c` and each `C_c`.
    blinders: Vec<C>,
    sums: Vec<C::Scalar>,
    /// `D_0` to `D_n`, and `Y`.
    nonces: Vec<C>,
    /// `z_β`, and each `z_i`.
    responses: Vec<C::Scalar>,
}

impl<'a, C: CipherGroup> Proof<'a, C> {
    /// `points` gives those of the first and the third section. A sum must be in range.
    pub fn read(sections: [&'a [u8]; 4], points: &mut impl Iterator<Item = C>) -> Option<Self> {
        let responses = decode_scalars(sections[3])?;
        let n = responses.len() - 1;
        let sums = sections[1].as_chunks().0.iter().map(|&bytes| u64::from_be_bytes(bytes));
        let sums = sums.map(|sum| (sum < bound(n)).then(|| sum.into())).collect::<Option<_>>()?;
        let blinders = points.take(1 + 2 * ROUNDS).collect();
        Some(Self { sections, blinders, sums, nonces: points.take(n + 2).collect(), responses })
    }

    pub fn add_to(&self, statement: &Digest, equations: &mut Equations<'_, C>) {
        let ([blinders, sums, nonces, _], n) = (self.sections, equations.receivers.len());
        let folding = folding::<C::Scalar>(statement, [blinders, sums, nonces]);
        let chunk_weights = chunk_weights(&subsets(statement, blinders, n * CHUNKS), &folding);
        let (key_0, (b, c)) = (self.blinders[0], self.blinders[1..].split_at(ROUNDS));
        let (z_beta, z) = (self.responses[0], &self.responses[1..]);

        // Σ_j w_ij·R_j + D_i = z_i·g, for each receiver
        for ((row, &d), z) in chunk_weights.chunks(CHUNKS).zip(&self.nonces[1..]).zip(z) {
            let weight = equations.weight();
            equations.randomizers.iter_mut().zip(row).for_each(|(sum, w)| *sum += weight * w);
            equations.others.push((weight, d));
            equations.generator -= weight * z;
        }

        // Σ xᶜ·B_c + D_0 = z_β·g
        let weight = equations.weight();
        equations.others.extend(folding.iter().zip(b).map(|(power, &b)| (weight * power, b)));
        equations.others.push((weight, self.nonces[0]));
        equations.generator -= weight * z_beta;

        // Σ w_ij·C_ij + Σ xᶜ·C_c + Y = Σ z_i·ek_i + z_β·ek_0 + (Σ xᶜ·z_c)·g
        // One equation of all can go without a weight, and this is the longest.
        equations.chunks.iter_mut().zip(chunk_weights).for_each(|(sum, w)| *sum += w);
        equations.others.extend(folding.iter().copied().zip(c.iter().copied()));
        equations.others.extend([(1.into(), self.nonces[n + 1]), (-z_beta, key_0)]);
        equations.keys.iter_mut().zip(z).for_each(|(sum, z)| *sum -= z);
        equations.generator -= inner_product(&folding, &self.sums);
    }
}
