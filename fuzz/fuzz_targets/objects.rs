//! Every binary decoder: it never panics, and it accepts only what it would write itself.
#![no_main]

use libfuzzer_sys::fuzz_target;
use quorate::{
    coin::{
        beacon::BeaconKey,
        oprf::{Blind, BlindedInput},
    },
    encrypt::elgamal::{MalleableElGamal, MalleablePoint},
    group::{
        Ed25519, Group, P256, Ristretto255, Scalar, Secp256k1,
        bls::{G1, G2},
    },
    prelude::*,
    sharing::ShareScheme,
    sign::{bls, frost},
};

fn object<T: Object>(bytes: &[u8]) {
    if let Ok(object) = T::from_bytes(bytes) {
        assert_eq!(object.to_bytes().as_ref(), bytes);
        let through_json: T =
            quorate::files::from_json(quorate::files::to_json(&object).as_ref()).unwrap();
        assert_eq!(through_json.to_bytes().as_ref(), bytes);
    }
}

fn keys<S: Scheme>(bytes: &[u8]) {
    object::<PublicKeySet<S>>(bytes);
    object::<KeyShare<S>>(bytes);
    assert!(SecretKey::<S>::from_bytes(bytes).ok().is_none_or(|key| *key.to_bytes() == bytes));
    assert!(PublicKey::<S>::from_bytes(bytes).ok().is_none_or(|key| key.as_bytes() == bytes));
}

fn shares<S: ShareScheme>(bytes: &[u8]) {
    keys::<S>(bytes);
    object::<Share<S>>(bytes);
}

fn frost<S: Ciphersuite>(bytes: &[u8]) {
    keys::<S>(bytes);
    object::<frost::Commitment<S>>(bytes);
    object::<frost::SignatureShare<S>>(bytes);
    object::<frost::StoredNonces<S>>(bytes);
    assert!(
        frost::Signature::<S>::from_bytes(bytes)
            .ok()
            .is_none_or(|signature| signature.to_bytes().as_ref() == bytes)
    );
}

fn group<G: Group>(bytes: &[u8]) {
    assert!(
        G::vartime_decode_or_identity(bytes)
            .ok()
            .is_none_or(|point| point.encode().as_ref() == bytes)
    );
    assert!(G::Scalar::decode(bytes).ok().is_none_or(|scalar| scalar.encode() == bytes));
}

fn signature<S: Bls>(bytes: &[u8]) {
    shares::<S>(bytes);
    assert!(
        bls::Signature::<S>::from_bytes(bytes)
            .ok()
            .is_none_or(|signature| signature.to_bytes().as_ref() == bytes)
    );
}

const DECODERS: &[fn(&[u8])] = &[
    group::<Ristretto255>,
    group::<Ed25519>,
    group::<P256>,
    group::<Secp256k1>,
    group::<G1>,
    group::<G2>,
    signature::<BlsG1>,
    signature::<BlsG2>,
    shares::<BlsG1Pop>,
    shares::<BlsG2Pop>,
    shares::<DhCoin>,
    shares::<BlsCoin>,
    shares::<BeaconKey>,
    shares::<Tdh2>,
    shares::<MalleableElGamal>,
    frost::<FrostEd25519>,
    frost::<FrostRistretto255>,
    frost::<FrostP256>,
    frost::<FrostSecp256k1>,
    frost::<FrostSecp256k1Tr>,
    shares::<Oprf>,
    object::<Blind>,
    |bytes| assert!(BlindedInput::from_bytes(bytes).ok().is_none_or(|it| it.to_bytes() == bytes)),
    object::<MalleablePoint>,
    |bytes| drop(bls::PossessionProof::<BlsG1Pop>::from_bytes(bytes)),
];

fuzz_target!(|bytes: &[u8]| DECODERS.iter().for_each(|decode| decode(bytes)));
