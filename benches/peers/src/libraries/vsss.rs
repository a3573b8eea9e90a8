//! vsss-rs, over blst's scalar field: the same arithmetic that Quorate uses.

use blstrs::Scalar;
use quorate::group::ff::Field;
use vsss_rs::{IdentifierPrimeField, PrimeFieldShare, ReadableShareSet, shamir};

use crate::{
    harness::Route,
    ops::{Case, Group, Op},
    trial::seeded_rng,
};

pub fn routes(&Case { op, group, k, n, .. }: &Case) -> Vec<Route> {
    let mut rng = seeded_rng();
    let secret = IdentifierPrimeField(Scalar::random(&mut rng));
    let mut split = move |secret: &_| {
        shamir::split_secret::<PrimeFieldShare<Scalar>>(k, n, secret, &mut rng)
            .expect("a valid size")
    };
    match (op, group) {
        (Op::Shamir, Group::BlsScalar) => {
            let shares = split(&secret);
            vec![Route::new(
                "combine",
                move |trial| trial.quorum(&shares),
                |shares| shares.combine(),
                move |_, found| found == Ok(secret),
            )]
        }
        (Op::ShamirSplit, Group::BlsScalar) => vec![Route::new(
            "split_secret",
            move |_| secret,
            split,
            move |trial, shares| trial.quorum(&shares).combine() == Ok(secret),
        )],
        _ => Vec::new(),
    }
}
