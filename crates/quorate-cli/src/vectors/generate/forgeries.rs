//! Proofs that fail exactly one check, so that a verifier cannot pass the vectors without it.

use quorate::{
    group::{
        Group, Ristretto255, Scalar, Scalar25519, Transcript, ff::Field, group::Group as _, hex,
    },
    prelude::*,
};
use serde_json::Value;

fn bytes(value: &Value) -> Vec<u8> {
    hex::decode(value.as_str().unwrap()).unwrap()
}

/// The same scalar, encoded with the group order added.
fn unreduced(scalar: Scalar25519) -> [u8; 32] {
    let (mut sum, mut carry) = (scalar.encode(), true);
    for (byte, order) in sum.iter_mut().zip((-Scalar25519::ONE).encode()) {
        (*byte, carry) = byte.carrying_add(order, carry);
    }
    sum
}

pub fn coin_shares(key: &Value, name: &[u8]) -> [(&'static str, String); 3] {
    let key = KeyShare::<DhCoin>::from_bytes(&bytes(key)).unwrap();
    let (x, wrong, nonce) = (*key.scalar().expose(), Scalar25519::from(5), Scalar25519::from(7));
    let (base, label) = (
        Ristretto255::hash_to_group(DhCoin::DST, name),
        DhCoin::share(&key, name).to_bytes()[..33].to_vec(),
    );
    let context: [u8; 32] = Transcript::new("context").field("coin").field(name).digest();
    let prove = |raised_to: Scalar25519,
                 answered_with: Scalar25519,
                 encode: fn(Scalar25519) -> [u8; 32]| {
        let points = [base * raised_to, Ristretto255::mul_by_generator(&nonce), base * nonce]
            .map(|point| point.encode());
        let start = Transcript::new("dleq/challenge")
            .field(context)
            .field([0, 1])
            .field(key.public_share().as_bytes());
        let challenge: Scalar25519 = points.iter().fold(start, Transcript::field).scalar();
        [&label, points.as_flattened(), &encode(nonce + challenge * answered_with)].concat()
    };
    let reduced = |scalar: Scalar25519| scalar.encode();
    let honest = Share::<DhCoin>::from_bytes(&prove(x, x, reduced)).unwrap();
    assert_eq!(honest.point(), DhCoin::share(&key, name).point());
    [
        ("a proof that fits only the key", prove(wrong, x, reduced)),
        ("a proof that fits only the point", prove(wrong, wrong, reduced)),
        ("an unreduced response", prove(x, x, unreduced)),
    ]
    .map(|(name, share)| (name, hex::encode(&share)))
}

/// Each with whether it is valid. `model` lends its header.
pub fn ciphertexts(key: &Value, model: &[u8]) -> [(&'static str, Vec<u8>, bool); 4] {
    let second = Ristretto255::hash_to_group(
        b"QUORATE-V1-TDH2-with-ristretto255_XMD:SHA-512_R255MAP_RO_",
        b"second generator",
    );
    let [r, wrong, s] = [3, 5, 7].map(Scalar25519::from);
    let prove =
        |for_u: Scalar25519, for_u_bar: Scalar25519, encode: fn(Scalar25519) -> [u8; 32]| {
            let generator = Ristretto255::generator();
            let points = [generator * for_u, second * for_u_bar, generator * s, second * s]
                .map(|point| point.encode());
            let (head, body) = ([&model[..23], points.as_flattened(), &[0, 0]].concat(), [9; 16]);
            let body_digest: [u8; 32] = Transcript::new("body").field(body).digest();
            let hash: [u8; 32] = Transcript::new("ciphertext")
                .field(bytes(key))
                .field(&head)
                .field(body_digest)
                .digest();
            let challenge: Scalar25519 = Transcript::new("tdh2/challenge").field(hash).scalar();
            [&head[..], &body, &encode(s + r * challenge)].concat()
        };
    let reduced = |scalar: Scalar25519| scalar.encode();
    [
        ("a true proof over garbage", prove(r, r, reduced), true),
        ("a proof that fits only u", prove(r, wrong, reduced), false),
        ("a proof that fits only the second point", prove(wrong, r, reduced), false),
        ("an unreduced response", prove(r, r, unreduced), false),
    ]
}
