//! Key sets and shares that other software dealt.

use alloc::{collections::BTreeMap, vec::Vec};

use quorate_group::{Encoded, Secret, ff::Field, group::Group as _};

use super::{KeyShare, PublicKey, PublicKeySet};
use crate::{
    Error, Index, Scheme, Threshold, feldman::Commitment,
    lagrange::vartime_interpolate_in_exponent, scheme::ScalarOf,
};

/// Each public share that is not given costs a multiplication of `k` terms.
const MAX_TERMS: usize = 1 << 18;

impl<S: Scheme> PublicKeySet<S> {
    /// The key set of `n` parties under a Feldman commitment, as other libraries publish it.
    pub fn from_commitment(commitment: &Commitment<S::KeyGroup>, n: usize) -> Result<Self, Error> {
        Self::from_commitment_in_epoch(commitment, n, 0)?.of_full_degree()
    }

    /// The key set with these public shares, each the public key of one party's secret share.
    ///
    /// It takes at least `k`. Only those beyond `k` can show a mistake, so compare the
    /// [public key](Self::public_key) with the one that you know.
    pub fn from_public_shares(
        threshold: Threshold,
        shares: &[(Index, PublicKey<S>)],
    ) -> Result<Self, Error> {
        let (k, mut given) = (threshold.k(), BTreeMap::new());
        for (index, share) in shares {
            threshold.check(*index)?;
            given.insert(*index, share.0).map_or(Ok(()), |_| Err(Error::RepeatedIndex(*index)))?;
        }
        let enough = shares.get(..k).ok_or(Error::too_few(k, shares.len()))?;
        if (threshold.n() - given.len()) * k > MAX_TERMS {
            let problem = "too many are left out to work them out; give all of them";
            return Err(Error::Malformed { field: "public_shares", problem });
        }
        let points: Vec<_> = enough.iter().map(|(index, it)| (*index, *it.point())).collect();
        // Public: all of this comes from the public shares.
        let at = |x| vartime_interpolate_in_exponent(&points, &x).map(|it| Encoded::publish(&it));
        let share = |i: Index| given.get(&i).map_or_else(|| at(i.to_scalar()), |it| Ok(*it));
        let all = threshold.indices().map(share).collect::<Result<_, _>>()?;
        let keys = Self::new(0, threshold, PublicKey(at(Field::ZERO)?), all)?;
        if keys.is_consistent()? { keys.of_full_degree() } else { Err(Error::InconsistentKeySet) }
    }
}

impl<S: Scheme> KeyShare<S> {
    /// [`Self::new`], finding the index in the key set. Other software may count from 0.
    pub fn adopt(public: &PublicKeySet<S>, secret: Secret<ScalarOf<S>>) -> Result<Self, Error> {
        // Public: this is the public share.
        let image = Encoded::publish(&S::KeyGroup::mul_by_generator(secret.expose()));
        let mut shares = public.threshold().indices().zip(public.public_shares());
        let problem = "it is none of this key set's shares";
        let found = shares.find(|(_, share)| **share == image);
        let (index, _) = found.ok_or(Error::Malformed { field: "secret", problem })?;
        Self::unchecked(public, index, secret)
    }
}
