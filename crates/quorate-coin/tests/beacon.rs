//! Round times, and what a signature is good for.
#![cfg(feature = "bls")]

use quorate_coin::beacon::{Beacon, BeaconError, BeaconKey, Chain, ChainScheme, Schedule};
use quorate_sharing::Scheme;
use rand::SeedableRng;

#[test]
fn round_one_is_due_at_genesis() {
    let schedule = Schedule::new(100, 3).unwrap();
    assert_eq!([99, 100, 102, 103].map(|time| schedule.round_at(time)), [0, 1, 1, 2]);
    assert_eq!(
        [0, 1, 2, u64::MAX].map(|round| schedule.time_of(round)),
        [None, Some(100), Some(103), None]
    );
    assert_eq!([0, 100, 101, 103].map(|time| schedule.first_round_from(time)), [1, 1, 2, 2]);
    assert_eq!(Schedule::new(100, 0), Err(BeaconError::ZeroPeriod));
    assert_eq!(Schedule::new(u64::MAX, 1), Err(BeaconError::GenesisOutOfRange));
}

#[test]
fn a_round_verifies_only_as_itself() {
    let (public, keys) =
        BeaconKey::deal(1, 1, &mut rand_chacha::ChaCha8Rng::seed_from_u64(1)).unwrap();
    let chain = |scheme| {
        Chain::new(scheme, public.public_key().as_bytes(), Schedule::new(0, 1).unwrap(), &[], "")
    };
    let signature =
        BeaconKey::collector(&public, 5).combine(&[BeaconKey::share(&keys[0], 5)]).unwrap().value;
    let verify = |scheme, round| chain(scheme)?.verify(&Beacon::new(round, signature.into()));
    assert!(verify(ChainScheme::UnchainedG1, 5).is_ok());
    assert_eq!(verify(ChainScheme::UnchainedG1, 6), Err(BeaconError::InvalidSignature(6)));
    assert_eq!(verify(ChainScheme::UnchainedG1, 0), Err(BeaconError::ZeroRound));
    assert_eq!(verify(ChainScheme::UnchainedG1Legacy, 5), Err(BeaconError::InvalidSignature(5)));
    assert!(matches!(verify(ChainScheme::Unchained, 5), Err(BeaconError::PublicKey(_))));
    assert_eq!("".parse(), Ok(ChainScheme::Chained));
    assert!("bls-bn254-unchained-on-g1".parse::<ChainScheme>().is_err());
}
