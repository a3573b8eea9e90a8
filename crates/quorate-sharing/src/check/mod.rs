//! The two ways to tell whether a point is the base raised to a party's key share.

mod dleq;
#[cfg(feature = "bls")]
mod pairing;

use alloc::vec::Vec;
use core::fmt::Debug;

pub use dleq::Dleq;
#[cfg(feature = "bls")]
pub use pairing::Pairing;
use quorate_group::{DecodeError, Encoded, Group, Secret, group};

use crate::{
    Error, Index, PublicKeySet, Scheme,
    wire::{Sink, Source},
};

/// What all shares of one signature, coin or decryption have in common.
#[derive(Clone, Copy, Debug)]
pub struct Statement<G> {
    pub base: G,
    /// A hash of the scheme and of what the base was made from.
    pub context: [u8; 32],
}

/// That `point` is to the base as `key` is to the generator.
#[derive(Debug)]
pub struct Claim<'a, K: Group, G: Group, P> {
    pub index: Index,
    pub key: &'a Encoded<K>,
    pub point: &'a Encoded<G>,
    pub proof: &'a P,
}

/// What came of combining shares before checking them.
#[derive(Debug)]
pub enum Shortcut<G> {
    /// The right result. `suspect` was left out to get it.
    Found { power: G, suspect: Option<Index> },
    /// No luck, but one more share could still do it.
    NeedsAnother,
    /// The shares must be checked.
    Failed,
}

#[doc(hidden)]
pub trait Check: Copy + Debug + Eq + 'static {
    type KeyGroup: Group;
    type Group: Group + group::Group<Scalar = <Self::KeyGroup as group::Group>::Scalar>;
    type Proof: Copy + Debug + Eq + Send + Sync;
    /// A share's point, decoded only as far as the shortcut needs.
    type Lazy: Copy + Debug + Send + Sync;
    /// What the shortcut remembers of a failed attempt.
    type Memo: Clone + Debug + Default + Send + Sync;

    fn prove(
        statement: &Statement<Self::Group>,
        claim: &Claim<'_, Self::KeyGroup, Self::Group, ()>,
        secret: &Secret<<Self::KeyGroup as group::Group>::Scalar>,
    ) -> Self::Proof;

    fn write_proof(proof: &Self::Proof, sink: &mut impl Sink);
    fn read_proof(source: &mut impl Source) -> Result<Self::Proof, Error>;

    /// Checks all claims at once. The weights are a hash of the claims, so whoever makes the
    /// claims cannot fit them to the weights.
    fn all_valid(
        statement: &Statement<Self::Group>,
        claims: &[Claim<'_, Self::KeyGroup, Self::Group, Self::Proof>],
    ) -> bool;

    fn decode_lazily(encodings: &[&[u8]]) -> Vec<Result<Self::Lazy, DecodeError>>;
    fn finish_decoding(point: &Self::Lazy) -> Result<Encoded<Self::Group>, DecodeError>;
    fn to_lazy(point: &Encoded<Self::Group>) -> Self::Lazy;

    /// Called with `k` shares, sorted by index, and after [`Shortcut::NeedsAnother`] with those
    /// and one more.
    fn shortcut<S: Scheme<KeyGroup = Self::KeyGroup>>(
        _statement: &Statement<Self::Group>,
        _keys: &PublicKeySet<S>,
        _shares: impl Iterator<Item = (Index, Self::Lazy)>,
        _memo: &mut Self::Memo,
    ) -> Result<Shortcut<Self::Group>, Error> {
        Ok(Shortcut::Failed)
    }
}

/// The positions of the invalid items, by bisection with a test that takes any number at once.
pub fn find_invalid<T>(items: &[T], mut all_valid: impl FnMut(&[T]) -> bool) -> Vec<usize> {
    fn search<T>(
        items: &[T],
        offset: usize,
        all_valid: &mut impl FnMut(&[T]) -> bool,
        invalid: &mut Vec<usize>,
    ) {
        // Some item is known to be invalid.
        if items.len() == 1 {
            return invalid.push(offset);
        }
        let (left, right) = items.split_at(items.len() / 2);
        let left_valid = all_valid(left);
        if !left_valid {
            search(left, offset, all_valid, invalid);
        }
        if left_valid || !all_valid(right) {
            search(right, offset + left.len(), all_valid, invalid);
        }
    }

    let mut invalid = Vec::new();
    if !items.is_empty() && !all_valid(items) {
        search(items, 0, &mut all_valid, &mut invalid);
    }
    invalid
}
