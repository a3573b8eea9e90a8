//! Pins the JSON form of each object. The binary forms are pinned by `vectors/`.

use quorate::{prelude::*, sharing::feldman::Polynomial};

fn json(object: &impl Object) -> String {
    String::from_utf8(quorate_files::to_json(object).as_ref().into()).unwrap()
}

#[test]
fn json_forms() {
    let polynomial = Polynomial::from_coefficients(vec![5.into(), 7.into()]).unwrap();
    let (public, keys) = DhCoin::deal_polynomial(&polynomial, 3).unwrap();
    insta::assert_snapshot!("public-key-set", json(&public));
    insta::assert_snapshot!("key-share", json(&keys[0]));
    insta::assert_snapshot!("coin-share", json(&DhCoin::share(&keys[0], "name")));

    let polynomial = Polynomial::from_coefficients(vec![5.into(), 7.into()]).unwrap();
    let (_, keys) = BlsG1::deal_polynomial(&polynomial, 3).unwrap();
    insta::assert_snapshot!("signature-share", json(&BlsG1::share(&keys[0], "message")));
}
