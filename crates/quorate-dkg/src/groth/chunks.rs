//! ElGamal in the exponent, of values cut into chunks: `R_j = r_j·g` and `C_ij = r_j·ek_i + s_ij·g`.

use alloc::vec::Vec;

use quorate_group::{CipherGroup, Scalar, Secret, Squeeze, subtle::Choice};
use quorate_sharing::Index;
use zeroize::Zeroizing;

use super::{image, random_scalars, search};
use crate::Scalars;

/// How many chunks a value has. The lowest comes first.
pub(crate) const CHUNKS: usize = 16;
const CHUNK_BITS: usize = 16;
/// The paper's `B`.
pub(crate) const BASE: u64 = 1 << CHUNK_BITS;

pub(crate) struct Plaintexts<F: Scalar> {
    /// `r_j`.
    pub randomness: Scalars<F>,
    /// `s_ij`, receiver by receiver. Only a cheater's are negative.
    pub chunks: Zeroizing<Vec<i64>>,
}

pub(crate) struct Ciphertexts<C> {
    /// `R_j`.
    pub randomizers: Vec<C>,
    /// `C_ij`, receiver by receiver.
    pub chunks: Vec<C>,
}

impl<F: Scalar> Plaintexts<F> {
    pub fn new(values: &[F], coins: &mut Squeeze) -> Self {
        let mut chunks = Zeroizing::new(Vec::with_capacity(values.len() * CHUNKS));
        for value in values {
            let bytes = Zeroizing::new(value.to_repr());
            chunks.extend(bytes.as_chunks().0.iter().map(|&it| i64::from(u16::from_le_bytes(it))));
        }
        Self { randomness: random_scalars(CHUNKS, coins), chunks }
    }

    pub fn encrypt<C: CipherGroup<Scalar = F>>(&self, receivers: &[(Index, C)]) -> Ciphertexts<C> {
        let doubles = core::iter::successors(Some(C::generator()), |point| Some(point.double()));
        let doubles: Vec<C> = doubles.take(CHUNK_BITS).collect();
        let mut chunks = Vec::with_capacity(self.chunks.len());
        for ((_, key), row) in receivers.iter().zip(self.chunks.chunks(CHUNKS)) {
            for (chunk, randomness) in row.iter().zip(&*self.randomness) {
                let mut point = *key * randomness;
                for (bit, double) in doubles.iter().enumerate() {
                    let is_set = Choice::from((chunk >> bit & 1) as u8);
                    point.conditional_assign(&(point + double), is_set);
                }
                // Public: this is the ciphertext.
                chunks.push(point.publish());
            }
        }
        Ciphertexts { randomizers: self.randomness.iter().map(image).collect(), chunks }
    }
}

/// 1, `B`, `B²`, and so on: what each chunk counts for.
pub(super) fn place_values<F: Scalar>() -> Vec<F> {
    core::iter::successors(Some(F::ONE), |value| Some(*value * F::from(BASE)))
        .take(CHUNKS)
        .collect()
}

/// One receiver's value, if each of its chunks is below `bound` in magnitude.
pub(super) fn vartime_decrypt<C: CipherGroup>(
    randomizers: &[C],
    chunks: &[C],
    key: &Secret<C::Scalar>,
    bound: u64,
) -> Option<C::Scalar> {
    // Public: the proofs show that the dealer knows these points, and it is corrupt.
    let unmask = |(chunk, randomizer): (&C, &C)| (*chunk - *randomizer * key.expose()).publish();
    let images: Vec<C> = chunks.iter().zip(randomizers).map(unmask).collect();
    let mut found = alloc::vec![None; CHUNKS];
    for range in [0..BASE as i64, 1 - bound as i64..bound as i64] {
        search::vartime_logarithms(&images, range, &mut found);
    }
    let terms = found.into_iter().zip(place_values::<C::Scalar>());
    terms.map(|(chunk, value)| Some(value * search::to_scalar::<C::Scalar>(chunk?))).sum()
}
