//! TDH2 and ElGamal: what they refuse, and the attack that tells them apart.

use quorate_encrypt::{
    Checked, Ciphertext, Encryption, Encryptor, Scanner, Tdh2,
    elgamal::{MalleableElGamal, MalleablePoint, vartime_small_number},
};
use quorate_group::{Group, Ristretto255, group::Group as _};
use quorate_sharing::{Error, KeyShare, Object, Scheme, SecretKey, Share};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

const CHUNK: usize = 64 << 10;

fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

fn shares<S: Encryption>(keys: &[KeyShare<S>], ciphertext: &Ciphertext<S>) -> Vec<Share<S>> {
    keys.iter().map(|key| S::share(key, ciphertext).unwrap()).collect()
}

/// A share that claims `share`'s place with `other`'s point.
fn forge<S: Encryption>(share: &Share<S>, other: &Share<S>) -> Share<S> {
    let mut bytes = share.to_bytes();
    bytes[33..65].copy_from_slice(other.point().as_bytes());
    Share::from_bytes(&bytes).unwrap()
}

fn bad_senders<T: std::fmt::Debug>(outcome: Result<T, Error>) -> Vec<usize> {
    let Err(Error::TooFewShares { rejected, .. }) = outcome else { panic!("{outcome:?}") };
    rejected.iter().map(|rejection| rejection.sender).collect()
}

fn pieces_give_the_same_as_the_whole<S: Encryption>() {
    let (public, keys) = S::deal(2, 3, &mut rng()).unwrap();
    for length in [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK] {
        let message: Vec<u8> = (0..length).map(|i| (i % 251) as u8).collect();
        let whole = S::encrypt(public.public_key(), "label", &message, &mut rng()).unwrap();
        assert_eq!(
            *S::decrypt(&public, &whole, &shares(&keys[1..], &whole)).unwrap().value,
            message
        );
        let checked = whole.envelope().verify(public.public_key()).unwrap();
        let key = checked.combine_unverified(&public, &shares(&keys, &whole)).unwrap();

        for piece in [7, CHUNK + 16] {
            let (mut bytes, mut scanner, mut opened) =
                (Vec::new(), Scanner::<S>::new(), Vec::new());
            let mut encryptor =
                Encryptor::new(public.public_key(), b"label", &mut rng(), &mut bytes).unwrap();
            message.chunks(piece).for_each(|piece| encryptor.update(piece, &mut bytes));
            encryptor.finish(&mut bytes);
            assert_eq!(bytes, whole.as_bytes());
            let mut decryptor = checked.decryptor(&key).unwrap();
            for piece in bytes.chunks(piece) {
                scanner.update(piece).unwrap();
                decryptor.update(piece, &mut opened).unwrap();
            }
            decryptor.finish(&mut opened).unwrap();
            assert_eq!((scanner.finish().as_ref(), &opened), (Ok(whole.envelope()), &message));
        }
    }
}

