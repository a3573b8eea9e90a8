//! A dealing of Groth's non-interactive DKG (ePrint 2021/339), which anyone can verify.
//!
//! The dealer commits to a polynomial, and encrypts each receiver's value of it under ElGamal "in
//! the exponent". That can be opened only for small numbers, so a value goes in 16 [`chunks`]. The
//! [`sharing`] proof shows that the chunks add up to the committed values. The [`chunking`] proof
//! shows that each is small enough for its receiver's [`search`]. So nobody has to complain or to
//! acknowledge, and a receiver that was away throughout can still open its part.
//!
//! All receivers' ciphertexts share their randomness. That is safe only if each receiver knows its
//! own decryption key, and so its card has a proof of [`possession`].
//!
//! Departures from the paper:
//! - Plain ElGamal under keys made for one ceremony replaces its forward-secure encryption. So no
//!   pairing is needed, and any group will do.
//! - A search cannot run in constant time. So the message also has each value in an envelope, under
//!   an unrelated key, and a receiver searches only where that is bad. The dealer is then corrupt,
//!   and could have told anyone the value.
//! - Challenges of the chunking proof are single bits, which bounds what a corrupt dealer can cost.

pub(crate) mod chunking;
pub(crate) mod chunks;
mod equations;
pub(crate) mod possession;
pub(crate) mod search;
mod sharing;
#[cfg(test)]
mod tests;

use alloc::vec::Vec;

use quorate_group::{CipherGroup, Group, Scalar, Secret, Squeeze, Transcript};
use quorate_sharing::{Index, feldman::Polynomial};
use zeroize::Zeroizing;

use self::{
    chunks::{CHUNKS, Ciphertexts, Plaintexts},
    equations::Equations,
};
use crate::{Digest, Scalars};

/// What a dealing is made for, and what both proofs bind.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a, C> {
    /// It covers the rest, but for the dealer.
    pub plan: Digest,
    pub dealer: Index,
    pub k: usize,
    /// Where each receiver's value is taken, and its encryption key.
    pub receivers: &'a [(Index, C)],
}

impl<C> Setting<'_, C> {
    /// `statement` is the dealing before its proofs.
    fn hash(&self, statement: &[u8]) -> Digest {
        let hash = Transcript::new("dkg/statement").field(self.plan);
        hash.field(self.dealer.get().to_be_bytes()).field(statement).digest()
    }
}

/// The lengths of the commitment, the ciphertexts, and the two proofs.
fn lengths<G: Group>(k: usize, n: usize) -> [usize; 4] {
    let ciphertexts = (n + 1) * CHUNKS * G::Cipher::ENCODED_LEN;
    [k * G::ENCODED_LEN, ciphertexts, sharing::len::<G>(), chunking::len::<G::Cipher>(n)]
}

pub(crate) fn len<G: Group>(k: usize, n: usize) -> usize {
    lengths::<G>(k, n).iter().sum()
}

/// A dealing before its proofs, with the secrets that they take.
pub(crate) struct Draft<G: Group> {
    pub commitment: Vec<G>,
    /// Each receiver's value.
    pub values: Scalars<G::Scalar>,
    pub plaintexts: Plaintexts<G::Scalar>,
    pub ciphertexts: Ciphertexts<G::Cipher>,
}

impl<G: Group> Draft<G> {
    pub fn new(
        setting: &Setting<'_, G::Cipher>,
        polynomial: &Polynomial<G::Scalar>,
        coins: &mut Squeeze,
    ) -> Self {
        let value = |(index, _): &(Index, _)| *polynomial.share(*index).expose();
        let values = Scalars::new(setting.receivers.iter().map(value).collect());
        let plaintexts = Plaintexts::new(&values, coins);
        let ciphertexts = plaintexts.encrypt(setting.receivers);
        Self { commitment: polynomial.commit().points().into(), values, plaintexts, ciphertexts }
    }

    /// The dealing.
    pub fn prove(&self, setting: &Setting<'_, G::Cipher>, coins: &mut Squeeze) -> Vec<u8> {
        let mut bytes = Vec::new();
        put_points(&self.commitment, &mut bytes);
        put_points(&self.ciphertexts.randomizers, &mut bytes);
        put_points(&self.ciphertexts.chunks, &mut bytes);

        let (statement, receivers) = (setting.hash(&bytes), setting.receivers);
        // So that no nonce serves for two statements, whatever the coins are.
        let seed = Zeroizing::new(coins.bytes::<32>());
        let coins =
            &mut Transcript::new("dkg/nonces").field(seed.as_ref()).field(statement).squeeze();
        let witness = (&self.values[..], &self.plaintexts.randomness[..]);
        sharing::prove::<G>(&statement, receivers, witness, coins, &mut bytes);
        chunking::prove(&statement, receivers, &self.plaintexts, coins, &mut bytes);
        bytes
    }
}

/// A dealing whose points and numbers are well formed.
struct Dealing<'a, G: Group> {
    statement: Digest,
    commitment: Vec<G>,
    ciphertexts: Ciphertexts<G::Cipher>,
    sharing: sharing::Proof<'a, G>,
    chunking: chunking::Proof<'a, G::Cipher>,
}

