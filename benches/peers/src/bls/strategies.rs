//! What a careful caller would write around a peer that has no collector of its own.
//!
//! Every strategy hashes the message once. Those for blame start by looking for the culprit, so
//! unlike a collector they never pay for a combination that fails.

use std::rc::Rc;

use rand::rngs::StdRng;

use super::{Fixture, KeySet};
use crate::{harness::Route, ops::Op, trial::seeded_rng};

/// A peer's checks on a message that is hashed already.
pub trait Checks: KeySet {
    type Hashed;

    fn hash(message: &[u8]) -> Self::Hashed;

    fn share_is_valid(&self, hashed: &Self::Hashed, share: &Self::Share) -> bool;

    fn signature_is_valid(&self, hashed: &Self::Hashed, signature: &Self::Signature) -> bool;
}

/// A peer that can check many shares with random weights and one pairing check.
pub trait BatchChecks: Checks {
    fn all_valid(&self, hashed: &Self::Hashed, shares: &[Self::Share], rng: &mut StdRng) -> bool;
}

/// Where the subgroup check is paid for.
pub struct Decoding<K: KeySet> {
    pub name: &'static str,
    pub decode: fn(&[u8]) -> Option<K::Share>,
    /// The check on the result that makes up for any that `decode` skips.
    pub accepts: fn(&K::Signature) -> bool,
}

impl<K: KeySet> Decoding<K> {
    pub const CHECKED: Self = Self { name: "", decode: K::decode, accepts: |_| true };

    pub fn decode_all(&self, shares: &[Vec<u8>]) -> Option<Vec<K::Share>> {
        shares.iter().map(|bytes| (self.decode)(bytes)).collect()
    }
}

/// The routes that need no batch check.
pub fn plain<K: Checks>(fixture: &Rc<Fixture<K>>, op: Op, decoding: Decoding<K>) -> Option<Route> {
    let name = |strategy| format!("{}{strategy}", decoding.name);
    match op {
        Op::Robust => {
            Some(fixture.robust(&name("combine, verify"), move |keys, message, bytes| {
                combine_and_verify(keys, &decoding, &K::hash(message), &decoding.decode_all(bytes)?)
            }))
        }
        // Verifying the result once the culprit is out never takes more checks than going on.
        Op::Blame => Some(fixture.blame(&name("one by one"), move |keys, message, bytes| {
            let (hashed, mut shares) = (K::hash(message), decoding.decode_all(bytes)?);
            let culprit = shares.iter().position(|share| !keys.share_is_valid(&hashed, share))?;
            shares.swap_remove(culprit);
            Some((combine_and_verify(keys, &decoding, &hashed, &shares)?, culprit))
        })),
        _ => None,
    }
}

/// The routes built on a batch check.
pub fn batched<K: BatchChecks>(
    fixture: &Rc<Fixture<K>>,
    op: Op,
    decoding: Decoding<K>,
) -> Option<Route> {
    let name = |strategy| format!("{}{strategy}", decoding.name);
    let mut rng = seeded_rng();
    match op {
        Op::Robust => Some(fixture.robust(&name("batch, combine"), move |keys, message, bytes| {
            let shares = decoding.decode_all(bytes)?;
            keys.all_valid(&K::hash(message), &shares, &mut rng).then_some(())?;
            keys.combine(&shares).filter(decoding.accepts)
        })),
        Op::Blame => Some(fixture.blame(&name("halving"), move |keys, message, bytes| {
            let (hashed, mut shares) = (K::hash(message), decoding.decode_all(bytes)?);
            let culprit = find_by_halving(keys, &hashed, &shares, &mut rng)?;
            shares.swap_remove(culprit);
            Some((combine_and_verify(keys, &decoding, &hashed, &shares)?, culprit))
        })),
        _ => None,
    }
}

fn combine_and_verify<K: Checks>(
    keys: &K,
    decoding: &Decoding<K>,
    hashed: &K::Hashed,
    shares: &[K::Share],
) -> Option<K::Signature> {
    let signature = keys.combine(shares).filter(decoding.accepts)?;
    keys.signature_is_valid(hashed, &signature).then_some(signature)
}

/// Checks one half at each step. Nobody is blamed without a failed check of that share alone.
fn find_by_halving<K: BatchChecks>(
    keys: &K,
    hashed: &K::Hashed,
    shares: &[K::Share],
    rng: &mut StdRng,
) -> Option<usize> {
    let mut suspects = 0..shares.len();
    while !suspects.is_empty() {
        let middle = suspects.start + (suspects.len() / 2).max(1);
        match &shares[suspects.start..middle] {
            [share] if !keys.share_is_valid(hashed, share) => return Some(suspects.start),
            [_] => suspects.start = middle,
            half if keys.all_valid(hashed, half, rng) => suspects.start = middle,
            _ => suspects.end = middle,
        }
    }
    None
}