fn only_the_right_shares_decrypt<S: Encryption>() {
    let rng = &mut rng();
    let secret = SecretKey::<S>::random(rng);
    let [(public, keys), (redealt, redealt_keys)] =
        [(); 2].map(|()| S::deal_secret(&secret, 2, 4, rng).unwrap());
    let (stranger, stranger_keys) = S::deal(2, 4, rng).unwrap();
    let [ciphertext, other] =
        [(); 2].map(|()| S::encrypt(public.public_key(), "", "message", rng).unwrap());
    let good = shares(&keys, &ciphertext);
    let decrypt = |shares: &[Share<S>]| S::decrypt(&public, &ciphertext, shares);

    assert_eq!(S::share(&stranger_keys[0], &ciphertext), Err(Error::WrongKey));
    assert_eq!(S::decrypt(&stranger, &ciphertext, &good).unwrap_err(), Error::WrongKey);
    assert_eq!(bad_senders(decrypt(&good[..1])), []);
    assert_eq!(bad_senders(decrypt(&[good[0], good[0]])), [1]);
    assert_eq!(bad_senders(decrypt(&shares(&keys[..2], &other))), [0, 1]);
    assert_eq!(bad_senders(decrypt(&[good[0], forge(&good[1], &good[2])])), [1]);
    let combined =
        decrypt(&[forge(&good[1], &good[2]), forge(&good[0], &good[3]), good[0], good[1]]).unwrap();
    assert_eq!((&combined.value[..], combined.rejected.len()), (&b"message"[..], 2));

    // A ciphertext opens under every sharing of its key, but their shares do not mix.
    let redealt_shares = shares(&redealt_keys, &ciphertext);
    assert_eq!(*S::decrypt(&redealt, &ciphertext, &redealt_shares).unwrap().value, b"message");
    assert_eq!(bad_senders(decrypt(&[good[0], redealt_shares[1]])), [1]);

    let [checked, other] = [&ciphertext, &other]
        .map(|ciphertext| ciphertext.envelope().verify(public.public_key()).unwrap());
    assert_eq!(checked.share(&stranger_keys[0]), Err(Error::WrongKey));
    let verdicts =
        [good[1], forge(&good[1], &good[2])].map(|it| checked.verify_share(&public, &it));
    assert_eq!(verdicts, [Ok(()), Err(Error::InvalidShare(good[1].index()))]);
    assert!(other.decryptor(&checked.combine_unverified(&public, &good).unwrap()).is_err());
    let wrong_key =
        checked.combine_unverified(&public, &[good[0], forge(&good[1], &good[2])]).unwrap();
    assert_eq!(
        checked.decryptor(&wrong_key).unwrap().decrypt_all(ciphertext.as_bytes()),
        Err(Error::DecryptionFailed)
    );
    assert!(S::encrypt(public.public_key(), vec![0; 65_536], "", rng).is_err());
    assert_eq!(
        S::encrypt(public.public_key(), vec![0; 65_535], "", rng).unwrap().label().len(),
        65_535
    );
}

fn no_altered_ciphertext_decrypts<S: Encryption>() {
    let (public, keys) = S::deal(1, 1, &mut rng()).unwrap();
    let share_and_open = |bytes: &[u8]| {
        let ciphertext = Ciphertext::<S>::from_bytes(bytes).ok()?;
        let share = S::share(&keys[0], &ciphertext).ok()?;
        Some(S::decrypt(&public, &ciphertext, &[share]).is_ok())
    };
    let [short, long] = [3, 2 * CHUNK + 5].map(|length| {
        S::encrypt(public.public_key(), "label", vec![0; length], &mut rng()).unwrap()
    });
    let (short, long) = (short.as_bytes(), long.as_bytes());
    assert_eq!([share_and_open(short), share_and_open(long)], [Some(true); 2]);

    let mut altered: Vec<Vec<u8>> = (0..short.len()).map(|length| short[..length].into()).collect();
    altered.extend(
        (0..short.len())
            .map(|at| [&short[..at], &[short[at] ^ 1 << (at % 8)], &short[at + 1..]].concat()),
    );
    let (head, body) =
        long.split_at(long.windows(5).position(|window| window == b"label").unwrap() + 5);
    let (first, second, rest) =
        (&body[..CHUNK + 16], &body[CHUNK + 16..2 * (CHUNK + 16)], &body[2 * (CHUNK + 16)..]);
    altered.extend([
        [head, second, first, rest].concat(),
        [head, first, rest].concat(),
        [head, first, second].concat(),
        [short, &[0]].concat(),
    ]);
    for bytes in altered {
        // TDH2 gives no share at all.
        assert!(share_and_open(&bytes).is_none_or(|opened| !opened && !S::HAS_PROOF));
    }
}

#[test]
fn tdh2() {
    pieces_give_the_same_as_the_whole::<Tdh2>();
    only_the_right_shares_decrypt::<Tdh2>();
    no_altered_ciphertext_decrypts::<Tdh2>();
}

