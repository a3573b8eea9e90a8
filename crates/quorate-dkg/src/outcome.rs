//! What the chosen dealings add up to. It takes no secret to work out.

use alloc::vec::Vec;

use quorate_group::{Group, Transcript, ff::Field, group::Group as _};
use quorate_sharing::{Index, PublicKeySet, Scheme, feldman, lagrange};

use crate::{Digest, Error, Plan, Purpose, ScalarOf, ceremony::Dealing, wire::Version};

#[derive(Clone, Debug)]
pub(crate) struct Outcome<S: Scheme> {
    /// What the parties confirm.
    pub digest: Digest,
    pub keys: PublicKeySet<S>,
    /// Of each chosen dealing, in their order.
    pub weights: Vec<ScalarOf<S>>,
    /// Added to the sum's coefficient of `x`.
    pub tilt: ScalarOf<S>,
    /// The commitment to the sum. In a repair, that is the mask.
    pub sum: feldman::Commitment<S::KeyGroup>,
}

// It never changes, so sharing it asks nothing more of `S`.
impl<S: Scheme> core::panic::RefUnwindSafe for Outcome<S> {}

impl<S: Scheme> Outcome<S> {
    pub fn new(plan: &Plan<S>, chosen: &[Dealing<S::KeyGroup>]) -> Result<Self, Error> {
        let (purpose, threshold) = (plan.purpose(), plan.threshold());
        let dealers: Vec<Index> = chosen.iter().map(|dealing| dealing.message.sender).collect();
        let mut hash = Transcript::new("dkg/outcome").field(plan.id());
        chosen.iter().for_each(|dealing| hash.append(dealing.message.digest));
        let weights = if plan.terms().version == Version::Groth || purpose == Purpose::Reshare {
            lagrange::coefficients(&dealers, &ScalarOf::<S>::ZERO)?
        } else {
            // With no proof, a dealer can commit to a secret that it does not know: one that cancels
            // the honest dealings under weights that it can foresee, and leaves a key of its choice.
            let mut stream = hash.clone().field("weights").squeeze();
            dealers.iter().map(|_| stream.weight()).collect()
        };
        let coefficient = |a: usize| {
            let points = chosen.iter().map(|dealing| dealing.commitment[a]);
            S::KeyGroup::vartime_msm(weights.iter().copied().zip(points))
        };
        let mut sum: Vec<_> = (0..threshold.k()).map(coefficient).collect();

        // The last dealer can know its own parts of the other dealings. Without a term that it
        // cannot foresee, it could make its share zero, which no key set may have.
        let mut tilt = ScalarOf::<S>::ZERO;
        if let (Some(linear), Purpose::Generate | Purpose::Reshare) = (sum.get_mut(1), purpose) {
            tilt = hash.clone().field("tilt").scalar();
            *linear += S::KeyGroup::mul_by_generator(&tilt);
        }
        let sum = feldman::Commitment::new(sum, threshold)?;
        let keys = match (purpose, plan.current()) {
            (Purpose::Repair(_), Some(current)) => current.clone(),
            (_, current) => {
                let epoch = current.map_or(0, |keys| keys.epoch() + 1);
                PublicKeySet::from_commitment_in_epoch(&sum, threshold.n(), epoch)?
            }
        };
        if plan.current().is_some_and(|current| current.public_key() != keys.public_key()) {
            return Err(quorate_sharing::Error::WrongKey.into());
        }
        Ok(Self { digest: hash.field(keys.id().to_bytes()).digest(), keys, weights, tilt, sum })
    }
}
