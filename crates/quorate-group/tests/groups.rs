//! The laws and refusals that every group shares.

use quorate_group::{
    DecodeError, Ed25519, Encoded, Group, Ristretto255, Scalar, Scalar25519, Secret, Transcript,
    ff::{Field, PrimeField},
    group::Group as _,
    hex::{self, HexError},
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn laws<G: Group>() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for count in [0, 1, 2, 17, 189, 190, 200] {
        let terms: Vec<(G::Scalar, G)> = (0..count)
            .map(|i| match i % 4 {
                0 => (G::Scalar::sample(rng), G::random(rng)),
                1 => (-G::Scalar::from(i), G::random(rng)),
                2 => (G::Scalar::from(i), G::generator()),
                _ => (G::Scalar::sample(rng), G::identity()),
            })
            .collect();
        let plain: G = terms.iter().map(|(scalar, point)| *point * scalar).sum();
        assert_eq!(G::vartime_msm(terms), plain, "{count} terms");
    }

    let scalar = G::Scalar::sample(rng);
    let point = G::mul_by_generator(&scalar);
    assert_eq!(point, G::generator() * scalar);
    assert_ne!(point, point.double());
    assert_eq!(G::Scalar::decode(&scalar.encode()), Ok(scalar));
    assert_eq!(G::decode(point.encode().as_ref()), Ok(point));
    assert_eq!(Encoded::publish_all([point])[0].as_bytes(), point.encode().as_ref());
    assert_ne!(G::hash_to_group(b"a", b"bc"), G::hash_to_group(b"ab", b"c"));
    assert_ne!(G::hash_to_group(&[1; 300], b""), G::hash_to_group(&[1; 301], b""));

    let identity = G::identity().encode();
    assert_eq!(G::decode(identity.as_ref()), Err(DecodeError::Identity));
    assert_eq!(G::vartime_decode_or_identity(identity.as_ref()), Ok(G::identity()));
    assert_eq!(G::decode(&vec![0xff; G::ENCODED_LEN]), Err(DecodeError::NonCanonicalPoint));
    assert_eq!(G::decode(&[1]), Err(DecodeError::Length { expected: G::ENCODED_LEN, found: 1 }));

    let mut order = (-G::Scalar::ONE).encode();
    order[if G::Scalar::BIG_ENDIAN { 31 } else { 0 }] += 1;
    assert_eq!(G::Scalar::decode(&order), Err(DecodeError::NonCanonicalScalar));

    let mut wide = [0; 64];
    rng.fill_bytes(&mut wide);
    let by_bytes = wide.iter().rev().fold(G::Scalar::ZERO, |total, &byte| {
        total * G::Scalar::from(256) + G::Scalar::from(byte.into())
    });
    assert_eq!(G::Scalar::from_wide(&wide), by_bytes);
    assert_eq!(G::Scalar::from_u128(1 << 64), G::Scalar::from(1 << 32).square());
    assert!(format!("{scalar:?}").ends_with("(..)"));
}

#[test]
fn ristretto255() {
    laws::<Ristretto255>();
}

#[test]
fn ed25519() {
    laws::<Ed25519>();
}

#[test]
fn ed25519_refuses_torsion_and_unreduced_encodings() {
    use curve25519_dalek::constants::{ED25519_BASEPOINT_POINT, EIGHT_TORSION};
    for torsion in &EIGHT_TORSION[1..] {
        for point in [*torsion, torsion + ED25519_BASEPOINT_POINT] {
            assert_eq!(Ed25519::decode(&point.compress().0), Err(DecodeError::NotInSubgroup));
        }
    }
    let mut negative_zero = Ed25519::identity().encode();
    negative_zero[31] |= 0x80;
    let mut p_plus_one = [0xff; 32];
    (p_plus_one[0], p_plus_one[31]) = (0xee, 0x7f);
    for bytes in [negative_zero, p_plus_one] {
        assert_eq!(Ed25519::decode(&bytes), Err(DecodeError::NonCanonicalPoint));
    }
}

