//! FROST's checks of shares and of the commitment list.

mod others;
mod roast;

use quorate_group::Scalar;
use quorate_sharing::{Error, KeyShare, Object, Scheme};
use quorate_sign::frost::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

fn sign_all<S: Ciphersuite>(
    keys: &[KeyShare<S>],
    message: &str,
    rng: &mut ChaCha8Rng,
) -> (Vec<Commitment<S>>, Vec<SignatureShare<S>>) {
    let (nonces, commitments): (Vec<_>, Vec<_>) =
        keys.iter().map(|key| S::commit(key, rng)).unzip();
    let shares = keys
        .iter()
        .zip(nonces)
        .map(|(key, nonces)| S::sign(key, nonces, message, &commitments).unwrap())
        .collect();
    (commitments, shares)
}

#[test]
fn ed25519_dalek_verifies() {
    for (k, n, signers) in [(1, 1, 1), (2, 3, 2), (2, 3, 3), (7, 300, 9)] {
        let (public, keys) = FrostEd25519::deal(k, n, &mut rng()).unwrap();
        let (mut commitments, shares) = sign_all(&keys[n - signers..], "message", &mut rng());
        commitments.reverse();
        let signature =
            FrostEd25519::combine(&public, "message", &commitments, &shares).unwrap().value;
        let key = ed25519_dalek::VerifyingKey::try_from(public.public_key().as_bytes()).unwrap();
        key.verify_strict(b"message", &signature.to_bytes().into()).unwrap();
        assert_eq!(
            FrostEd25519::verify(
                public.public_key(),
                "message",
                &Signature::from_bytes(&signature.to_bytes()).unwrap()
            ),
            Ok(())
        );
        assert_eq!(
            FrostEd25519::verify(public.public_key(), "other", &signature),
            Err(Error::InvalidSignature)
        );
    }
}

fn cheaters_are_named<S: Ciphersuite>() {
    let rng = &mut rng();
    let [(public, keys), (_, strangers)] = [(); 2].map(|()| S::deal(3, 5, rng).unwrap());
    let [(commitments, good), (_, stale), (_, foreign)] =
        [&keys, &keys, &strangers].map(|keys| sign_all(&keys[..4], "m", rng));
    let session = Session::new(public.public_key(), &commitments, b"m").unwrap();
    let forged =
        |i: usize| session.share_from_parts(good[i].index(), &stale[i].scalar_bytes()).unwrap();
    let blamed = |shares: &[SignatureShare<S>]| {
        let (signed, rejected) = match session.combine(&public, shares) {
            Ok(combined) => {
                (S::verify(public.public_key(), "m", &combined.value).is_ok(), combined.rejected)
            }
            Err(Error::TooFewShares { needed: 4, rejected, .. }) => (false, rejected),
            Err(error) => panic!("{error}"),
        };
        (signed, rejected.iter().map(|rejection| rejection.sender).collect::<Vec<_>>())
    };
    assert_eq!(blamed(&[good[0], forged(1), good[2], forged(3)]), (false, vec![1, 3]));
    assert_eq!(blamed(&[good[0], stale[1], foreign[2], good[3]]), (false, vec![1, 2]));
    assert_eq!(blamed(&good[..3]), (false, vec![]));
    assert_eq!(
        blamed(&[forged(0), good[0], good[1], forged(1), good[2], good[3], good[3]]),
        (true, vec![0, 3, 6])
    );
}

#[test]
fn cheaters_are_named_in_every_suite() {
    cheaters_are_named::<FrostP256>();
    cheaters_are_named::<FrostSecp256k1>();
    cheaters_are_named::<FrostSecp256k1Tr>();
    cheaters_are_named::<FrostEd25519>();
    cheaters_are_named::<FrostRistretto255>();
}

#[test]
fn a_signer_checks_the_list() {
    type S = FrostRistretto255;
    let [(_, keys), (_, strangers)] =
        [1, 2].map(|seed| S::deal(3, 5, &mut ChaCha8Rng::seed_from_u64(seed)).unwrap());
    // The same seed gives the same nonces again.
    let commit = |key| S::commit(key, &mut rng());
    let [a, b, c, d] = [0, 1, 2, 3].map(|i| commit(&keys[i]).1);
    let sign = |list: &[Commitment<S>]| S::sign(&keys[0], commit(&keys[0]).0, "m", list);
    let altered = |at: usize, with: &[u8]| {
        let mut bytes = a.to_bytes();
        bytes[at..at + with.len()].copy_from_slice(with);
        Commitment::from_bytes(&bytes)
    };

    assert!(sign(&[c, a, b]).is_ok());
    assert_eq!(sign(&[]), Err(Error::TooFewSigners { needed: 3, found: 0 }));
    assert_eq!(sign(&[a, b]), Err(Error::TooFewSigners { needed: 3, found: 2 }));
    assert_eq!(sign(&[a, b, b]), Err(Error::RepeatedIndex(b.index())));
    assert_eq!(sign(&[b, c, d]), Err(Error::NotASigner(a.index())));
    assert!(matches!(sign(&[a, b, commit(&strangers[2]).1]), Err(Error::WrongKeySet { .. })));
    assert_eq!(
        sign(&[a, b, altered(23, &[0, 6]).unwrap()]),
        Err(Error::IndexOutOfRange { index: 6, n: 5 })
    );
    for at in [25, 57] {
        assert!(matches!(
            sign(&[altered(at, b.hiding()).unwrap(), b, c]),
            Err(Error::Malformed { field: "commitments", .. })
        ));
        assert!(altered(at, &[0; 32]).is_err());
    }
    assert!(matches!(
        S::sign(&keys[1], commit(&keys[0]).0, "m", &[a, b, c]),
        Err(Error::Malformed { field: "nonces", .. })
    ));

    let mut readings = 0u8;
    let changing = Session::from_pieces::<Error>(keys[0].public_key(), &[a, b, c], |consume| {
        readings += 1;
        consume(&[readings]);
        Ok(())
    });
    assert!(matches!(changing, Err(Error::Malformed { field: "message", .. })));

    let mut stored = commit(&keys[0]).0.into_stored().to_bytes();
    let nonces = StoredNonces::from_bytes(&stored).unwrap().into_nonces();
    assert_eq!(S::sign(&keys[0], nonces, "m", &[a, b, c]), sign(&[a, b, c]));
    stored[100] ^= 1;
    assert!(StoredNonces::<S>::from_bytes(&stored).is_err());
}

