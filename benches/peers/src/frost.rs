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

pub struct Fixture {
    pub public: PublicKeySet<FrostEd25519>,
    pub keys: Vec<KeyShare<FrostEd25519>>,
    pub commitments: Vec<Commitment<FrostEd25519>>,
}

impl Fixture {
    pub fn new(case: &Case) -> Self {
        let (public, keys) =
            FrostEd25519::deal(case.k, case.n, &mut seeded_rng()).expect("a valid size");
        let mut fixture = Self { public, keys, commitments: Vec::new() };
        fixture.commitments =
            (0..case.n).map(|party| *fixture.nonces(party).commitment()).collect();
        fixture
    }

    /// The same ones each time, which only a benchmark may do.
    pub fn nonces(&self, party: usize) -> Nonces<FrostEd25519> {
        FrostEd25519::commit(&self.keys[party], &mut StdRng::seed_from_u64(party as u64)).0
    }

    /// The shares of the trial's first `count` signers.
    pub fn shares(&self, trial: &Trial, count: usize) -> Vec<SignatureShare<FrostEd25519>> {
        let session =
            Session::new(self.public.public_key(), &trial.quorum(&self.commitments), MESSAGE)
                .expect("a valid list");
        let sign =
            |&party: &usize| session.sign(&self.keys[party], self.nonces(party)).expect("a signer");
        trial.arrivals[..count].iter().map(sign).collect()
    }

    pub fn verifies(&self, signature: &[u8]) -> bool {
        let key = frost_ed25519::VerifyingKey::deserialize(self.public.public_key().as_bytes())
            .expect("a valid key");
        frost_ed25519::Signature::deserialize(signature)
            .is_ok_and(|signature| key.verify(MESSAGE, &signature).is_ok())
    }
}
