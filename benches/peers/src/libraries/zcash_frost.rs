//! The Zcash Foundation's FROST crates. Building their signing package is not timed.

use std::{collections::BTreeMap, rc::Rc};

use frost_core::{
    Identifier, SigningPackage, VerifyingKey,
    keys::{KeyPackage, PublicKeyPackage, SigningShare, VerifyingShare},
    round1::SigningNonces,
    round2,
};
use quorate::{group::Scalar, prelude::*};

use crate::{
    frost::{Fixture, MESSAGE},
    harness::Route,
    ops::{Case, Group, Op},
    trial::Trial,
};

const VALID: &str = "both libraries follow RFC 9591";

fn identifier<C: frost_core::Ciphersuite>(party: usize) -> Identifier<C> {
    Identifier::try_from(party as u16 + 1).expect(VALID)
}

/// `S` is our suite and `C` theirs, both in `group`.
pub fn routes<S: Ciphersuite, C: frost_core::Ciphersuite>(case: &Case, group: Group) -> Vec<Route> {
    if case.group != group || ![Op::FrostSign, Op::FrostAggregate].contains(&case.op) {
        return Vec::new();
    }
    let (fixture, k) = (Rc::new(Fixture::<S>::new(case)), case.k);
    let public_key =
        VerifyingKey::<C>::deserialize(fixture.public.public_key().as_bytes()).expect(VALID);
    let convert = |party: usize| {
        let key = &fixture.keys[party];
        let secret = SigningShare::deserialize(&key.scalar().expose().encode()).expect(VALID);
        let public = VerifyingShare::deserialize(key.public_share().as_bytes()).expect(VALID);
        let stored = fixture.nonces(party).into_stored().to_bytes();
        let [hiding, binding] = [64, 32].map(|from_end| {
            frost_core::round1::Nonce::deserialize(&stored[stored.len() - from_end..][..32])
                .expect(VALID)
        });
        (
            KeyPackage::new(identifier(party), secret, public, public_key, k as u16),
            SigningNonces::from_nonces(hiding, binding),
        )
    };
    let parties: Rc<[_]> = (0..case.n).map(convert).collect();
    let public_shares = parties.iter().map(|(key, _)| (*key.identifier(), *key.verifying_share()));
    let public = PublicKeyPackage::new(public_shares.collect(), public_key, Some(k as u16));
    let (signers, answers) = (parties.clone(), fixture.clone());
    let package = move |trial: &Trial| {
        let commitments = trial.arrivals[..k]
            .iter()
            .map(|&party| (identifier(party), *signers[party].1.commitments()));
        SigningPackage::new(commitments.collect(), MESSAGE)
    };

    vec![if case.op == Op::FrostSign {
        Route::new(
            "one call",
            move |trial| (package(trial), trial.arrivals[0]),
            move |(package, party)| round2::sign(package, &parties[*party].1, &parties[*party].0),
            move |trial, share| {
                share.is_ok_and(|share| {
                    share.serialize() == answers.shares(trial, 1)[0].scalar_bytes()
                })
            },
        )
    } else {
        Route::new(
            "one call",
            move |trial| {
                let shares = fixture.shares(trial, k).into_iter().map(|share| {
                    (
                        identifier(share.index().position()),
                        round2::SignatureShare::deserialize(&share.scalar_bytes()).expect(VALID),
                    )
                });
                (package(trial), shares.collect::<BTreeMap<_, _>>())
            },
            move |(package, shares)| frost_core::aggregate(package, shares, &public),
            move |trial, signature| {
                signature
                    .and_then(|signature| signature.serialize())
                    .is_ok_and(|bytes| answers.is_signature(trial, &bytes))
            },
        )
    }]
}