#[test]
fn elgamal() {
    pieces_give_the_same_as_the_whole::<MalleableElGamal>();
    only_the_right_shares_decrypt::<MalleableElGamal>();
    no_altered_ciphertext_decrypts::<MalleableElGamal>();
}

/// Submits a victim's ciphertext with another body, and tries the shares on the original.
fn front_run<S: Encryption>() -> Option<Vec<u8>> {
    let (public, keys) = S::deal(1, 1, &mut rng()).unwrap();
    let victim = S::encrypt(public.public_key(), "", "sealed bid", &mut rng()).unwrap();
    let mut copy = victim.as_bytes().to_vec();
    copy[victim.as_bytes().len() - if S::HAS_PROOF { 40 } else { 8 }] ^= 1;
    let mut stolen = S::share(&keys[0], &Ciphertext::from_bytes(&copy).unwrap()).ok()?.to_bytes();
    // The subject tag is public, and protects nothing.
    stolen[25..33].copy_from_slice(&shares(&keys, &victim)[0].to_bytes()[25..33]);
    let checked = victim.envelope().verify(public.public_key()).unwrap();
    let key = checked.combine_unverified(&public, &[Share::from_bytes(&stolen).unwrap()]).unwrap();
    Some(checked.decryptor(&key).unwrap().decrypt_all(victim.as_bytes()).unwrap().to_vec())
}

#[test]
fn a_copied_ciphertext_opens_elgamal_and_not_tdh2() {
    assert_eq!(front_run::<MalleableElGamal>().as_deref(), Some(&b"sealed bid"[..]));
    assert_eq!(front_run::<Tdh2>(), None);
}

#[test]
fn a_sender_cannot_swap_the_body_after_the_check() {
    let (public, keys) = Tdh2::deal(1, 1, &mut rng()).unwrap();
    // The same randomness gives the same head, and so the same key.
    let [low, high] =
        ["10", "99"].map(|bid| Tdh2::encrypt(public.public_key(), "", bid, &mut rng()).unwrap());
    let checked = low.envelope().verify(public.public_key()).unwrap();
    let key = checked.combine_unverified(&public, &shares(&keys, &low)).unwrap();
    assert_eq!(
        checked.decryptor(&key).unwrap().decrypt_all(high.as_bytes()),
        Err(Error::DecryptionFailed)
    );
}

#[test]
fn batches_name_their_bad_entries() {
    let rng = &mut rng();
    let [(public, keys), (stranger, _)] = [(); 2].map(|()| Tdh2::deal(2, 3, rng).unwrap());
    let mut ciphertexts: Vec<_> =
        (0..12).map(|i| Tdh2::encrypt(public.public_key(), "", [i], rng).unwrap()).collect();
    ciphertexts[2] = Tdh2::encrypt(stranger.public_key(), "", "", rng).unwrap();
    let mut bytes = ciphertexts[9].as_bytes().to_vec();
    bytes[160] ^= 1;
    ciphertexts[9] = Ciphertext::from_bytes(&bytes).unwrap();
    let verdicts = Tdh2::verify_batch(
        public.public_key(),
        &ciphertexts.iter().map(Ciphertext::envelope).collect::<Vec<_>>(),
    );
    let errors: Vec<_> = verdicts
        .iter()
        .enumerate()
        .filter_map(|(i, verdict)| Some((i, verdict.clone().err()?)))
        .collect();
    assert_eq!(errors, [(2, Error::WrongKey), (9, Error::InvalidCiphertext)]);

    let mut entries: Vec<_> = verdicts
        .iter()
        .flatten()
        .flat_map(|checked| keys.iter().map(move |key| (checked, checked.share(key).unwrap())))
        .collect();
    let verify = |entries: &[(&Checked<Tdh2>, Share<Tdh2>)]| {
        Checked::verify_share_batch(
            &public,
            &entries.iter().map(|(checked, share)| (*checked, share)).collect::<Vec<_>>(),
        )
    };
    assert_eq!(verify(&entries), Ok(()));
    (entries[4].1, entries[20].1) = (forge(&entries[4].1, &entries[5].1), entries[0].1);
    assert_eq!(verify(&entries), Err(Error::InvalidInBatch(vec![4, 20])));
}

