//! What a script can do with threshold shares: foresee a coin, learn one, and forge a share.

use bytes::Bytes;
use quorate_coin::{Coin, CoinScheme, DhCoin};
use quorate_group::{Group, ff::Field};
use quorate_sharing::{Object, Share, ShareScheme, internal::Base, lagrange};

use crate::{Keys, parts::Digest};

pub(super) fn coin_share(keys: &Keys, name: Digest) -> Bytes {
    DhCoin::share(&keys.coin().unwrap().share, name.0).to_bytes().into()
}

/// The coin, if the shares that a faulty party has `seen` give it together with its own.
pub(super) fn learn_coin(
    faulty: &Keys,
    name: Digest,
    seen: impl IntoIterator<Item = Bytes>,
) -> Option<Coin> {
    let mut collector = DhCoin::collector(&faulty.coin().unwrap().public, name.0);
    for share in seen.into_iter().chain([coin_share(faulty, name)]) {
        drop(collector.add_bytes(0, &share));
    }
    collector.output().copied()
}

/// From everyone's keys, so only for setting a scene. No adversary may use it.
pub(super) fn foresee_coin(keys: &[Keys], name: Digest) -> Coin {
    learn_coin(&keys[0], name, keys[1..].iter().map(|keys| coin_share(keys, name))).unwrap()
}

/// The name of a binary agreement's coin.
pub(super) fn round_coin(keys: &Keys, protocol: &str, instance: &str, round: u64) -> Digest {
    keys.tag(protocol, instance.as_bytes()).bind("coin", round)
}

/// `share` with the point of `other`: well formed, and wrong.
pub(super) fn forge<S: ShareScheme>(share: &[u8], other: &[u8]) -> Bytes {
    let [old, new] = [share, other].map(|bytes| Share::<S>::from_bytes(bytes).unwrap());
    let [old, new]: [&[u8]; 2] = [old.point().as_bytes(), new.point().as_bytes()];
    let at = share.windows(old.len()).position(|window| window == old).unwrap();
    [&share[..at], new, &share[at + old.len()..]].concat().into()
}

/// The coin of four parties as printed: three shares, interpolated with no check.
pub(crate) fn bare_coin<'a, S: CoinScheme>(
    name: Digest,
    shares: impl IntoIterator<Item = &'a Bytes>,
) -> Option<Coin> {
    let shares = shares.into_iter().map(|bytes| Share::<S>::from_bytes(bytes).unwrap());
    let points: Vec<_> = shares.map(|share| (share.index(), *share.point().point())).collect();
    let power = lagrange::vartime_interpolate_in_exponent(points.get(..3)?, &Field::ZERO).ok()?;
    Some(S::output(&Base::new(Group::hash_to_group(S::DST, &name.0), &name.0), power))
}
