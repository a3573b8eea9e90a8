use quorate::group::{
    Group, Ristretto255, Scalar, Scalar25519, Xmd,
    bls::{G1, G2},
    group::Group as _,
};
use sha2::{Sha256, Sha512, digest};

use super::*;

#[test]
#[ignore = "needs outside vectors"]
fn ristretto255() {
    let vectors = load("ristretto255/rfc9496.json");
    for (multiple, encoding) in (0..).zip(cases(&vectors["multiples"])) {
        let point = Ristretto255::mul_by_generator(&multiple.into());
        assert_eq!(point.encode()[..], bytes(encoding));
        assert_eq!(Ristretto255::vartime_decode_or_identity(&bytes(encoding)), Ok(point));
    }
    for case in cases(&vectors["invalid"]) {
        assert!(
            Ristretto255::vartime_decode_or_identity(&bytes(&case["encoding"])).is_err(),
            "{case}"
        );
    }
    for case in cases(&vectors["from_uniform_bytes"]) {
        let point = Ristretto255::from_uniform_bytes(&bytes(&case["input"]).try_into().unwrap());
        assert_eq!(point.encode()[..], bytes(&case["output"]));
    }
}

/// RFC 9497's blinded elements are the only published values of this hash.
#[test]
#[ignore = "needs outside vectors"]
fn hash_to_ristretto255() {
    for suite in cases(&load("voprf/ristretto255-SHA512.json")) {
        for case in cases(&suite["vectors"]).iter().filter(|case| case["Batch"] == 1) {
            let point =
                Ristretto255::hash_to_group(&bytes(&suite["groupDST"]), &bytes(&case["Input"]));
            let blind = Scalar25519::decode(&bytes(&case["Blind"])).unwrap();
            assert_eq!((point * blind).encode()[..], bytes(&case["BlindedElement"]));
        }
    }
}

fn expand<H: digest::Digest + digest::common::BlockSizeUser>(file: &str) {
    let vectors = load(&format!("hash-to-curve/expand_message_xmd_{file}.json"));
    for case in cases(&vectors["tests"]) {
        let (mut xmd, dst) = (Xmd::<H>::new(), text(&vectors["DST"]).as_bytes());
        text(&case["msg"]).as_bytes().chunks(7).for_each(|piece| xmd.update(piece));
        let output = if case["len_in_bytes"] == "0x20" {
            xmd.expand::<32>(dst).to_vec()
        } else {
            xmd.expand::<128>(dst).to_vec()
        };
        assert_eq!(output, bytes(&case["uniform_bytes"]));
    }
}

#[test]
#[ignore = "needs outside vectors"]
fn expand_message_xmd() {
    expand::<Sha256>("SHA256_38");
    expand::<Sha256>("SHA256_256");
    expand::<Sha512>("SHA512_38");
}

fn hash_to_curve<G: Group>(name: &str) {
    let vectors = load(&format!("hash-to-curve/BLS12381{name}_XMD-SHA-256_SSWU_RO.json"));
    let half_modulus = quorate::group::hex::decode(
        "0d0088f51cbff34d258dd3db21a5d66bb23ba5c279c2895fb39869507b587b120f55ffff58a9ffffdcff7fffffffd555",
    );
    for case in cases(&vectors["vectors"]) {
        // The compressed form: x with c1 first, then flags for "compressed" and "y is the larger".
        let coordinate = |name| {
            text(&case["P"][name])
                .rsplit(',')
                .flat_map(|part| bytes(&part.into()))
                .collect::<Vec<_>>()
        };
        let mut expected = coordinate("x");
        expected[0] |=
            if coordinate("y")[..48] > half_modulus.as_ref().unwrap()[..] { 0xa0 } else { 0x80 };
        let point =
            G::hash_to_group(text(&vectors["dst"]).as_bytes(), text(&case["msg"]).as_bytes());
        assert_eq!(point.encode().as_ref(), expected);
    }
}

#[test]
#[ignore = "needs outside vectors"]
fn hash_to_bls12_381() {
    hash_to_curve::<G1>("G1");
    hash_to_curve::<G2>("G2");
}
