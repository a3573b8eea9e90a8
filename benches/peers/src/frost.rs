//! One FROST key set for all libraries. The same inputs give the same shares and signature, so
//! each library's results are checked against the other's.

use quorate::{
    prelude::*,
    sign::frost::{Commitment, Nonces, Session, SignatureShare},
};
use rand::{SeedableRng, rngs::StdRng};

use crate::{
    ops::Case,
    trial::{Trial, seeded_rng},
};

pub const MESSAGE: &[u8] = b"a message to sign";

pub struct Fixture<S: Ciphersuite> {
    pub public: PublicKeySet<S>,
    pub keys: Vec<KeyShare<S>>,
    pub commitments: Vec<Commitment<S>>,
}

impl<S: Ciphersuite> Fixture<S> {
    pub fn new(case: &Case) -> Self {
        let (public, keys) = S::deal(case.k, case.n, &mut seeded_rng()).expect("a valid size");
        let mut fixture = Self { public, keys, commitments: Vec::new() };
        fixture.commitments =
            (0..case.n).map(|party| *fixture.nonces(party).commitment()).collect();
        fixture
    }

    /// The same ones each time, which only a benchmark may do.
    pub fn nonces(&self, party: usize) -> Nonces<S> {
        S::commit(&self.keys[party], &mut StdRng::seed_from_u64(party as u64)).0
    }

    /// The shares of the trial's first `count` signers.
    pub fn shares(&self, trial: &Trial, count: usize) -> Vec<SignatureShare<S>> {
        let session =
            Session::new(self.public.public_key(), &trial.quorum(&self.commitments), MESSAGE)
                .expect("a valid list");
        let sign =
            |&party: &usize| session.sign(&self.keys[party], self.nonces(party)).expect("a signer");
        trial.arrivals[..count].iter().map(sign).collect()
    }

    /// The one signature that the trial's signers make.
    pub fn is_signature(&self, trial: &Trial, signature: &[u8]) -> bool {
        let (list, k) = (trial.quorum(&self.commitments), self.public.threshold().k());
        S::combine(&self.public, MESSAGE, &list, &self.shares(trial, k))
            .is_ok_and(|ours| ours.value.to_bytes().as_ref() == signature)
    }
}
