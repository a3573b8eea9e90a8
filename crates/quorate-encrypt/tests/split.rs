//! A split gives the right secret or none, and names every share that it did not use.

use quorate_encrypt::split::{
    Format, IntactShare, Options, SplitId, combine, combine_split, split, split_with,
};
use quorate_sharing::Error;
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

#[test]
fn any_k_shares_and_no_fewer() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for (k, n, length) in
        [(1, 1, 0), (2, 2, 1), (3, 5, 32), (2, 4, 65_536), (2, 3, 65_537), (9, 17, 100)]
    {
        let secret = vec![0xa5; length];
        let (id, mut shares) = split(&secret, k, n, rng).unwrap();
        assert!(
            shares.iter().all(|share| IntactShare::from_bytes(share).unwrap().split_id() == id)
        );
        assert!(!shares[0].windows(16).any(|window| window == [0xa5; 16]));
        shares.shuffle(rng);
        assert_eq!(*combine(&shares[..k], None).unwrap().value, secret);
        assert!(matches!(combine(&shares[..k - 1], None), Err(Error::TooFewShares { .. })));
    }
}

#[test]
fn a_change_to_any_byte_is_named() {
    [Format::V1, Format::V2].into_iter().for_each(change_each_byte);
}

fn options(format: Format, pad: Option<usize>) -> Options {
    let mut options = Options::default();
    (options.format, options.pad) = (format, pad);
    options
}

fn change_each_byte(format: Format) {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let (_, shares) = split_with(b"secret", 2, 3, &options(format, None), rng).unwrap();
    let good = &shares[2];
    let flipped = (0..8 * good.len()).map(|bit| {
        [&good[..bit / 8], &[good[bit / 8] ^ 1 << (bit % 8)], &good[bit / 8 + 1..]].concat()
    });
    let resized =
        (0..good.len()).map(|length| good[..length].to_vec()).chain([[good, &[0][..]].concat()]);
    for bad in flipped.chain(resized) {
        let combined = combine(&[&bad[..], &shares[0], &shares[1]], None).unwrap();
        assert_eq!(
            (&combined.value[..], combined.rejected.len(), combined.rejected[0].sender),
            (&b"secret"[..], 1, 0)
        );
        assert!(combine(&[&bad[..], &shares[0]], None).is_err());
    }
}

#[test]
fn a_forged_split_never_stands_in_for_the_true_one() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let (id, true_shares) = split(b"true", 3, 5, rng).unwrap();
    let (_, forged) = split(b"forged", 1, 5, rng).unwrap();
    let mix =
        |good: usize, bad: usize, id| combine(&[&forged[..bad], &true_shares[..good]].concat(), id);

    let combined = mix(3, 2, Some(id)).unwrap();
    assert_eq!(*combined.value, b"true");
    assert!(
        combined.rejected.len() == 2
            && matches!(combined.rejected[0].reason, Error::WrongSplit { .. })
    );
    assert!((1..=5).all(|bad| matches!(mix(3, bad, None), Err(Error::AmbiguousShares(..)))));
    assert!(matches!(mix(2, 1, None), Err(Error::TooFewShares { needed: 3, found: 2, .. })));
    assert!(matches!(mix(1, 1, None), Err(Error::AmbiguousShares(..))));
    assert!(matches!(
        combine(&[&forged[0], &forged[0], &true_shares[0]], None),
        Err(Error::AmbiguousShares(..))
    ));
    assert_eq!(*mix(3, 5, Some(id)).unwrap().value, b"true");
    assert!(mix(0, 5, Some(id)).is_err());
}

#[test]
fn a_repeated_share_is_named() {
    let (_, shares) = split(b"secret", 2, 3, &mut ChaCha8Rng::seed_from_u64(1)).unwrap();
    let rejected = combine(&[&shares[0], &shares[0], &shares[1]], None).unwrap().rejected;
    assert!(matches!((rejected[0].sender, &rejected[0].reason), (1, Error::RepeatedIndex(_))));
}

#[test]
fn padding_hides_the_length_and_comes_off() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for (pad, lengths) in [(None, [0, 1, 32]), (Some(200_000), [5, 65_536, 200_000])] {
        let sizes = lengths.map(|length| {
            let secret = vec![0; length];
            let (id, shares) = split_with(&secret, 2, 2, &options(Format::V2, pad), rng).unwrap();
            assert_eq!(*combine_split(&shares, id).unwrap().value, secret);
            shares[0].len()
        });
        assert_eq!(sizes, [sizes[0]; 3]);
    }
    for refused in [options(Format::V2, Some(0)), options(Format::V1, Some(32))] {
        assert!(split_with(b"secret", 2, 2, &refused, rng).is_err());
    }
}

#[test]
fn all_of_a_whole_id_counts() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let (id, shares) = split_with(b"secret", 1, 1, &Options::default(), rng).unwrap();
    let mut bytes = id.to_bytes();
    assert!(bytes.len() == 32 && combine_split(&shares, id.short().into()).is_ok());
    bytes[31] ^= 1;
    assert!(combine_split(&shares, SplitId::from_bytes(&bytes).unwrap()).is_err());
}
