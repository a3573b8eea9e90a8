use quorate::{
    Error,
    group::{
        Group, Scalar,
        bls::{BlsScalar, G1, G2},
    },
    prelude::*,
    sharing::{
        Threshold,
        feldman::{Commitment, Polynomial},
    },
    sign::bls::{Message, Signature},
};

use super::*;

/// Splits the key, and signs with the last three of five shares.
fn threshold_sign<S: Bls>(secret: &Value, message: &Value) -> Result<Vec<u8>, Error> {
    let (public, keys) =
        S::deal_secret(&SecretKey::from_bytes(&bytes(secret))?, 3, 5, &mut system_rng())?;
    let shares: Vec<_> = keys[2..].iter().map(|key| S::share(key, &bytes(message))).collect();
    Ok(S::combine(&public, &bytes(message), &shares)?.value.to_bytes().as_ref().into())
}

fn all<T>(list: &Value, decode: impl Fn(&[u8]) -> Result<T, Error>) -> Result<Vec<T>, Error> {
    list.as_array().expect("a list").iter().map(|item| decode(&bytes(item))).collect()
}

/// `run` gives bytes where the case expects some, and nothing for a check that passes.
fn ethereum(file: &str, run: impl Fn(&Value) -> Result<Vec<u8>, Error>) {
    for case in cases(&load(&format!("eth-bls/{file}.json"))) {
        let expected = match &case["output"] {
            Value::Null | Value::Bool(false) => None,
            Value::Bool(true) => Some(vec![]),
            output => Some(bytes(output)),
        };
        // The one departure: the identity is a point of the group here, but never a `Signature`.
        if case["name"] == "aggregate_infinity_signature" {
            assert!(run(&case["input"]).is_err());
            let sum: G2 = cases(&case["input"])
                .iter()
                .map(|point| G2::vartime_decode_or_identity(&bytes(point)).unwrap())
                .sum();
            assert_eq!(Some(sum.encode().to_vec()), expected);
            continue;
        }
        assert_eq!(run(&case["input"]).ok(), expected, "{}", case["name"]);
    }
}

#[test]
#[ignore = "needs outside vectors"]
fn ethereum_bls() {
    let signature = |input: &Value| Signature::from_bytes(&bytes(&input["signature"]));
    let passed = |()| vec![];
    ethereum("sign", |input| threshold_sign::<BlsG2Pop>(&input["privkey"], &input["message"]));
    ethereum("verify", |input| {
        let key = PublicKey::from_bytes(&bytes(&input["pubkey"]))?;
        BlsG2Pop::verify(&key, &bytes(&input["message"]), &signature(input)?).map(passed)
    });
    ethereum("aggregate", |input| {
        Ok(Signature::<BlsG2Pop>::aggregate(&all(input, Signature::from_bytes)?)?.to_bytes().into())
    });
    ethereum("aggregate_verify", |input| {
        let messages = all(&input["messages"], |message| Ok(Message::new(message)))?;
        let signed: Vec<_> =
            all(&input["pubkeys"], PublicKey::from_bytes)?.into_iter().zip(messages).collect();
        BlsG2Pop::verify_aggregate(&signed, &signature(input)?).map(passed)
    });
    ethereum("fast_aggregate_verify", |input| {
        let keys = all(&input["pubkeys"], PublicKey::from_bytes)?;
        BlsG2Pop::verify_aggregate_of_one_message(
            &keys,
            &bytes(&input["message"]),
            &signature(input)?,
        )
        .map(passed)
    });
    ethereum("deserialization_G1", |input| {
        G1::vartime_decode_or_identity(&bytes(&input["pubkey"]))
            .map(|_| vec![])
            .map_err(Error::in_field("pubkey"))
    });
    ethereum("deserialization_G2", |input| {
        G2::vartime_decode_or_identity(&bytes(&input["signature"]))
            .map(|_| vec![])
            .map_err(Error::in_field("signature"))
    });
}

#[test]
#[ignore = "needs outside vectors"]
fn plain_signatures_in_g1() {
    for case in cases(&load("threshold-bls/plain-bls-g1-nul.json")) {
        assert_eq!(text(&case["dst"]).as_bytes(), BlsG1::DST);
        assert_eq!(
            threshold_sign::<BlsG1>(&case["secret"], &case["message"]),
            Ok(bytes(&case["signature"]))
        );
    }
}

#[test]
#[ignore = "needs outside vectors"]
fn blsttc_key_sets() {
    let vectors = load("threshold-bls/blsttc-key-sets.json");
    let index = |share: &Value| Index::new(share["x"].as_u64().unwrap() as usize).unwrap();
    for set in cases(&vectors["public_key_sets"]) {
        let points: Vec<_> = cases(&set["commitments"])
            .iter()
            .map(|point| G1::decode(&bytes(point)).unwrap())
            .collect();
        let commitment = Commitment::new(points, Threshold::new(2, 9).unwrap()).unwrap();
        let public = PublicKeySet::<BlsG2>::from_commitment(&commitment, 9).unwrap();
        assert_eq!(public.public_key().as_bytes(), bytes(&set["public_key"]));
        for share in cases(&set["shares"]) {
            assert_eq!(
                public.public_share(index(share)).unwrap().as_bytes(),
                bytes(&share["public_share"])
            );
        }
    }
    for set in cases(&vectors["secret_key_sets"]) {
        let coefficients = cases(&set["coefficients"])
            .iter()
            .map(|value| BlsScalar::decode(&bytes(value)).unwrap());
        let (public, keys) = BlsG2::deal_polynomial(
            &Polynomial::from_coefficients(coefficients.collect()).unwrap(),
            9,
        )
        .unwrap();
        for share in cases(&set["shares"]) {
            assert_eq!(
                keys[index(share).position()].scalar().expose().encode()[..],
                bytes(&share["secret_share"])
            );
        }
        assert_eq!(public.reconstruct(&keys[7..]).unwrap().to_bytes()[..], bytes(&set["secret"]));
    }
}