#[cfg(feature = "bls")]
mod bls {
    use quorate_group::bls::{BlsScalar, G1, G2, Gt, MessageHasher, PairingGroup, Unchecked};

    use super::*;

    fn pairing_laws<G: PairingGroup>() {
        laws::<G>();
        let (secret, base) = (BlsScalar::from(77), G::hash_to_group(b"dst", b"one two"));
        let terms = [(base, G::Dual::mul_by_generator(&secret))];
        assert_eq!(G::vartime_mismatch(&(base * secret), &terms), Gt::one());
        let off_by_one = G::vartime_mismatch(&(base * secret + base), &terms);
        assert_ne!(off_by_one, Gt::one());
        assert_eq!(
            off_by_one.vartime_pow(23),
            G::vartime_mismatch(&(base * BlsScalar::from(100)), &terms)
        );

        let (key, large) = (G::Dual::generator(), -BlsScalar::from(12_345).invert().unwrap());
        assert_eq!(
            G::vartime_pairing(&base, &key).pow(&large),
            G::vartime_pairing(&(base * large), &key)
        );

        let mut hasher = MessageHasher::default();
        hasher.update(b"one ");
        hasher.update(b"two");
        assert_eq!(hasher.finish::<G>(b"dst").0, base);

        // Half of all x are on the curve, and next to none of those in the subgroup.
        let mut bytes = vec![0; G::ENCODED_LEN];
        bytes[0] = 0x80;
        let stray = (1..=255).find_map(|x| {
            bytes[G::ENCODED_LEN - 1] = x;
            Unchecked::<G>::decode(&bytes).ok()
        });
        assert_eq!(stray.map(|point| point.check()), Some(Err(DecodeError::NotInSubgroup)));
        assert_eq!(G::decode(&bytes), Err(DecodeError::NotInSubgroup));
    }

    #[test]
    fn g1() {
        pairing_laws::<G1>();
    }

    #[test]
    fn g2() {
        pairing_laws::<G2>();
    }
}

#[test]
fn hex_agrees_with_std_on_every_byte() {
    for byte in 0..=u8::MAX {
        assert_eq!(hex::encode(&[byte]), format!("{byte:02x}"));
        assert_eq!(hex::decode(format!("{byte:02X}")), Ok(vec![byte]));
        assert_eq!(hex::is_digit(byte), byte.is_ascii_hexdigit());
        assert_eq!(hex::decode([b'0', byte]).is_ok(), byte.is_ascii_hexdigit());
        assert_eq!(hex::decode([byte, b'0']).is_ok(), byte.is_ascii_hexdigit());
    }
    assert_eq!(hex::decode("abc"), Err(HexError::OddLength));
}

#[test]
fn transcript_fields_keep_their_boundaries() {
    let digest = |a: &str, b: &str| Transcript::new("test").field(a).field(b).digest::<32>();
    assert_ne!(digest("ab", "c"), digest("a", "bc"));
}

#[test]
fn secrets_are_redacted() {
    assert_eq!(format!("{:#?}", Secret::new([7u8; 32])), "Secret(..)");
    assert_ne!(Secret::new(Scalar25519::ONE), Secret::new(Scalar25519::ZERO));
}

#[cfg(all(feature = "p256", feature = "secp256k1"))]
#[test]
fn weierstrass_curves_take_only_compressed_points() {
    fn check<G: Group<Bytes = [u8; 33]>>() {
        laws::<G>();
        let points = [G::generator().double(), G::identity(), -G::generator()];
        assert_eq!(G::encode_all(&points), points.map(|point| point.encode()));
        let mut bytes = G::generator().encode();
        for tag in (0..=u8::MAX).filter(|tag| !matches!(tag, 2 | 3)) {
            bytes[0] = tag;
            assert_eq!(G::decode(&bytes), Err(DecodeError::NonCanonicalPoint));
        }
        bytes = [0xff; 33];
        bytes[0] = 2;
        assert_eq!(G::decode(&bytes), Err(DecodeError::NonCanonicalPoint));
    }
    check::<quorate_group::P256>();
    check::<quorate_group::Secp256k1>();
}
