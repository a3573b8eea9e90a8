use alloc::{vec, vec::Vec};
use core::marker::PhantomData;

use quorate_group::{
    DecodeError, Encoded, Group, Scalar, Transcript, declassify, ff::Field, group::Group as _,
};
use quorate_sharing::{
    Combined, Error, Index, KeyShare, PublicKey, PublicKeySet, Rejection, Threshold,
    internal::{Fields, Origin},
    lagrange,
};
use sha2::Digest;
use zeroize::Zeroizing;

use super::{
    Ciphersuite, Commitment, Nonces, OutputKey, Signature, SignatureShare,
    suites::{ScalarOf, challenge_start, is_negated, tagged},
};

/// One message and one list of commitments: what round two is about.
#[derive(Clone, Debug)]
pub struct Session<S: Ciphersuite> {
    key: OutputKey<S>,
    /// In the order of their indices, each with its binding factor.
    signers: Vec<(Commitment<S>, ScalarOf<S>)>,
    group_commitment: Encoded<S::KeyGroup>,
    /// -1 if the sum of the commitments had to be negated, as then the nonces are. Otherwise 1.
    nonce_sign: ScalarOf<S>,
    challenge: ScalarOf<S>,
    subject: [u8; 8],
}

impl<S: Ciphersuite> Session<S> {
    /// The commitments may come in any order. None may repeat an index.
    pub fn new(
        key: &PublicKey<S>,
        commitments: &[Commitment<S>],
        message: &[u8],
    ) -> Result<Self, Error> {
        Self::under(&key.into(), commitments, message)
    }

    /// [`Self::new`] for a key that may be tweaked.
    pub fn under(
        key: &OutputKey<S>,
        commitments: &[Commitment<S>],
        message: &[u8],
    ) -> Result<Self, Error> {
        Self::build(key, commitments, false, |consume| {
            consume(message);
            Ok(())
        })
    }

    /// For a message in pieces. `replay` is called twice, and must hand over the same message.
    pub fn from_pieces<E: From<Error>>(
        key: &PublicKey<S>,
        commitments: &[Commitment<S>],
        replay: impl FnMut(&mut dyn FnMut(&[u8])) -> Result<(), E>,
    ) -> Result<Self, E> {
        Self::from_pieces_under(&key.into(), commitments, replay)
    }

    /// [`Self::from_pieces`] for a key that may be tweaked.
    pub fn from_pieces_under<E: From<Error>>(
        key: &OutputKey<S>,
        commitments: &[Commitment<S>],
        replay: impl FnMut(&mut dyn FnMut(&[u8])) -> Result<(), E>,
    ) -> Result<Self, E> {
        Self::build(key, commitments, true, replay)
    }