#[test]
fn a_share_of_another_session_is_named_as_that() {
    let (public, keys) = FrostEd25519::deal(2, 2, &mut rng()).unwrap();
    let (commitments, shares) = sign_all(&keys, "message", &mut rng());
    let outcome = FrostEd25519::combine(&public, "other", &commitments, &shares);
    let Err(Error::TooFewShares { rejected, .. }) = outcome else { panic!("{outcome:?}") };
    assert!(matches!(rejected[0].reason, Error::WrongSubject(_)));
}

#[test]
fn an_audit_names_two_errors_that_cancel() {
    let (public, keys) = FrostEd25519::deal(3, 3, &mut rng()).unwrap();
    let (commitments, mut shares) = sign_all(&keys, "m", &mut rng());
    let session = Session::new(public.public_key(), &commitments, b"m").unwrap();
    let one = quorate_group::Scalar25519::from(1);
    for (share, error) in shares.iter_mut().zip([one, -one]) {
        let z = error + quorate_group::Scalar25519::decode(&share.scalar_bytes()).unwrap();
        *share = session.share_from_parts(share.index(), &z.encode()).unwrap();
    }
    let audited = session.combine_and_audit(&public, &shares).unwrap();
    assert_eq!(audited.value, session.combine(&public, &shares).unwrap().value);
    assert!(
        audited.rejected.iter().map(|it| (it.sender, it.is_fault())).eq([(0, true), (1, true)])
    );
}

#[test]
fn a_signer_who_was_given_another_list_is_not_at_fault() {
    let ((public, keys), rng) = (FrostEd25519::deal(2, 2, &mut rng()).unwrap(), &mut rng());
    let [(nonces, honest), (_, shown), (_, used)] =
        [0, 1, 1].map(|i| FrostEd25519::commit(&keys[i], rng));
    let share = FrostEd25519::sign(&keys[0], nonces, "m", &[honest, shown]).unwrap();
    let outcome = FrostEd25519::combine(&public, "m", &[honest, used], &[share]);
    let Err(Error::TooFewShares { rejected, .. }) = outcome else { panic!("{outcome:?}") };
    assert!(rejected.len() == 1 && !rejected[0].is_fault());
}

/// As a program for the first release may have it.
#[test]
fn the_bound_frost_means_curve25519() {
    use std::panic::{RefUnwindSafe, UnwindSafe};

    use quorate_group::{Group, Scalar25519};

    type All<S> = (
        (Commitment<S>, Nonces<S>, StoredNonces<S>, Session<S>),
        (Signature<S>, SignatureShare<S>, Verifier<S>),
    );
    fn is_shared<T: Send + Sync>() {}
    fn is_unpin<T: Unpin>() {}
    fn unwinds<T: UnwindSafe>() {}
    fn unwinds_behind_reference<T: RefUnwindSafe>() {}
    fn has_auto_traits<S, G>()
    where
        S: Frost + Scheme<KeyGroup = G> + Unpin + UnwindSafe + RefUnwindSafe,
        G: Group<Scalar = Scalar25519, Bytes: Unpin + UnwindSafe + RefUnwindSafe>,
        G: Unpin + UnwindSafe + RefUnwindSafe,
    {
        is_unpin::<All<S>>();
        unwinds::<All<S>>();
        unwinds_behind_reference::<All<S>>();
    }

    fn sign<S: Frost>() -> ([u8; 64], Scalar25519) {
        is_shared::<All<S>>();
        let (public, keys) = S::deal(1, 1, &mut rng()).unwrap();
        let (commitments, shares) = sign_all(&keys, "m", &mut rng());
        let signature = <S as Frost>::combine(&public, "m", &commitments, &shares).unwrap().value;
        let mut verifier = Verifier::new(public.public_key(), &signature);
        verifier.update(b"m");
        assert_eq!(verifier.clone().finish(), Ok(()), "{verifier:?}");
        (signature.to_bytes(), *keys[0].scalar().expose())
    }
    has_auto_traits::<FrostEd25519, _>();
    assert_ne!(sign::<FrostEd25519>().0, sign::<FrostRistretto255>().0);
}
