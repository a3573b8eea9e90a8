use quorate::{
    group::hex,
    prelude::*,
    sign::frost::{Session, Signature},
};
use rand::SeedableRng;

use super::*;

type S = FrostSecp256k1Tr;

#[test]
#[ignore = "needs outside vectors"]
fn bip_340() {
    let file = std::fs::read_to_string(path("bip340/test-vectors.csv")).unwrap();
    assert!(file.lines().count() > 15);
    for line in file.lines().skip(1) {
        let fields: Vec<_> = line.split(',').collect();
        let [secret, key, message, signature] =
            [1, 2, 4, 5].map(|at| hex::decode(fields[at]).unwrap());
        let verify =
            || S::verify(&S::from_x_only(&key)?, &message, &Signature::from_bytes(&signature)?);
        assert_eq!(verify().is_ok(), fields[6] == "TRUE", "{line}");
        if !secret.is_empty() {
            assert_eq!(S::x_only(&SecretKey::from_bytes(&secret).unwrap().public_key())[..], key);
        }
    }
}

fn root(value: &Value) -> Option<[u8; 32]> {
    value.is_string().then(|| bytes(value).try_into().unwrap())
}

#[test]
#[ignore = "needs outside vectors"]
fn bip_341() {
    let (vectors, rng) = (
        load("bip340/bip341-wallet-test-vectors.json"),
        &mut rand_chacha::ChaCha8Rng::seed_from_u64(1),
    );
    for case in cases(&vectors["scriptPubKey"]) {
        let (key, steps) = (bytes(&case["given"]["internalPubkey"]), &case["intermediary"]);
        let output = S::tweak(&S::from_x_only(&key).unwrap(), root(&steps["merkleRoot"]).as_ref());
        assert_eq!(S::x_only(output.unwrap().public_key())[..], bytes(&steps["tweakedPubkey"]));
    }
    for case in cases(&vectors["keyPathSpending"][0]["inputSpending"]) {
        let secret = |value| SecretKey::<S>::from_bytes(&bytes(value)).unwrap();
        let (given, steps) = (&case["given"], &case["intermediary"]);
        let (public, keys) = S::deal_secret(&secret(&given["internalPrivkey"]), 2, 2, rng).unwrap();
        let key = S::tweak(public.public_key(), root(&given["merkleRoot"]).as_ref()).unwrap();
        let (hash, witness) = (bytes(&steps["sigHash"]), bytes(&case["expected"]["witness"][0]));
        let theirs = Signature::from_bytes(&witness[..64]).unwrap();
        assert_eq!(S::verify(key.public_key(), &hash, &theirs), Ok(()));

        let (nonces, list): (Vec<_>, Vec<_>) = keys.iter().map(|key| S::commit(key, rng)).unzip();
        let session = Session::under(&key, &list, &hash).unwrap();
        let sign = |(key, nonces)| session.sign(key, nonces).unwrap();
        let shares: Vec<_> = keys.iter().zip(nonces).map(sign).collect();
        let ours = session.combine(&public, &shares).unwrap().value;
        assert_eq!(S::verify(&secret(&steps["tweakedPrivkey"]).public_key(), &hash, &ours), Ok(()));
    }
}
