use quorate::{
    group::{Ed25519, Group, Ristretto255, Scalar},
    prelude::*,
    rand_core::{Infallible, TryCryptoRng, TryRng},
    sharing::feldman::Polynomial,
};

use super::*;

/// Hands out the vector's nonce randomness.
pub struct Fixed(pub Vec<Vec<u8>>);

impl TryCryptoRng for Fixed {}

impl TryRng for Fixed {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        unreachable!("FROST draws bytes")
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        unreachable!("FROST draws bytes")
    }

    fn try_fill_bytes(&mut self, output: &mut [u8]) -> Result<(), Infallible> {
        output.copy_from_slice(&self.0.remove(0));
        Ok(())
    }
}

fn suite<S: Ciphersuite>(files: &[&str]) {
    for file in files {
        let vectors = load(&format!("frost/{file}.json"));
        let (inputs, message) = (&vectors["inputs"], bytes(&vectors["inputs"]["message"]));
        let coefficients = [&inputs["group_secret_key"]]
            .into_iter()
            .chain(cases(&inputs["share_polynomial_coefficients"]));
        let polynomial = Polynomial::from_coefficients(
            coefficients.map(|value| Scalar::decode(&bytes(value)).unwrap()).collect(),
        );
        let (public, keys) = S::deal_polynomial(&polynomial.unwrap(), 3).unwrap();
        assert_eq!(
            public.public_key().as_bytes(),
            bytes(inputs.get("group_public_key").unwrap_or(&inputs["verifying_key_key"]))
        );
        let key = |case: &Value| &keys[case["identifier"].as_u64().unwrap() as usize - 1];
        for case in cases(&inputs["participant_shares"]) {
            assert_eq!(key(case).scalar().expose().encode()[..], bytes(&case["participant_share"]));
        }

        let commit = |case: &Value| {
            let randomness = ["hiding_nonce_randomness", "binding_nonce_randomness"]
                .map(|field| bytes(&case[field]));
            let (nonces, commitment) = S::commit(key(case), &mut Fixed(randomness.into()));
            assert_eq!(commitment.hiding(), bytes(&case["hiding_nonce_commitment"]));
            assert_eq!(commitment.binding(), bytes(&case["binding_nonce_commitment"]));
            (nonces, commitment)
        };
        let (nonces, commitments): (Vec<_>, Vec<_>) =
            cases(&vectors["round_one_outputs"]["outputs"]).iter().map(commit).unzip();
        let sign = |(case, nonces): (&Value, _)| {
            let share = S::sign(key(case), nonces, &message, &commitments).unwrap();
            assert_eq!(share.scalar_bytes()[..], bytes(&case["sig_share"]));
            share
        };
        let shares: Vec<_> =
            cases(&vectors["round_two_outputs"]["outputs"]).iter().zip(nonces).map(sign).collect();
        let signature = S::combine(&public, &message, &commitments, &shares).unwrap().value;
        assert_eq!(signature.to_bytes().as_ref(), bytes(&vectors["final_output"]["sig"]));
    }
}

#[test]
#[ignore = "needs outside vectors"]
fn rfc_9591() {
    suite::<FrostEd25519>(&["rfc9591-ed25519", "zf-ed25519-basic"]);
    suite::<FrostRistretto255>(&["rfc9591-ristretto255", "zf-ristretto255-basic"]);
    suite::<FrostP256>(&["rfc9591-p256"]);
    suite::<FrostSecp256k1>(&["rfc9591-secp256k1"]);
    suite::<FrostSecp256k1Tr>(&["zf-secp256k1-tr-basic"]);

    let invalid = |name| bytes(&load(name)["elements"]["invalid_element"]);
    assert!(Ed25519::decode(&invalid("frost/zf-ed25519-elements.json")).is_err());
    assert!(Ristretto255::decode(&invalid("frost/zf-ristretto255-elements.json")).is_err());
}
