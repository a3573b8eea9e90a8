//! Secrets stay out of sight.

use quorate::{
    group::{Scalar, Secret, hex},
    prelude::*,
    sharing::{Threshold, feldman::Polynomial, shamir},
};
use rand::SeedableRng;

/// Whether `text` shows part of the scalar, in hex of either order or as a list of bytes.
fn shows(text: &str, scalar: &impl Scalar) -> bool {
    let bytes = &scalar.encode()[8..12];
    let reversed: Vec<u8> = bytes.iter().rev().copied().collect();
    let listed = format!("{bytes:?}");
    [&hex::encode(bytes), &hex::encode(&reversed), listed.trim_matches(['[', ']'])]
        .iter()
        .any(|form| text.contains(form))
}

fn debug_hides_secrets<S: Scheme>() {
    let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
    // With k = 1, every share is the secret.
    let (secret, threshold) = (SecretKey::<S>::random(rng), Threshold::new(1, 2).unwrap());
    let scalar: &Secret<_> = secret.scalar();
    let dealing = S::deal_secret(&secret, 1, 2, rng).unwrap();
    let bare = (shamir::split(scalar, threshold, rng), Polynomial::random(scalar, threshold, rng));
    assert!(!shows(
        &format!("{secret:?} {dealing:?} {bare:?} {:?}", scalar.expose()),
        scalar.expose()
    ));
    assert!(shows(&format!("{:?}", scalar.expose().encode()), scalar.expose()));
}

#[test]
fn debug_hides_secrets_of_both_fields() {
    debug_hides_secrets::<BlsG1>();
    debug_hides_secrets::<DhCoin>();
}
