//! BLS shares, which a pairing checks.
//!
//! The result is unique and checkable too, so it is checked in place of the shares: one subgroup
//! check and one pairing check in all. That says nothing about any single share.

use alloc::vec::Vec;
use core::marker::PhantomData;

use quorate_group::{
    DecodeError, Encoded, Group, Secret, Transcript,
    bls::{BlsScalar, Gt, PairingGroup, Unchecked},
    ff::Field,
};

use super::{Check, Claim, Shortcut, Statement};
use crate::{
    Error, Index, PublicKeySet, Scheme,
    lagrange::Nodes,
    wire::{Sink, Source},
};

/// Shares in `G`, under keys in the other group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pairing<G>(PhantomData<G>);

/// A combination of `k` shares that was in the subgroup, but wrong.
#[derive(Clone, Debug)]
pub struct Miss<G> {
    indices: Vec<Index>,
    power: G,
    mismatch: Gt,
}

impl<G: PairingGroup> Check for Pairing<G> {
    type KeyGroup = G::Dual;
    type Group = G;
    type Proof = ();
    type Lazy = Unchecked<G>;
    type Memo = Option<Miss<G>>;

    fn prove(_: &Statement<G>, _: &Claim<'_, G::Dual, G, ()>, _: &Secret<BlsScalar>) {}

    fn write_proof((): &(), _: &mut impl Sink) {}

    fn read_proof(_: &mut impl Source) -> Result<(), Error> {
        Ok(())
    }

    fn all_valid(statement: &Statement<G>, claims: &[Claim<'_, G::Dual, G, ()>]) -> bool {
        let (point, key) = if let [claim] = claims {
            (*claim.point.point(), *claim.key.point())
        } else {
            let mut hash = Transcript::new("pairing/batch").field(statement.context);
            for claim in claims {
                hash.append(claim.key.as_bytes());
                hash.append(claim.point.as_bytes());
            }
            let mut stream = hash.squeeze();
            let weighted: Vec<(BlsScalar, _)> =
                claims.iter().map(|claim| (stream.weight(), claim)).collect();
            (
                G::vartime_msm(
                    weighted.iter().map(|(weight, claim)| (*weight, *claim.point.point())),
                ),
                Group::vartime_msm(
                    weighted.iter().map(|(weight, claim)| (*weight, *claim.key.point())),
                ),
            )
        };
        G::vartime_mismatch(&point, &[(statement.base, key)]) == Gt::one()
    }

    fn decode_lazily(encodings: &[&[u8]]) -> Vec<Result<Unchecked<G>, DecodeError>> {
        Unchecked::decode_all(encodings)
    }

    fn finish_decoding(point: &Unchecked<G>) -> Result<Encoded<G>, DecodeError> {
        // Public: it was decoded from a share.
        Ok(Encoded::publish(&point.check()?))
    }

    fn to_lazy(point: &Encoded<G>) -> Unchecked<G> {
        (*point.point()).into()
    }

    fn shortcut<S: Scheme<KeyGroup = G::Dual>>(
        statement: &Statement<G>,
        keys: &PublicKeySet<S>,
        shares: impl Iterator<Item = (Index, Unchecked<G>)>,
        memo: &mut Option<Miss<G>>,
    ) -> Result<Shortcut<G>, Error> {
        let (indices, points): (Vec<_>, Vec<_>) = shares.unzip();
        if let Some(miss) = memo.take() {
            return leave_one_out(&miss, &indices, points);
        }
        let weights = Nodes::new(indices.iter().copied())?.short_weights();
        let Ok(power) = weights.vartime_apply(points.into_iter(), Unchecked::vartime_msm).check()
        else {
            return Ok(Shortcut::Failed);
        };
        let key = keys.prepared_key().get_or_init(|| G::prepare(keys.public_key().point()));
        let mismatch = G::vartime_mismatch_prepared(&power, &statement.base, key);
        if mismatch == Gt::one() {
            return Ok(Shortcut::Found { power, suspect: None });
        }
        *memo = Some(Miss { indices, power, mismatch });
        Ok(Shortcut::NeedsAnother)
    }
}

/// Tries all ways to leave one of k + 1 shares out, for one multiplication and one pairing.
///
/// Let m be the new share, λ the coefficients of all k + 1, and D = Σ λᵢ (i / m) Sᵢ. Leaving out
/// j gives σⱼ = σₘ + D (j - m) / j. With T and U the mismatches of σₘ and of D alone, σⱼ is the
/// signature exactly when (T U)ʲ = Uᵐ.
fn leave_one_out<G: PairingGroup>(
    miss: &Miss<G>,
    indices: &[Index],
    points: Vec<Unchecked<G>>,
) -> Result<Shortcut<G>, Error> {
    let Some(&m) = indices.iter().find(|index| miss.indices.binary_search(index).is_err()) else {
        return Ok(Shortcut::Failed);
    };
    let inverse = |index: Index| index.to_scalar::<BlsScalar>().invert().unwrap_or(Field::ZERO);
    let mut weights = Nodes::new(indices.iter().copied())?.short_weights::<BlsScalar>();
    let scale = weights.scale() * inverse(m);
    weights
        .values
        .iter_mut()
        .zip(indices)
        .for_each(|(weight, i)| *weight *= i.to_scalar::<BlsScalar>());
    let Ok(d) =
        weights.vartime_scaled_sum(scale, points.into_iter(), Unchecked::vartime_msm).check()
    else {
        return Ok(Shortcut::Failed);
    };

    let u = G::vartime_mismatch(&d, &[]);
    let (step, target) = (miss.mismatch * u, u.vartime_pow(m.get()));
    let (mut exponent, mut value) = (0, Gt::one());
    for &j in &miss.indices {
        value = value * step.vartime_pow(j.get() - exponent);
        exponent = j.get();
        if value == target {
            let factor = BlsScalar::ONE - m.to_scalar::<BlsScalar>() * inverse(j);
            let power = miss.power + G::vartime_msm([(factor, d)]);
            return Ok(Shortcut::Found { power, suspect: Some(j) });
        }
    }
    Ok(Shortcut::Failed)
}
