use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use quorate_sharing::{Combined, Error, KeySetId, Rejection, shamir};

use super::{IntactShare, body_key};
use crate::Decryptor;

/// The way back to a secret.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The position of a good share.
    pub position: usize,
    /// Turns that share's bytes into the secret.
    pub decryptor: Decryptor,
}

/// Takes what each share's [`Scanner`](super::Scanner) gave, and recovers the key.
///
/// With no `id`, the split with the most shares is taken, and a tie is [`Error::AmbiguousShares`].
pub fn recover(
    shares: &[Result<IntactShare, Error>],
    id: Option<KeySetId>,
) -> Result<Combined<Recovery>, Error> {
    let id = id.map_or_else(|| largest_split(shares), |id| Ok(Some(id)))?;
    let (mut good, mut rejected) = (BTreeMap::new(), Vec::new());
    for (position, share) in shares.iter().enumerate() {
        let reason = match (share, id) {
            (Err(reason), _) => reason.clone(),
            (Ok(share), Some(expected)) if share.split_id() != expected => {
                Error::WrongSplit { expected, found: share.split_id() }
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
    let key_share = |(_, IntactShare(head, _)): &(_, &IntactShare)| {
        shamir::SecretShare::new(head.id, head.threshold, head.index, head.value.clone())
    };
    let key = shamir::reconstruct(
        &good.values().take(needed).map(key_share).collect::<Result<Vec<_>, _>>()?,
    )?;
    let decryptor = Decryptor::new(body_key(&key), first.1);
    Ok(Combined::new(Recovery { position, decryptor }, rejected))
}

/// Counting shares, and not asking which split is complete, keeps one forged share with k = 1
/// from standing in for too few true ones.
fn largest_split(shares: &[Result<IntactShare, Error>]) -> Result<Option<KeySetId>, Error> {
    let mut splits = BTreeMap::<_, BTreeSet<_>>::new();
    for share in shares.iter().flatten() {
        splits.entry(share.split_id().to_bytes()).or_default().insert(share.index());
    }
    let most = splits.values().map(BTreeSet::len).max();
    let mut largest =
        splits.iter().filter(|(_, indices)| Some(indices.len()) == most).map(|(&id, _)| id.into());
    match (largest.next(), largest.next()) {
        (Some(first), Some(second)) => Err(Error::AmbiguousShares(first, second)),
        (only, _) => Ok(only),
    }
}
