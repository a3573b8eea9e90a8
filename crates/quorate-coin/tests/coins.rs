//! Checking a single share of a coin.

use quorate_coin::{CoinScheme, DhCoin};
use quorate_sharing::{Error, Object, Scheme, Share};
use rand::SeedableRng;

#[test]
fn a_share_verifies_only_for_its_name_and_with_its_own_point() {
    let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let (public, keys) = DhCoin::deal(2, 3, rng).unwrap();
    let [share, other] = [0, 1].map(|i| DhCoin::share(&keys[i], "name"));
    assert_eq!(DhCoin::verify_share(&public, "name", &share), Ok(()));
    assert!(matches!(DhCoin::verify_share(&public, "other", &share), Err(Error::WrongSubject(_))));
    let mut forged = share.to_bytes();
    forged[33..65].copy_from_slice(other.point().as_bytes());
    let verdict = DhCoin::verify_share(&public, "name", &Share::from_bytes(&forged).unwrap());
    assert_eq!(verdict, Err(Error::InvalidShare(share.index())));
}
