use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use core::cmp::Reverse;

use quorate_group::{Scalar25519, Secret, ff::Field};
use quorate_sharing::{Combined, Error, KeySetId, Rejection, Threshold, lagrange};

use super::{IntactShare, SplitId, format::Key};
use crate::Decryptor;

/// The way back to a secret.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The position of a good share.
    pub position: usize,
    /// Turns that share's bytes into the secret.
    pub decryptor: Decryptor,
    /// The split that was opened. Unless you named it, show it to the user.
    pub id: SplitId,
    /// That split's `k` and `n`.
    pub threshold: Threshold,
}

/// Takes what each share's [`Scanner`](super::Scanner) gave, and recovers the key.
///
/// With no `id`, the split with the most shares is taken. If another has as many, or enough to
/// open, that is [`Error::AmbiguousShares`] once the first could open too.
pub fn recover(
    shares: &[Result<IntactShare, Error>],
    id: Option<KeySetId>,
) -> Result<Combined<Recovery>, Error> {
    recover_from(shares, id.map_or_else(|| only_split(shares), |id| Ok(Some(id.into())))?)
}

/// [`recover`], for this split alone.
pub fn recover_split(
    shares: &[Result<IntactShare, Error>],
    id: SplitId,
) -> Result<Combined<Recovery>, Error> {
    recover_from(shares, Some(id))
}

fn recover_from(
    shares: &[Result<IntactShare, Error>],
    named: Option<SplitId>,
) -> Result<Combined<Recovery>, Error> {
    let mut fitting = shares.iter().flatten().map(IntactShare::id);
    let id = named.map(|named| fitting.find(|id| named.names(id)).unwrap_or(named));
    if let (Some(named), Some(id)) = (named, id)
        && let Some(twin) = fitting.find(|other| named.names(other) && *other != id)
    {
        return Err(Error::AmbiguousShares(id.short(), twin.short()));
    }

    let (mut good, mut rejected) = (BTreeMap::new(), Vec::new());
    for (position, share) in shares.iter().enumerate() {
        let reason = match (share, id) {
            (Err(reason), _) => reason.clone(),
            (Ok(share), Some(id)) if share.id() != id => {
                Error::WrongSplit { expected: id.short(), found: share.split_id() }
            }
            (Ok(share), _) if good.contains_key(&share.index()) => {
                Error::RepeatedIndex(share.index())
            }
            (Ok(share), _) => {
                good.insert(share.index(), (position, share));
                continue;
            }
        };
        rejected.push(Rejection::new(position, reason));
    }

    let first = good.values().next();
    let needed = first.map_or(1, |(_, share)| share.threshold().k());
    let Some(&(position, first)) = first.filter(|_| good.len() >= needed) else {
        return Err(Error::TooFewShares { needed, found: good.len(), rejected });
    };
    let (common, good) = (first.head.common, good.values().map(|&(_, share)| share));
    let key = key_of(&good.collect::<Vec<_>>())?;
    let mut decryptor = Decryptor::new(common.format.keyed("key", &key), first.layout);
    if let Some(seal) = common.seal {
        decryptor.keep_only(seal.open(&key)?);
    }
    let recovery = Recovery { position, decryptor, id: first.id(), threshold: common.threshold };
    Ok(Combined::new(recovery, rejected))
}

/// From `k` or more shares of one split, which must all lie on one polynomial.
fn key_of(shares: &[&IntactShare]) -> Result<Key, Error> {
    let value_at = |shares: &[&IntactShare], x: &Scalar25519| {
        let indices: Vec<_> = shares.iter().map(|share| share.index()).collect();
        let terms = lagrange::coefficients(&indices, x)?.into_iter().zip(shares);
        Ok::<Key, Error>(Secret::new(terms.map(|(it, share)| it * share.head.value.expose()).sum()))
    };
    let (first, enough) = (shares[0], &shares[..shares[0].threshold().k()]);
    if enough.len() < shares.len() {
        // Two polynomials differ at a point that was drawn after the dealer had fixed both.
        let x = first.format().hash("check").field(first.id().to_bytes()).scalar();
        if value_at(enough, &x)? != value_at(shares, &x)? {
            return Err(Error::InconsistentShares);
        }
    }
    value_at(enough, &Field::ZERO)
}

/// Neither the most shares nor a complete set is enough alone: a forger can make any number of
/// shares, and one share with k = 1.
fn only_split(shares: &[Result<IntactShare, Error>]) -> Result<Option<SplitId>, Error> {
    let mut splits = BTreeMap::<_, BTreeSet<_>>::new();
    for share in shares.iter().flatten() {
        splits.entry((share.id(), share.threshold().k())).or_default().insert(share.index());
    }
    let mut splits: Vec<_> = splits.into_iter().map(|((id, k), it)| (id, k, it.len())).collect();
    splits.sort_by_key(|&(.., count)| Reverse(count));
    let Some((&(id, k, most), others)) = splits.split_first() else { return Ok(None) };
    let is_rival = |&&(_, needed, count): &&_| count == most || most >= k && count >= needed;
    match others.iter().find(is_rival) {
        Some((rival, ..)) => Err(Error::AmbiguousShares(id.short(), rival.short())),
        None => Ok(Some(id)),
    }
}
