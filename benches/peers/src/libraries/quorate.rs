//! Quorate, through the calls that its documentation recommends.

use std::{cell::Cell, rc::Rc};

use quorate::{
    encrypt::{Checked, Ciphertext, DecryptionKey},
    group::{Group as _, Scalar, Secret, bls::BlsScalar},
    prelude::*,
    sharing::{Threshold, shamir},
    sign::bls::Signature,
};

use crate::{
    bls::{Fixture, KeySet},
    decryption::{self, Decryption, PLAINTEXT},
    frost::{self, MESSAGE},
    harness::Route,
    ops::{Case, Group, Op},
    trial::seeded_rng,
};

pub fn routes(case: &Case) -> Vec<Route> {
    let route = match case.group {
        Group::G1 => bls_route::<BlsG1>(case),
        Group::G2 => bls_route::<BlsG2>(case),
        Group::BlsScalar => shamir_route(case),
        Group::Ristretto255 => return decryption::routes(case, Sealed::new(case)),
        Group::Ed25519 => Some(frost_route::<FrostEd25519>(case)),
        Group::P256 => Some(frost_route::<FrostP256>(case)),
        Group::Secp256k1 => Some(frost_route::<FrostSecp256k1>(case)),
        Group::Taproot => Some(frost_route::<FrostSecp256k1Tr>(case)),
    };
    Vec::from_iter(route)
}

fn bls_route<S: Bls>(case: &Case) -> Option<Route> {
    let (public, secrets) = S::deal(case.k, case.n, &mut seeded_rng()).expect("a valid size");
    let fixture = Fixture::new(Keys { public, secrets }, case);
    match case.op {
        Op::Robust => Some(fixture.robust("collector", |keys, message, shares| {
            let (signature, culprits) = keys.collect(message, shares)?;
            culprits.is_empty().then_some(signature)
        })),
        Op::Blame => Some(fixture.blame("collector", |keys, message, shares| {
            let (signature, culprits) = keys.collect(message, shares)?;
            (culprits.len() == 1).then(|| (signature, culprits[0]))
        })),
        op => fixture.direct(op),
    }
}

fn shamir_route(case: &Case) -> Option<Route> {
    let mut rng = seeded_rng();
    let threshold = Threshold::new(case.k, case.n).expect("a valid size");
    let secret = BlsScalar::sample(&mut rng);
    let shares = shamir::split(&Secret::new(secret), threshold, &mut rng);
    let is_secret = move |found: Secret<BlsScalar>| *found.expose() == secret;
    match case.op {
        Op::Shamir => Some(Route::new(
            "reconstruct",
            move |trial| trial.quorum(&shares),
            |shares| shamir::reconstruct(shares),
            move |_, found| found.is_ok_and(is_secret),
        )),
        Op::ShamirSplit => Some(Route::new(
            "split",
            move |_| Secret::new(secret),
            move |secret| shamir::split(secret, threshold, &mut rng),
            move |trial, shares| shamir::reconstruct(&trial.quorum(&shares)).is_ok_and(is_secret),
        )),
        _ => None,
    }
}

struct Keys<S: Bls> {
    public: PublicKeySet<S>,
    secrets: Vec<KeyShare<S>>,
}

impl<S: Bls> Keys<S> {
    /// The signature, and the places of the rejected shares.
    fn collect(&self, message: &[u8], shares: &[Vec<u8>]) -> Option<(Signature<S>, Vec<usize>)> {
        let mut collector = S::collector(&self.public, message);
        let arrivals = shares.iter().enumerate();
        let rejections = arrivals.flat_map(|(place, bytes)| collector.add_bytes(place, bytes));
        let culprits = rejections.map(|rejection| rejection.sender).collect();
        Some((*collector.output()?, culprits))
    }
}

impl<S: Bls> KeySet for Keys<S> {
    type Share = Share<S>;
    type Signature = Signature<S>;

    const POINT_LEN: usize = S::SignatureGroup::ENCODED_LEN;