impl<'a, G: Group> Dealing<'a, G> {
    fn read(setting: &Setting<'_, G::Cipher>, bytes: &'a [u8]) -> Option<Self> {
        let n = setting.receivers.len();
        let lengths = lengths::<G>(setting.k, n);
        let [commitment, ciphertexts, sharing, chunking] = split(bytes, lengths)?;
        let (sharing, chunking) =
            (sharing::sections::<G>(sharing)?, chunking::sections::<G::Cipher>(chunking, n)?);

        // In one call, which shares the subgroup checks.
        let sections = [ciphertexts, sharing[0], chunking[0], chunking[2]];
        let mut points = decode_sections::<G::Cipher>(&sections)?.into_iter();
        let mut take = |count| points.by_ref().take(count).collect();
        let ciphertexts = Ciphertexts { randomizers: take(CHUNKS), chunks: take(n * CHUNKS) };
        let commitment = commitment.chunks(G::ENCODED_LEN);
        Some(Self {
            statement: setting.hash(&bytes[..lengths[0] + lengths[1]]),
            commitment: commitment
                .map(G::vartime_decode_or_identity)
                .collect::<Result<_, _>>()
                .ok()?,
            ciphertexts,
            sharing: sharing::Proof::read(sharing, &mut points)?,
            chunking: chunking::Proof::read(chunking, &mut points)?,
        })
    }
}

/// The commitment of a valid dealing, or what is wrong with it.
pub(crate) fn verify<G: Group>(
    setting: &Setting<'_, G::Cipher>,
    bytes: &[u8],
) -> Result<Vec<G>, &'static str> {
    let Dealing { statement, commitment, ciphertexts, sharing, chunking } =
        Dealing::<G>::read(setting, bytes).ok_or("a point or a number in it is out of range")?;
    let [.., sharing_len, chunking_len] = lengths::<G>(setting.k, setting.receivers.len());
    let proofs = &bytes[bytes.len() - sharing_len - chunking_len..];
    let weights = Transcript::new("dkg/equations").field(statement).field(proofs).squeeze();
    let mut equations = Equations::new(setting.receivers, weights);
    chunking.add_to(&statement, &mut equations);
    let holds =
        sharing.add_to(&statement, &commitment, &mut equations) && equations.hold(&ciphertexts);
    holds.then_some(commitment).ok_or("its proofs do not hold")
}

/// The value of the receiver at this place, from the chunks of a valid dealing. It takes seconds at
/// worst, and its timing shows the value.
pub(crate) fn vartime_decrypt<G: Group>(
    (k, n): (usize, usize),
    bytes: &[u8],
    (place, key): (usize, &Secret<G::Scalar>),
) -> Option<G::Scalar> {
    let [_, ciphertexts, ..] = split(bytes, lengths::<G>(k, n))?;
    let row = |at| ciphertexts.chunks(CHUNKS * G::Cipher::ENCODED_LEN).nth(at);
    let points = decode_sections::<G::Cipher>(&[row(0)?, row(place + 1)?])?;
    let (randomizers, chunks) = points.split_at(CHUNKS);
    chunks::vartime_decrypt(randomizers, chunks, key, chunking::bound(n))
}

/// `None` unless the lengths add up to that of `bytes`.
fn split<const N: usize>(mut bytes: &[u8], lengths: [usize; N]) -> Option<[&[u8]; N]> {
    (lengths.iter().sum::<usize>() == bytes.len())
        .then(|| lengths.map(|length| bytes.split_off(..length).unwrap_or_default()))
}

fn decode_sections<C: CipherGroup>(sections: &[&[u8]]) -> Option<Vec<C>> {
    C::decode_all(&sections.iter().flat_map(|it| it.chunks(C::ENCODED_LEN)).collect::<Vec<_>>())
}

fn decode_scalars<F: Scalar>(bytes: &[u8]) -> Option<Vec<F>> {
    bytes.chunks(32).map(|bytes| F::decode(bytes).ok()).collect()
}

fn put_points<G: Group>(points: &[G], output: &mut Vec<u8>) {
    G::encode_all(points).iter().for_each(|point| output.extend_from_slice(point.as_ref()));
}

/// For a proof's response.
fn put_scalar<F: Scalar>(scalar: F, output: &mut Vec<u8>) {
    // Public: a fresh nonce hides the secrets in it.
    output.extend(quorate_group::declassify(scalar).encode());
}

/// `x`, `x²`, and so on.
fn powers<F: Scalar>(x: F, count: usize) -> Vec<F> {
    core::iter::successors(Some(x), |power| Some(*power * x)).take(count).collect()
}

fn random_scalars<F: Scalar>(count: usize, coins: &mut Squeeze) -> Scalars<F> {
    Scalars::new((0..count).map(|_| F::sample(coins)).collect())
}

fn inner_product<F: Scalar>(left: &[F], right: &[F]) -> F {
    left.iter().zip(right).map(|(a, b)| *a * b).sum()
}

/// `secret` times the generator, for a proof or a ciphertext.
fn image<G: Group>(secret: &G::Scalar) -> G {
    // Public: it is made to be sent.
    G::mul_by_generator(secret).publish()
}
