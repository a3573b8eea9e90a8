//! Threshold BLS against blst, and its batch checks.
#![cfg(feature = "bls")]

use blst::{BLST_ERROR::BLST_SUCCESS, min_pk, min_sig};
use quorate_group::{Group, bls::G1, group::Group as _};
use quorate_sharing::{Error, Index, Object, Scheme, SecretKey, Share};
use quorate_sign::bls::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

/// The tags are spelled out again, so that a wrong one in the library cannot agree with itself.
macro_rules! equals_blst {
    ($test:ident, $scheme:ty, $blst:ident, $dst:literal $(, possession: $pop:literal)?) => {
        #[test]
        fn $test() {
            let rng = &mut rng();
            for (k, n, message) in [(1, 1, &b""[..]), (3, 4, b"quorate"), (11, 16, &[7; 1000]), (5, 300, b"\0")] {
                let secret = SecretKey::<$scheme>::random(rng);
                let theirs = $blst::SecretKey::from_bytes(&*secret.to_bytes()).unwrap();
                let (public, keys) = <$scheme>::deal_secret(&secret, k, n, rng).unwrap();
                assert_eq!(public.public_key().as_bytes(), theirs.sk_to_pk().compress());

                let shares: Vec<_> = keys[n - k..].iter().map(|key| <$scheme>::share(key, message)).collect();
                let signature = <$scheme>::combine(&public, message, &shares).unwrap().value;
                assert_eq!(signature.to_bytes(), theirs.sign(message, $dst, &[]).compress());
                assert_eq!(<$scheme>::combine_unverified(&public, &shares), Ok(signature));
                assert_eq!(<$scheme>::sign(&secret, message), signature);
                let decoded = $blst::Signature::uncompress(&signature.to_bytes()).unwrap();
                assert_eq!(decoded.verify(true, message, $dst, &[], &theirs.sk_to_pk(), true), BLST_SUCCESS);
                assert_eq!(<$scheme>::verify(public.public_key(), message, &signature), Ok(()));
                assert_eq!(<$scheme>::verify(public.public_key(), "other", &signature), Err(Error::InvalidSignature));
                $(
                    let (key, shares) = (public.public_key(), keys[..k].iter().map(<$scheme>::possession_share));
                    let proof = <$scheme>::combine_possession(&public, &shares.collect::<Vec<_>>()).unwrap().value;
                    assert_eq!(proof.to_bytes(), theirs.sign(key.as_bytes(), $pop, &[]).compress());
                    assert_eq!(<$scheme>::verify_possession(key, &proof), Ok(()));
                    let signed_key = PossessionProof::from_bytes(&<$scheme>::sign(&secret, key.as_bytes()).to_bytes());
                    assert_eq!(<$scheme>::verify_possession(key, &signed_key.unwrap()), Err(Error::InvalidSignature));
                )?
            }
        }
    };
}

