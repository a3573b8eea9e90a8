//! Shamir, Feldman and key sets, and what they refuse.

use std::convert::Infallible;

use quorate_group::{
    DecodeError, Ed25519, Group, Ristretto255, Scalar, Scalar25519, Secret, ff::Field,
    group::Group as _,
};
use quorate_sharing::{
    Error, Index, KeyShare, Kind, Object, PublicKeySet, Scheme, SchemeId, SecretKey, Threshold,
    feldman::{Commitment, Polynomial},
    internal::find_invalid,
    lagrange,
    shamir::{self, SecretShare},
};
use rand::{SeedableRng, TryCryptoRng, TryRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Test {}

impl quorate_sharing::internal::Sealed for Test {}

impl Scheme for Test {
    const ID: SchemeId = SchemeId::DhCoin;
    type KeyGroup = Ristretto255;
}

fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

fn index(number: usize) -> Index {
    Index::new(number).unwrap()
}

fn any_k_shares_and_no_fewer<G: Group>() {
    let rng = &mut rng();
    for (k, n) in [(1, 1), (1, 3), (2, 2), (3, 4), (2, 9), (11, 16), (30, 200)] {
        let (secret, threshold) =
            (Secret::new(G::Scalar::sample(rng)), Threshold::new(k, n).unwrap());
        let mut shares = shamir::split(&secret, threshold, rng);
        shares.shuffle(rng);
        assert_eq!(shamir::reconstruct(&shares[..k]), Ok(secret.clone()));
        assert_eq!(shamir::reconstruct(&shares), Ok(secret.clone()));
        assert!(
            matches!(shamir::reconstruct(&shares[..k - 1]), Err(Error::TooFewShares { found, .. }) if found == k - 1)
        );
        let short: Vec<_> =
            shares[..k - 1].iter().map(|share| (share.index(), *share.value().expose())).collect();
        assert_ne!(
            lagrange::interpolate(&short, &Field::ZERO),
            Ok(*secret.expose()),
            "the degree is too low"
        );

        let polynomial = Polynomial::random(&secret, threshold, rng);
        let commitment = polynomial.commit::<G>();
        assert_eq!(commitment.points()[0], G::mul_by_generator(secret.expose()));
        let share = polynomial.share(index(n));
        assert_eq!(commitment.verify_share(index(n), &share), Ok(()));
        let wrong = Secret::new(*share.expose() + G::Scalar::ONE);
        assert_eq!(commitment.verify_share(index(n), &wrong), Err(Error::InvalidShare(index(n))));
    }
}

#[test]
fn any_k_shares_and_no_fewer_in_every_group() {
    any_k_shares_and_no_fewer::<Ristretto255>();
    any_k_shares_and_no_fewer::<Ed25519>();
    #[cfg(feature = "bls")]
    {
        any_k_shares_and_no_fewer::<quorate_group::bls::G1>();
        any_k_shares_and_no_fewer::<quorate_group::bls::G2>();
    }
}

/// Gives 64 zero bytes for the first scalar that is drawn, and ones after that.
struct ZeroFirst(bool);

impl TryRng for ZeroFirst {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        unreachable!("scalars are drawn as bytes")
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        unreachable!("scalars are drawn as bytes")
    }

    fn try_fill_bytes(&mut self, output: &mut [u8]) -> Result<(), Infallible> {
        output.fill(self.0.into());
        self.0 |= output.len() == 64;
        Ok(())
    }
}

impl TryCryptoRng for ZeroFirst {}

/// Drawing again would tell `k - 1` parties one value that the secret cannot be.
#[test]
fn a_leading_coefficient_of_zero_is_kept() {
    let (secret, threshold) = (Secret::new(Scalar25519::from(7u64)), Threshold::new(2, 3).unwrap());
    let shares = shamir::split(&secret, threshold, &mut ZeroFirst(false));
    assert!(shares.iter().all(|share| *share.value() == secret));
    let polynomial = Polynomial::random(&secret, threshold, &mut ZeroFirst(false));
    assert_eq!(polynomial.share(index(2)), secret);
}

#[test]
fn parameters_are_validated() {
    assert_eq!(Index::new(0), Err(Error::ZeroIndex));
    assert_eq!(Index::new(65_536), Err(Error::IndexOutOfRange { index: 65_536, n: 65_535 }));
    assert_eq!(Threshold::new(0, 3), Err(Error::ZeroThreshold));
    assert_eq!(Threshold::new(4, 3), Err(Error::ThresholdAboveParties { k: 4, n: 3 }));
    assert_eq!(Threshold::new(1, 65_536), Err(Error::TooManyParties { n: 65_536 }));
    assert_eq!(Threshold::new(1, 65_535).unwrap().indices().count(), 65_535);
    assert_eq!(SecretKey::<Test>::from_bytes(&[0; 32]), Err(Error::ZeroSecret));
    assert!(Polynomial::<Scalar25519>::from_coefficients(vec![]).is_err());
    assert!(
        Commitment::new(vec![Ristretto255::generator(); 3], Threshold::new(2, 4).unwrap()).is_err()
    );
}

