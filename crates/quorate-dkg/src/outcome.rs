//! What the chosen dealings add up to. It takes no secret to work out.

use alloc::vec::Vec;

use quorate_group::{Group, Transcript, ff::Field, group::Group as _};
use quorate_sharing::{Index, PublicKeySet, Scheme, feldman, lagrange};

use crate::{Digest, Error, Plan, Purpose, ScalarOf, message::Message};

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

impl<S: Scheme> Outcome<S> {
    /// Takes each chosen dealing with its commitment to F(·, 0).
    pub fn new(plan: &Plan<S>, chosen: &[(&Message, &[S::KeyGroup])]) -> Result<Self, Error> {
        let (purpose, threshold) = (plan.purpose(), plan.threshold());
        let dealers: Vec<Index> = chosen.iter().map(|(dealing, _)| dealing.sender).collect();
        let mut hash = Transcript::new("dkg/outcome").field(plan.id());
        chosen.iter().for_each(|(dealing, _)| hash.append(dealing.digest));
        let weights = match purpose {
            Purpose::Reshare => lagrange::coefficients(&dealers, &ScalarOf::<S>::ZERO)?,
            // With more than `t` in league, a dealer can commit to a secret that it does not know:
            // one that cancels the honest dealings in a plain sum, and leaves a key of its choice.
            _ => {
                let mut stream = hash.clone().field("weights").squeeze();
                dealers.iter().map(|_| stream.weight()).collect()
            }
        };
        let coefficient = |a: usize| {
            let points = chosen.iter().map(|(_, points)| points[a]);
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

#[cfg(test)]
mod tests {
    use alloc::vec;

    use quorate_coin::DhCoin;
    use quorate_group::{Ristretto255, Scalar25519};

    use super::*;
    use crate::{
        Ceremony, CeremonyKey, Party,
        bivariate::{Scalars, evaluate},
        message::Kind,
    };

    /// Party 2 of 2 deals c (1 - x)(1 - y), where c is its chosen key less party 1's secret. It
    /// does not know c, and need not: all that party 1 sees of that polynomial is zero.
    #[test]
    fn a_dealer_cannot_cancel_an_honest_dealing_and_choose_the_key() {
        let keys = [1, 2].map(|byte| CeremonyKey::from_seed(&[byte; 32]));
        let plan = Plan::<DhCoin>::generate("test", 2, &[keys[0].card(), keys[1].card()]).unwrap();
        assert_eq!(plan.secrecy(), 1);
        let mut victim = Party::new(Ceremony::new(plan.clone()), &keys[0], None).unwrap();
        let step = |victim: &mut Party<DhCoin>| {
            let message = victim.next_message().unwrap();
            victim.receive(&message).unwrap();
            Message::read(&plan, &message).unwrap()
        };
        let (author, two, all) = ((&plan, &keys[1]), plan.parties()[1].0, plan.parties());

        let honest = step(&mut victim);
        let chosen = Ristretto255::mul_by_generator(&42.into());
        let c = chosen - Ristretto255::decode(&honest.head()[..32]).unwrap();
        let head = [c, -c, -c, c].map(|point| point.encode()).concat();
        let zeros = |_| Scalars::new(vec![Scalar25519::ZERO; 2]);
        let rogue = Message::write(author, (Kind::Dealing, two), &head, all, zeros);
        victim.receive(&rogue).unwrap();

        let acknowledged = step(&mut victim);
        let row = honest.open::<DhCoin>(&keys[1], (1, two)).unwrap();
        let values = |party| Scalars::new(vec![evaluate(&row, party), Scalar25519::ZERO]);
        let from = (Kind::Acknowledgement, two);
        victim.receive(&Message::write(author, from, acknowledged.head(), all, values)).unwrap();

        let (confirmed, from) = (step(&mut victim), (Kind::Confirmation, two));
        victim.receive(&Message::write(author, from, confirmed.head(), &[], zeros)).unwrap();
        assert_ne!(victim.key_share().unwrap().public_key().as_bytes(), chosen.encode());
    }
}
