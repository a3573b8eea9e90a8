//! serde, the `signature` traits, `Display` and `FromStr`.

use std::{
    fmt::{Debug, Display},
    str::FromStr,
};

use quorate::{
    encrypt::{
        elgamal::{MalleableElGamal, MalleablePoint},
        split,
    },
    group::Ristretto255,
    prelude::*,
    sharing::{Exposed, SchemeId, Threshold, feldman::Polynomial, shamir},
    sign::{bls, frost},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use signature::{Keypair, SignatureEncoding, Signer, Verifier};

fn serializes<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) -> String {
    let (json, binary) =
        (serde_json::to_string(value).unwrap(), postcard::to_allocvec(value).unwrap());
    assert_eq!(&serde_json::from_reader::<_, T>(json.as_bytes()).unwrap(), value);
    assert_eq!(&postcard::from_bytes::<T>(&binary).unwrap(), value);
    json
}

fn is_hex_everywhere<T>(value: &T, bytes: impl AsRef<[u8]>)
where
    T: Serialize + DeserializeOwned + Display + FromStr + PartialEq + Debug,
{
    let hex = quorate::group::hex::encode(bytes.as_ref());
    assert_eq!([value.to_string(), serializes(value)], [hex.clone(), format!("\"{hex}\"")]);
    assert!(postcard::to_allocvec(value).unwrap().ends_with(bytes.as_ref()));
    assert_eq!(format!(" 0x{}\n", hex.to_uppercase()).parse().ok().as_ref(), Some(value));
    assert!(hex[2..].parse::<T>().is_err() && serde_json::from_str::<T>("\"00\"").is_err());
}

#[test]
fn public_values_are_their_encodings() {
    let rng = &mut system_rng();
    let (public, keys) = BlsG2Pop::deal(1, 2, rng).unwrap();
    let share = BlsG2Pop::share(&keys[0], "m");
    let signature = BlsG2Pop::combine(&public, "m", &[share]).unwrap().value;
    let proof = BlsG2Pop::combine_possession(&public, &[BlsG2Pop::possession_share(&keys[0])])
        .unwrap()
        .value;
    is_hex_everywhere(&public, public.to_bytes());
    is_hex_everywhere(public.public_key(), public.public_key().to_bytes());
    is_hex_everywhere(&public.id(), public.id().to_bytes());
    is_hex_everywhere(&share, share.to_bytes());
    is_hex_everywhere(&signature, signature.to_bytes());
    is_hex_everywhere(&proof, proof.to_bytes());
    is_hex_everywhere(&Coin::from_bytes([7; 32]), [7; 32]);

    let (public, keys) = FrostEd25519::deal(1, 1, rng).unwrap();
    let (nonces, commitment) = FrostEd25519::commit(&keys[0], rng);
    let share = FrostEd25519::sign(&keys[0], nonces, "m", &[commitment]).unwrap();
    let signature = FrostEd25519::combine(&public, "m", &[commitment], &[share]).unwrap().value;
    is_hex_everywhere(&commitment, commitment.to_bytes());
    is_hex_everywhere(&share, share.to_bytes());
    is_hex_everywhere(&signature, signature.to_bytes());
    assert!(public.public_key().verify(b"m", &signature).is_ok());
    assert!(public.public_key().verify(b"n", &signature).is_err());
    assert_eq!(frost::Signature::try_from(&signature.to_vec()[..]), Ok(signature));

    let key = SecretKey::<MalleableElGamal>::random(rng);
    let ciphertext = MalleableElGamal::encrypt(&key.public_key(), "label", "m", rng).unwrap();
    let point = MalleablePoint::encrypt_number(&key.public_key(), 1, rng);
    let commitment = Polynomial::random(key.scalar(), Threshold::new(2, 2).unwrap(), rng)
        .commit::<Ristretto255>();
    let (id, _) = split::split_with(b"m", 1, 1, &Default::default(), rng).unwrap();
    is_hex_everywhere(&ciphertext, ciphertext.to_bytes());
    is_hex_everywhere(&point, point.to_bytes());
    is_hex_everywhere(&commitment, commitment.to_bytes());
    is_hex_everywhere(&id, id.to_bytes());

    let numbers = ("2".parse::<Index>().unwrap(), Threshold::new(2, 3).unwrap(), SchemeId::Tdh2);
    assert_eq!(serializes(&numbers), r#"[2,[2,3],"tdh2"]"#);
    assert!(
        serde_json::from_str::<Index>("0").is_err()
            && serde_json::from_str::<Threshold>("[3,2]").is_err()
    );
}

#[test]
fn secrets_are_serialized_on_purpose() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Wallet {
        #[serde(serialize_with = "Exposed::field")]
        share: KeyShare<BlsG1>,
        #[serde(serialize_with = "Exposed::field")]
        bare: shamir::SecretShare<quorate::group::bls::BlsScalar>,
    }
    let rng = &mut system_rng();
    let key = SecretKey::<BlsG1>::random(rng);
    let share = BlsG1::deal_secret(&key, 2, 2, rng).unwrap().1.remove(0);
    let bare = shamir::split(key.scalar(), Threshold::new(2, 2).unwrap(), rng).remove(1);
    serializes(&Wallet { share, bare });
    let json = serde_json::to_value(Exposed(&key)).unwrap();
    assert_eq!(json.as_str().unwrap().parse(), Ok(key));

    let ceremony = quorate_dkg::CeremonyKey::generate(rng).named("alder").unwrap();
    let json = serde_json::to_string(&Exposed(&ceremony)).unwrap();
    let again: quorate_dkg::CeremonyKey = serde_json::from_str(&json).unwrap();
    assert_eq!(
        (serializes(&again.card()), again.expose_seed()),
        (serializes(&ceremony.card()), ceremony.expose_seed())
    );
}

#[test]
fn generic_code_signs_and_verifies() {
    fn sign_and_check<Z: SignatureEncoding>(
        key: &(impl Signer<Z> + Keypair<VerifyingKey: Verifier<Z>>),
    ) -> Z {
        let signature = key.sign(b"m");
        assert!(key.verifying_key().verify(b"m", &signature).is_ok());
        assert!(key.verifying_key().verify(b"n", &signature).is_err());
        signature
    }
    let key = SecretKey::<BlsG1>::random(&mut system_rng());
    assert_eq!(sign_and_check::<bls::Signature<_>>(&key), BlsG1::sign(&key, "m"));
}
