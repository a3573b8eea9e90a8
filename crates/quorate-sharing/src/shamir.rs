//! Shamir sharing of one scalar.
//!
//! Bare shares cannot be checked: with exactly `k` of them, a tampered one gives another secret.
//! Against dishonest holders use a key set ([`PublicKeySet::reconstruct`]) or [`feldman`].
//!
//! [`PublicKeySet::reconstruct`]: crate::PublicKeySet::reconstruct
//! [`feldman`]: crate::feldman

use alloc::vec::Vec;

use quorate_group::{Scalar, Secret, declassify, declassify_choice, rand_core::CryptoRng};
use subtle::Choice;
use zeroize::Zeroizing;

use crate::{
    Error, Index, KeySetId, Threshold,
    lagrange::Nodes,
    wire::{Reader, Source},
};

/// One party's share of a scalar, labelled so that different splits cannot be mixed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SecretShare<F: Scalar> {
    split: KeySetId,
    threshold: Threshold,
    index: Index,
    value: Secret<F>,
}

impl<F: Scalar> SecretShare<F> {
    /// Rebuilds a share from what its accessors returned.
    pub fn new(
        split: KeySetId,
        threshold: Threshold,
        index: Index,
        value: Secret<F>,
    ) -> Result<Self, Error> {
        threshold.check(index)?;
        Ok(Self { split, threshold, index, value })
    }

    /// The split's id, then `k`, `n` and the index (2 bytes each, big-endian), and the value.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let numbers = [self.threshold.k() as u16, self.threshold.n() as u16, self.index.get()];
        let (numbers, value) =
            (numbers.map(u16::to_be_bytes), Zeroizing::new(self.value.expose().encode()));
        [&self.split.to_bytes()[..], numbers.as_flattened(), &*value].concat().into()
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let (split, threshold) = (reader.array("split")?.into(), reader.threshold()?);
        let share = Self::new(split, threshold, reader.index()?, reader.secret_scalar()?)?;
        reader.require_end("share").map(|()| share)
    }

    /// The random id common to all shares of one split.
    pub fn split_id(&self) -> KeySetId {
        self.split
    }

    /// How many shares are needed, and how many were made.
    pub fn threshold(&self) -> Threshold {
        self.threshold
    }

    /// The share's x-coordinate.
    pub fn index(&self) -> Index {
        self.index
    }

    /// The share's y-coordinate.
    pub fn value(&self) -> &Secret<F> {
        &self.value
    }
}

crate::encodings!(secret [F: Scalar] SecretShare<F>, |it| it.to_bytes(), Self::from_bytes);

/// Shares `secret` among `n` parties, in the order of their indices.
pub fn split<F: Scalar, R: CryptoRng + ?Sized>(
    secret: &Secret<F>,
    threshold: Threshold,
    rng: &mut R,
) -> Vec<SecretShare<F>> {
    let mut id = [0; KeySetId::LEN];
    rng.fill_bytes(&mut id);
    // Public: a label, drawn independently of the secret.
    let split = KeySetId::from(declassify(id));
    let values = random_evaluations(secret, threshold, rng);
    let share = |(index, value)| SecretShare { split, threshold, index, value };
    threshold.indices().zip(values).map(share).collect()
}

/// f(1) to f(n) for a uniform f of degree below k with f(0) = `secret`.
///
/// f is drawn as its forward differences at zero. They determine it one to one, and stepping
/// from x to x + 1 takes only additions.
pub(crate) fn random_evaluations<F: Scalar, R: CryptoRng + ?Sized>(
    secret: &Secret<F>,
    threshold: Threshold,
    rng: &mut R,
) -> Vec<Secret<F>> {
    let mut differences = Zeroizing::new(Vec::with_capacity(threshold.k()));
    differences.push(*secret.expose());
    differences.extend((1..threshold.k()).map(|_| F::sample(rng)));
    let step = |steps_left: usize| {
        // Higher differences can no longer reach the value.
        for order in 1..threshold.k().min(steps_left + 1) {
            let (lower, higher) = differences.split_at_mut(order);
            lower[order - 1] += &higher[0];
        }
        Secret::new(differences[0])
    };
    (1..=threshold.n()).rev().map(step).collect()
}

/// Recovers the secret from `k` or more shares of one split. Extra shares must agree.
pub fn reconstruct<F: Scalar>(shares: &[SecretShare<F>]) -> Result<Secret<F>, Error> {
    let first = shares.first().ok_or(Error::too_few(1, 0))?;
    if let Some(other) = shares.iter().find(|share| share.split != first.split) {
        return Err(Error::WrongKeySet { expected: first.split, found: other.split });
    }
    if shares.iter().any(|share| share.threshold != first.threshold) {
        return Err(Error::InconsistentShares);
    }
    let k = first.threshold.k();
    let mut nodes = Nodes::new(shares.iter().map(|share| share.index))?;
    let (used, extra) = shares.split_at_checked(k).ok_or(Error::too_few(k, shares.len()))?;
    if !extra.is_empty() {
        nodes = Nodes::new(used.iter().map(|share| share.index))?;
    }
    let value_at = |x: &F| {
        Secret::new(nodes.weights_at(x).apply(used.iter().map(|share| share.value.expose())))
    };
    let consistent = extra.iter().fold(Choice::from(1), |consistent, share| {
        consistent & value_at(&share.index.to_scalar()).expose().ct_eq(share.value.expose())
    });
    // Public: the caller is told whether the shares agreed.
    if !declassify_choice(consistent) {
        return Err(Error::InconsistentShares);
    }
    Ok(value_at(&F::ZERO))
}