    fn share(&self, party: usize, message: &[u8]) -> Share<S> {
        S::share(&self.secrets[party], message)
    }

    fn encode(share: &Share<S>) -> Vec<u8> {
        share.to_bytes()
    }

    fn decode(bytes: &[u8]) -> Option<Share<S>> {
        Share::from_bytes(bytes).ok()
    }

    fn verify_share(&self, message: &[u8], share: &Share<S>) -> bool {
        S::verify_share(&self.public, message, share).is_ok()
    }

    fn combine(&self, shares: &[Share<S>]) -> Option<Signature<S>> {
        S::combine_unverified(&self.public, shares).ok()
    }

    fn verify(&self, message: &[u8], signature: &Signature<S>) -> bool {
        S::verify(self.public.public_key(), message, signature).is_ok()
    }
}

fn frost_route<S: Ciphersuite>(case: &Case) -> Route {
    let (inputs, k) = (Rc::new(frost::Fixture::<S>::new(case)), case.k);
    let (timed, answers) = (inputs.clone(), inputs.clone());
    if case.op == Op::FrostSign {
        Route::new(
            "one call",
            move |trial| {
                (
                    trial.quorum(&inputs.commitments),
                    trial.arrivals[0],
                    Cell::new(Some(inputs.nonces(trial.arrivals[0]))),
                )
            },
            move |(commitments, party, nonces)| {
                S::sign(&timed.keys[*party], nonces.take()?, MESSAGE, commitments).ok()
            },
            move |trial, share| share == answers.shares(trial, 1).pop(),
        )
    } else {
        Route::new(
            "one call",
            move |trial| (trial.quorum(&inputs.commitments), inputs.shares(trial, k)),
            move |(commitments, shares)| S::combine(&timed.public, MESSAGE, commitments, shares),
            move |trial, combined| {
                combined.is_ok_and(|it| answers.is_signature(trial, it.value.to_bytes().as_ref()))
            },
        )
    }
}

struct Sealed {
    public: PublicKeySet<Tdh2>,
    secrets: Vec<KeyShare<Tdh2>>,
    ciphertext: Ciphertext<Tdh2>,
    checked: Checked<Tdh2>,
}

impl Sealed {
    fn new(case: &Case) -> Self {
        let rng = &mut seeded_rng();
        let (public, secrets) = Tdh2::deal(case.k, case.n, rng).expect("a valid size");
        let ciphertext =
            Tdh2::encrypt(public.public_key(), "", PLAINTEXT, rng).expect("a short label");
        let checked =
            ciphertext.envelope().verify(public.public_key()).expect("a valid ciphertext");
        Self { public, secrets, ciphertext, checked }
    }

    fn open(&self, key: &DecryptionKey<Tdh2>) -> Option<Vec<u8>> {
        Some(
            self.checked
                .decryptor(key)
                .ok()?
                .decrypt_all(self.ciphertext.as_bytes())
                .ok()?
                .to_vec(),
        )
    }
}

impl Decryption for Sealed {
    type Share = Share<Tdh2>;

    fn share(&self, party: usize) -> Share<Tdh2> {
        self.checked.share(&self.secrets[party]).expect("the right key")
    }

    fn decrypt_unchecked(&self, shares: &[Share<Tdh2>]) -> Option<Vec<u8>> {
        self.open(&self.checked.combine_unverified(&self.public, shares).ok()?)
    }

    fn encode(share: &Share<Tdh2>) -> Option<Vec<u8>> {
        Some(share.to_bytes())
    }

    fn decrypt_untrusted(&self, shares: &[Vec<u8>]) -> Option<Vec<u8>> {
        let mut collector = self.checked.collector(&self.public).ok()?;
        let all_good = shares
            .iter()
            .enumerate()
            .all(|(place, bytes)| collector.add_bytes(place, bytes).is_empty());
        self.open(collector.output().filter(|_| all_good)?)
    }
}