#[test]
fn points_add_up_and_rerandomize() {
    let rng = &mut rng();
    let [(public, keys), (stranger, stranger_keys)] =
        [(); 2].map(|()| MalleableElGamal::deal(2, 3, rng).unwrap());
    let decrypt = |ciphertext: &MalleablePoint| {
        let shares: Vec<_> = keys.iter().map(|key| ciphertext.share(key).unwrap()).collect();
        assert_eq!(
            bad_senders(ciphertext.decrypt(&public, &[shares[0], forge(&shares[1], &shares[2])])),
            [1]
        );
        ciphertext.decrypt(&public, &shares).unwrap().value
    };
    let points = [(); 2].map(|()| Ristretto255::random(rng));
    let [a, b] = points.map(|point| MalleablePoint::encrypt(public.public_key(), &point, rng));
    let sum = a.add(&b).unwrap();
    let fresh = sum.rerandomize(public.public_key(), rng).unwrap();
    assert!(
        sum.to_bytes().chunks(32).zip(fresh.to_bytes().chunks(32)).all(|(old, new)| old != new)
    );
    assert_eq!(
        [decrypt(&sum), decrypt(&MalleablePoint::from_bytes(&fresh.to_bytes()).unwrap())],
        [points[0] + points[1]; 2]
    );

    assert_eq!(
        a.add(&MalleablePoint::encrypt_number(stranger.public_key(), 1, rng)),
        Err(Error::WrongKey)
    );
    assert_eq!(a.rerandomize(stranger.public_key(), rng), Err(Error::WrongKey));
    assert_eq!(a.share(&stranger_keys[0]), Err(Error::WrongKey));
    let mut opposite = a.to_bytes();
    let negated = -Ristretto255::decode(&opposite[23..55]).unwrap();
    opposite[23..55].copy_from_slice(&negated.encode());
    assert!(
        a.add(&MalleablePoint::from_bytes(&opposite).unwrap()).unwrap().share(&keys[0]).is_err()
    );

    for (number, largest) in [(0, 0), (1, 0), (8, 8), (9, 8), (9, 9), (11, 9), (77_777, 100_000)] {
        let found = vartime_small_number(
            &Ristretto255::mul_by_generator(&u64::from(number).into()),
            largest,
        );
        assert_eq!(found, Some(number).filter(|_| number <= largest));
    }
}

#[test]
fn shares_of_another_ciphertext_are_named_as_such_even_unverified() {
    let ((public, keys), rng) = (Tdh2::deal(2, 3, &mut rng()).unwrap(), &mut rng());
    let [one, other] =
        ["a", "b"].map(|text| Tdh2::encrypt(public.public_key(), "", text, rng).unwrap());
    let checked = one.envelope().verify(public.public_key()).unwrap();
    let mixed_up = checked.combine_unverified(&public, &shares(&keys, &other));
    assert_eq!(mixed_up, Err(Error::WrongSubject("ciphertext")));
}

#[test]
fn a_share_is_given_only_for_the_expected_label() {
    let (public, keys) = Tdh2::deal(1, 1, &mut rng()).unwrap();
    let ciphertext = Tdh2::encrypt(public.public_key(), "auction 7", "bid", &mut rng()).unwrap();
    let share = |label| Tdh2::share_for_label(&keys[0], label, &ciphertext);
    assert_eq!(share("auction 7"), Tdh2::share(&keys[0], &ciphertext));
    assert_eq!([share("auction 8"), share("")], [Err(Error::WrongLabel), Err(Error::WrongLabel)]);
}