#[test]
fn bare_shares_that_do_not_fit_are_refused() {
    let (rng, secret, threshold) =
        (&mut rng(), Secret::new(Scalar25519::ONE), Threshold::new(2, 3).unwrap());
    let [ours, theirs] = [(); 2].map(|()| shamir::split(&secret, threshold, rng));
    let reconstruct = |shares: &[&SecretShare<_>]| {
        shamir::reconstruct(&shares.iter().copied().cloned().collect::<Vec<_>>())
    };
    assert!(matches!(reconstruct(&[&ours[0], &theirs[1]]), Err(Error::WrongKeySet { .. })));
    assert_eq!(reconstruct(&[&ours[0], &ours[0], &ours[1]]), Err(Error::RepeatedIndex(index(1))));
    let relabel = |threshold, at| {
        SecretShare::new(ours[0].split_id(), threshold, index(at), theirs[2].value().clone())
    };
    assert_eq!(
        reconstruct(&[&ours[0], &ours[1], &relabel(threshold, 3).unwrap()]),
        Err(Error::InconsistentShares)
    );
    assert_eq!(
        reconstruct(&[&relabel(Threshold::new(1, 3).unwrap(), 3).unwrap(), &ours[1]]),
        Err(Error::InconsistentShares)
    );
    assert_eq!(relabel(threshold, 4), Err(Error::IndexOutOfRange { index: 4, n: 3 }));
}

#[test]
fn key_sets_reconstruct_only_from_their_own_shares() {
    let rng = &mut rng();
    let secret = SecretKey::<Test>::random(rng);
    let [(public, keys), (other_public, other_keys)] =
        [(); 2].map(|()| Test::deal_secret(&secret, 2, 3, rng).unwrap());
    assert_eq!(public.public_key(), other_public.public_key());
    assert_eq!(public.reconstruct(&keys[1..]), Ok(secret));
    assert!(matches!(
        public.reconstruct(&keys[..1]),
        Err(Error::TooFewShares { needed: 2, found: 1, .. })
    ));
    assert_eq!(
        public.reconstruct(&[keys[0].clone(), keys[0].clone()]),
        Err(Error::RepeatedIndex(index(1)))
    );
    assert!(matches!(
        public.reconstruct(&[keys[0].clone(), other_keys[1].clone()]),
        Err(Error::WrongKeySet { .. })
    ));

    let mut relabelled = other_keys[1].to_bytes();
    relabelled[3..19].copy_from_slice(&public.id().to_bytes());
    assert_eq!(
        public.verify_key_share(&KeyShare::from_bytes(&relabelled).unwrap()),
        Err(Error::InvalidShare(index(2)))
    );
    assert_eq!(KeyShare::new(&public, index(2), keys[1].scalar().clone()).as_ref(), Ok(&keys[1]));
    assert_eq!(
        KeyShare::new(&public, index(1), keys[1].scalar().clone()),
        Err(Error::KeyShareMismatch)
    );
}

#[test]
fn a_commitment_gives_the_dealers_key_set() {
    let polynomial = Polynomial::random(
        &Secret::new(Scalar25519::ONE),
        Threshold::new(3, 5).unwrap(),
        &mut rng(),
    );
    assert_eq!(
        PublicKeySet::from_commitment(&polynomial.commit(), 5),
        Ok(Test::deal_polynomial(&polynomial, 5).unwrap().0)
    );
}