equals_blst!(g1_equals_blst, BlsG1, min_sig, b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_");
equals_blst!(g2_equals_blst, BlsG2, min_pk, b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_NUL_");
equals_blst!(g1_pop_equals_blst, BlsG1Pop, min_sig, b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_POP_",
    possession: b"BLS_POP_BLS12381G1_XMD:SHA-256_SSWU_RO_POP_");
equals_blst!(g2_pop_equals_blst, BlsG2Pop, min_pk, b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_",
    possession: b"BLS_POP_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_");

#[test]
fn a_batch_names_bad_signatures_even_if_their_errors_cancel() {
    let rng = &mut rng();
    let secrets = [(); 3].map(|()| SecretKey::<BlsG1>::random(rng));
    let entry = |i: u8| {
        let (secret, message) = (&secrets[usize::from(i) / 8], Message::new([i]));
        (secret.public_key(), message, BlsG1::sign(secret, message))
    };
    let mut entries: Vec<_> = (0..20).map(entry).collect();
    assert_eq!(BlsG1::verify_batch(&entries, rng), Ok(()));
    assert_eq!(BlsG1::verify_batch(&[], rng), Ok(()));
    for (position, error) in [(2, G1::generator()), (3, -G1::generator())] {
        let shifted = G1::decode(&entries[position].2.to_bytes()).unwrap() + error;
        entries[position].2 = Signature::from_bytes(&shifted.encode()).unwrap();
    }
    entries[19].0 = secrets[0].public_key();
    assert_eq!(BlsG1::verify_batch(&entries, rng), Err(Error::InvalidInBatch(vec![2, 3, 19])));
}

#[test]
fn the_basic_suite_refuses_aggregates_of_one_message() {
    let rng = &mut rng();
    let secrets = [(); 2].map(|()| SecretKey::<BlsG2>::random(rng));
    let verify = |messages: [&str; 2]| {
        let signatures = [0, 1].map(|i| BlsG2::sign(&secrets[i], messages[i]));
        let signed = [0, 1].map(|i| (secrets[i].public_key(), Message::new(messages[i])));
        BlsG2::verify_aggregate(&signed, &Signature::aggregate(&signatures).unwrap())
    };
    assert_eq!([verify(["a", "b"]), verify(["a", "a"])], [Ok(()), Err(Error::RepeatedMessage)]);
}

#[test]
fn unverified_combination_still_checks_labels() {
    let rng = &mut rng();
    let [(public, keys), (_, others)] = [(); 2].map(|()| BlsG1::deal(2, 3, rng).unwrap());
    let with = |second| BlsG1::combine_unverified(&public, &[BlsG1::share(&keys[0], "m"), second]);
    assert_eq!(
        with(BlsG1::share(&keys[0], "m")),
        Err(Error::RepeatedIndex(Index::new(1).unwrap()))
    );
    assert_eq!(with(BlsG1::share(&keys[1], "x")), Err(Error::WrongSubject("message")));
    assert!(matches!(with(BlsG1::share(&others[1], "m")), Err(Error::WrongKeySet { .. })));
    assert!(matches!(BlsG1::combine_unverified(&public, &[]), Err(Error::TooFewShares { .. })));
}

#[test]
fn a_share_verifies_only_with_its_own_point() {
    let (public, keys) = BlsG1::deal(2, 3, &mut rng()).unwrap();
    let [share, other] = [0, 1].map(|i| BlsG1::share(&keys[i], "m"));
    assert_eq!(BlsG1::verify_share(&public, "m", &share), Ok(()));
    let forged = [&share.to_bytes()[..33], other.point().as_bytes()].concat();
    let verdict = BlsG1::verify_share(&public, "m", &Share::from_bytes(&forged).unwrap());
    assert_eq!(verdict, Err(Error::InvalidShare(share.index())));
}

#[test]
fn an_aggregate_of_one_message_needs_every_key() {
    let rng = &mut rng();
    let secrets = [(); 2].map(|()| SecretKey::<BlsG2Pop>::random(rng));
    let signatures = secrets.each_ref().map(|secret| BlsG2Pop::sign(secret, "m"));
    let (keys, aggregate) =
        (secrets.each_ref().map(SecretKey::public_key), Signature::aggregate(&signatures).unwrap());
    let verify = |count, message| {
        BlsG2Pop::verify_aggregate_of_one_message(&keys[..count], message, &aggregate)
    };
    assert_eq!([verify(2, "m"), verify(0, "m")], [Ok(()), Err(Error::EmptyList)]);
    assert_eq!([verify(1, "m"), verify(2, "x")], [const { Err(Error::InvalidSignature) }; 2]);
}

#[test]
fn keys_that_cancel_on_a_message_have_not_signed_it() {
    let [honest, one] = [(); 2].map({
        let mut rng = rng();
        move |()| SecretKey::<BlsG2Pop>::random(&mut rng)
    });
    let other =
        SecretKey::from_scalar(quorate_group::Secret::new(-*one.scalar().expose())).unwrap();
    let signed = |key: &SecretKey<_>, message: &str| (key.public_key(), Message::new(message));
    let signature = BlsG2Pop::sign(&honest, "true");
    let claim = [signed(&one, "any"), signed(&honest, "true"), signed(&other, "any")];
    assert_eq!(BlsG2Pop::verify_aggregate(&claim, &signature), Err(Error::InvalidSignature));
    assert_eq!(BlsG2Pop::verify_aggregate(&claim[1..2], &signature), Ok(()));
}

#[test]
fn partial_signatures_made_by_blst_combine() {
    let (public, keys) = BlsG2Pop::deal(2, 3, &mut rng()).unwrap();
    let partial = |party: usize, message: &[u8]| {
        let secret = SecretKey::<BlsG2Pop>::from_scalar(keys[party].scalar().clone()).unwrap();
        let theirs = min_pk::SecretKey::from_bytes(&*secret.to_bytes()).unwrap();
        (keys[party].index(), theirs.sign(message, BlsG2Pop::DST, &[]).compress().to_vec())
    };
    let short = (keys[0].index(), vec![0x80; 48]);
    let partials =
        [short, partial(2, b"m"), partial(2, b"m"), partial(1, b"other"), partial(0, b"m")];
    let combined = BlsG2Pop::combine_partials(&public, "m", &partials).unwrap();
    assert_eq!(BlsG2Pop::verify(public.public_key(), "m", &combined.value), Ok(()));
    let verdicts: Vec<_> = combined.rejected.iter().map(|it| (it.sender, it.is_fault())).collect();
    // Whoever sent party 3's share second may be party 3.
    assert_eq!(verdicts, [(0, true), (2, false), (3, true)]);
    assert_eq!(BlsG2Pop::share(&keys[0], "m").point_bytes(), partial(0, b"m").1);
}