    fn build<E: From<Error>>(
        key: &OutputKey<S>,
        commitments: &[Commitment<S>],
        may_change: bool,
        mut replay: impl FnMut(&mut dyn FnMut(&[u8])) -> Result<(), E>,
    ) -> Result<Self, E> {
        let mut sorted: Vec<&Commitment<S>> = commitments.iter().collect();
        sorted.sort_unstable_by_key(|commitment| commitment.index);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].index == pair[1].index) {
            return Err(Error::RepeatedIndex(pair[0].index).into());
        }
        let identifier =
            |commitment: &Commitment<S>| commitment.index.to_scalar::<ScalarOf<S>>().encode();

        let (mut message_hash, mut list_hash) = (tagged::<S>("msg"), tagged::<S>("com"));
        replay(&mut |piece| message_hash.update(piece))?;
        let message_hash = message_hash.finalize();
        for commitment in &sorted {
            [&identifier(commitment), commitment.hiding(), commitment.binding()]
                .iter()
                .for_each(|part| list_hash.update(part));
        }
        let prefix = S::start("rho")
            .chain_update(key.public_key().as_bytes())
            .chain_update(&message_hash)
            .chain_update(list_hash.finalize());
        let with_factor = |commitment: &Commitment<S>| {
            (*commitment, S::to_scalar("rho", prefix.clone().chain_update(identifier(commitment))))
        };
        let signers: Vec<_> = sorted.into_iter().map(with_factor).collect();

        let hiding: S::KeyGroup =
            signers.iter().map(|(commitment, _)| commitment.hiding.point()).sum();
        let binding = S::KeyGroup::vartime_msm(
            signers.iter().map(|(commitment, rho)| (*rho, *commitment.binding.point())),
        );
        // Public: a sum of commitments.
        let sum = Encoded::publish(&(hiding + binding));
        let (group_commitment, nonce_sign) = match is_negated::<S>(sum.as_bytes()) {
            true => (Encoded::publish(&-*sum.point()), -ScalarOf::<S>::ONE),
            false => (sum, Field::ONE),
        };

        // A message swapped between the two readings would free the challenge from the binding
        // factors, which is what forgeries across concurrent sessions need.
        let (mut challenge, mut again) = (
            challenge_start(&group_commitment, key.public_key()),
            may_change.then(|| tagged::<S>("msg")),
        );
        replay(&mut |piece| {
            again.iter_mut().chain([&mut challenge]).for_each(|hash| hash.update(piece))
        })?;
        if again.is_some_and(|hash| hash.finalize() != message_hash) {
            return Err(Error::Malformed {
                field: "message",
                problem: "it changed while it was being read",
            }
            .into());
        }
        let challenge = S::to_scalar("chal", challenge);
        let subject = Transcript::new("frost/subject").field(challenge.encode()).digest();
        Ok(Self { key: *key, signers, group_commitment, nonce_sign, challenge, subject })
    }

    fn check_signers(
        &self,
        key: &PublicKey<S>,
        origin: Origin,
        threshold: Threshold,
    ) -> Result<(), Error> {
        if *key != self.key.internal {
            return Err(Error::WrongKey);
        }
        for (commitment, _) in &self.signers {
            origin.require(commitment.origin)?;
            threshold.check(commitment.index)?;
        }
        if self.signers.len() < threshold.k() {
            return Err(Error::TooFewSigners { needed: threshold.k(), found: self.signers.len() });
        }
        if self.group_commitment.point().is_identity().into() {
            return Err(Error::Decode { field: "group commitment", cause: DecodeError::Identity });
        }
        Ok(())
    }

    fn place(&self, index: Index) -> Result<usize, Error> {
        let place = self.signers.binary_search_by_key(&index, |(commitment, _)| commitment.index);
        place.map_err(|_| Error::NotASigner(index))
    }

    /// Whether [`Self::sign`] would succeed, without using the nonces up.
    pub fn check_signer(&self, key: &KeyShare<S>, nonces: &Nonces<S>) -> Result<(), Error> {
        let own = nonces.commitment();
        if (own.origin, own.index) != (key.origin(), key.index()) {
            return Err(Error::Malformed {
                field: "nonces",
                problem: "they were made for another key share",
            });
        }
        self.check_signers(key.public_key(), key.origin(), key.threshold())?;
        if self.signers[self.place(key.index())?].0 != *own {
            return Err(Error::Malformed {
                field: "commitments",
                problem: "this signer's is not the one for these nonces",
            });
        }
        Ok(())
    }

    /// See [`Frost::sign`](super::Frost::sign).
    pub fn sign(&self, key: &KeyShare<S>, nonces: Nonces<S>) -> Result<SignatureShare<S>, Error> {
        self.check_signer(key, &nonces)?;
        let rho = self.signers[self.place(key.index())?].1;
        let lambda: ScalarOf<S> = lagrange::coefficient_at_zero(self.indices(), key.index());
        let [hiding, binding] = nonces.secrets.expose();
        let nonce = Zeroizing::new(self.nonce_sign * (rho * binding + hiding));
        let secret = Zeroizing::new(self.key.factor * key.scalar().expose() + self.key.offset);
        // Public: this is the share, and the nonces hide the key.
        let z = declassify(lambda * self.challenge * *secret + *nonce);
        Ok(SignatureShare {
            origin: key.origin(),
            index: key.index(),
            subject: self.subject,
            z,
            scheme: PhantomData,
        })
    }

    /// The signers, in ascending order.
    pub fn indices(&self) -> impl Iterator<Item = Index> {
        self.signers.iter().map(|(commitment, _)| commitment.index)
    }

    /// Whether a share says that it was made for this session. It may still be invalid.
    pub fn is_for(&self, share: &SignatureShare<S>) -> bool {
        share.subject == self.subject
    }

    /// Takes a share's scalar as another implementation of the RFC encodes it.
    pub fn share_from_parts(
        &self,
        index: Index,
        scalar: &[u8],
    ) -> Result<SignatureShare<S>, Error> {
        let (origin, z) = (
            self.signers[self.place(index)?].0.origin,
            Scalar::decode(scalar).map_err(Error::in_field("z"))?,
        );
        Ok(SignatureShare { origin, index, subject: self.subject, z, scheme: PhantomData })
    }

    /// See [`Frost::combine`](super::Frost::combine). Shares are checked one by one only if their sum is wrong.
    pub fn combine(
        &self,
        keys: &PublicKeySet<S>,
        shares: &[SignatureShare<S>],
    ) -> Result<Combined<Signature<S>>, Error> {
        self.check_signers(keys.public_key(), keys.origin(), keys.threshold())?;
        let trusting = self.sum(keys, shares, |_, _| true);
        if let Ok(combined) = trusting.as_ref()
            && combined.rejected.is_empty()
        {
            return trusting;
        }
        self.sum_of_valid(keys, shares)
    }

    /// [`Self::combine`], checking every share. Two wrong ones can add up to the right signature.
    pub fn combine_and_audit(
        &self,
        keys: &PublicKeySet<S>,
        shares: &[SignatureShare<S>],
    ) -> Result<Combined<Signature<S>>, Error> {
        self.check_signers(keys.public_key(), keys.origin(), keys.threshold())?;
        self.sum_of_valid(keys, shares).or_else(|error| {
            match (self.sum(keys, shares, |_, _| true), error) {
                (Ok(combined), Error::TooFewShares { rejected, .. }) => {
                    Ok(Combined::new(combined.value, rejected))
                }
                (_, error) => Err(error),
            }
        })
    }

    fn sum_of_valid(
        &self,
        keys: &PublicKeySet<S>,
        shares: &[SignatureShare<S>],
    ) -> Result<Combined<Signature<S>>, Error> {
        let lambdas =
            lagrange::coefficients(&self.indices().collect::<Vec<_>>(), &ScalarOf::<S>::ZERO)?;
        self.sum(keys, shares, |place, z| self.is_valid(keys, place, lambdas[place], z))
    }

    /// Checks one share. [`Self::combine`] does not need this first.
    pub fn verify_share(
        &self,
        keys: &PublicKeySet<S>,
        share: &SignatureShare<S>,
    ) -> Result<(), Error> {
        if *keys.public_key() != self.key.internal {
            return Err(Error::WrongKey);
        }
        let place = self.place_of(keys, share)?;
        let lambda = lagrange::coefficient_at_zero(self.indices(), share.index);
        let is_valid = self.is_valid(keys, place, lambda, share.z);
        if is_valid { Ok(()) } else { Err(Error::InvalidShare(share.index)) }
    }

    /// The place of the signer that a share names, if it says that it is for this session.
    fn place_of(&self, keys: &PublicKeySet<S>, share: &SignatureShare<S>) -> Result<usize, Error> {
        keys.origin().require(share.origin)?;
        if !self.is_for(share) {
            return Err(Error::WrongSubject("message or list of commitments"));
        }
        self.place(share.index)
    }

    fn is_valid(
        &self,
        keys: &PublicKeySet<S>,
        place: usize,
        lambda: ScalarOf<S>,
        z: ScalarOf<S>,
    ) -> bool {
        let ((commitment, rho), weight) = (&self.signers[place], self.challenge * lambda);
        keys.public_share(commitment.index).is_ok_and(|key| {
            let terms = [
                (self.nonce_sign * (z - weight * self.key.offset), S::KeyGroup::generator()),
                (-*rho, *commitment.binding.point()),
                (-self.nonce_sign * weight * self.key.factor, *key.point()),
            ];
            S::KeyGroup::vartime_msm(terms) == *commitment.hiding.point()
        })
    }

    /// Adds up one share per signer, of those that `accepts` takes, and verifies the sum.
    fn sum(
        &self,
        keys: &PublicKeySet<S>,
        shares: &[SignatureShare<S>],
        accepts: impl Fn(usize, ScalarOf<S>) -> bool,
    ) -> Result<Combined<Signature<S>>, Error> {
        let mut answers = vec![None; self.signers.len()];
        let mut take = |share: &SignatureShare<S>| {
            let place = self.place_of(keys, share)?;
            if !accepts(place, share.z) {
                return Err(Error::InvalidShare(share.index));
            }
            answers[place]
                .replace(share.z)
                .map_or(Ok(()), |_| Err(Error::RepeatedIndex(share.index)))
        };
        let rejected = shares
            .iter()
            .enumerate()
            .filter_map(|(position, share)| Some(Rejection::new(position, take(share).err()?)));
        let rejected = rejected.collect();

        let (needed, found) = (answers.len(), answers.iter().flatten().count());
        if found < needed {
            return Err(Error::TooFewShares { needed, found, rejected });
        }
        let signature = Signature { r: self.group_commitment, z: answers.iter().flatten().sum() };
        if signature.answers(self.key.public_key(), self.challenge) {
            Ok(Combined::new(signature, rejected))
        } else {
            Err(Error::InvalidSignature)
        }
    }
}