#[test]
fn decoding_checks_everything() {
    let (public, keys) = Test::deal(3, 5, &mut rng()).unwrap();
    let patch = |bytes: &[u8], at: usize, with: &[u8]| {
        [&bytes[..at], with, &bytes[at + with.len()..]].concat()
    };
    let (set, key) = (public.to_bytes(), keys[0].to_bytes());
    let read_set =
        |at, with: &[u8]| PublicKeySet::<Test>::from_bytes(&patch(&set, at, with)).unwrap_err();
    let read_key =
        |at, with: &[u8]| KeyShare::<Test>::from_bytes(&patch(&key, at, with)).unwrap_err();
    assert_eq!(PublicKeySet::from_bytes(&set).as_ref(), Ok(&public));
    assert_eq!(KeyShare::from_bytes(&key).as_ref(), Ok(&keys[0]));

    assert_eq!(read_set(0, &[2]), Error::UnsupportedVersion(2));
    assert_eq!(
        read_set(1, &[2]),
        Error::WrongKind { expected: Kind::PublicKeySet, found: Kind::KeyShare }
    );
    assert_eq!(
        read_set(2, &[1]),
        Error::WrongScheme { expected: SchemeId::DhCoin, found: SchemeId::BlsG1 }
    );
    assert_eq!(read_set(3, &[0; 16]), Error::KeySetIdMismatch);
    assert_eq!(read_set(22, &[1]), Error::KeySetIdMismatch);
    assert_eq!(read_set(23, &[0, 0]), Error::ZeroThreshold);
    assert_eq!(read_set(23, &[0, 6]), Error::ThresholdAboveParties { k: 6, n: 5 });
    assert_eq!(read_set(23, &[0, 2]), Error::InconsistentKeySet);
    assert_eq!(
        read_set(27, &[0; 32]),
        Error::Decode { field: "public_key", cause: DecodeError::Identity }
    );
    for point in 0..=5 {
        assert_eq!(
            read_set(27 + 32 * point, &Ristretto255::generator().encode()),
            Error::InconsistentKeySet
        );
    }
    assert_eq!(read_key(27, &[0, 0]), Error::ZeroIndex);
    assert_eq!(read_key(27, &[0, 6]), Error::IndexOutOfRange { index: 6, n: 5 });
    assert_eq!(read_key(key.len() - 32, &[1; 32]), Error::KeyShareMismatch);
    assert_eq!(
        read_key(key.len() - 32, &[0xff; 32]),
        Error::Decode { field: "secret", cause: DecodeError::NonCanonicalScalar }
    );

    assert!((0..set.len()).all(|len| PublicKeySet::<Test>::from_bytes(&set[..len]).is_err()));
    assert!(PublicKeySet::<Test>::from_bytes(&[&set[..], &[0]].concat()).is_err());
    for (k, n) in [(1, 1), (1, 4), (4, 4), (100, 300)] {
        let (public, _) = Test::deal(k, n, &mut rng()).unwrap();
        assert_eq!(PublicKeySet::from_bytes(&public.to_bytes()), Ok(public));
    }
}

#[test]
fn bisection_finds_every_subset() {
    for subset in 0..1u32 << 7 {
        let items: Vec<bool> = (0..7).map(|bit| subset >> bit & 1 == 0).collect();
        let expected: Vec<usize> = (0..7).filter(|&position| !items[position]).collect();
        assert_eq!(find_invalid(&items, |batch| batch.iter().all(|&valid| valid)), expected);
    }
}

#[test]
fn two_sharings_of_one_key_differ() {
    let rng = &mut rng();
    let secret = SecretKey::<Test>::random(rng);
    let [first, second] = [(); 2].map(|()| Test::deal_secret(&secret, 2, 3, rng).unwrap().0);
    assert!(first == first.clone() && first != second);
}

#[test]
fn a_key_that_takes_fewer_shares_than_it_claims_is_refused() {
    // Constant, of degree 1, and of full degree with f(1) = f(0).
    let [zero, one] = [Scalar25519::ZERO, Scalar25519::ONE];
    for coefficients in [[one, zero, zero], [one, one, zero], [one, one, -one]] {
        let polynomial = Polynomial::from_coefficients(coefficients.into()).unwrap();
        let (commitment, weak) = (polynomial.commit(), Some(Error::LowDegree { k: 3 }));
        assert_eq!(Test::deal_polynomial(&polynomial, 5).err(), weak);
        assert_eq!(PublicKeySet::<Test>::from_commitment(&commitment, 5).err(), weak);
        let stored = PublicKeySet::<Test>::from_commitment_in_epoch(&commitment, 5, 0).unwrap();
        assert_eq!(PublicKeySet::<Test>::from_bytes(&stored.to_bytes()).err(), weak);
        assert_eq!(quorate_sharing::AnyDegree::from_bytes(&stored.to_bytes()).unwrap().0, stored);
    }
}

#[test]
fn public_shares_give_the_dealers_key_set() {
    let (public, keys) = Test::deal(3, 6, &mut rng()).unwrap();
    let of = |party: usize| {
        let key = quorate_sharing::PublicKey::from_bytes(keys[party - 1].public_share().as_bytes());
        (index(party), key.unwrap())
    };
    let adopt = |k, shares: &[_]| PublicKeySet::from_public_shares(Threshold::new(k, 6)?, shares);
    assert_eq!(adopt(3, &[6, 2, 4].map(of)).as_ref(), Ok(&public));
    assert_eq!(adopt(3, &[1, 2, 3, 4, 5, 6].map(of)).as_ref(), Ok(&public));
    assert_eq!(adopt(2, &[1, 2, 3].map(of)), Err(Error::InconsistentKeySet));
    assert_eq!(adopt(4, &[1, 2, 3, 4].map(of)), Err(Error::LowDegree { k: 4 }));
    assert_eq!(adopt(3, &[1, 2, 2].map(of)), Err(Error::RepeatedIndex(index(2))));
    assert!(adopt(3, &[1, 2].map(of)).is_err());
    assert_eq!(KeyShare::adopt(&public, keys[4].scalar().clone()).as_ref(), Ok(&keys[4]));
    assert!(KeyShare::adopt(&public, Secret::new(Scalar25519::ONE)).is_err());
}
