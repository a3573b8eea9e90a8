use quorate::{
    group::{Group, Scalar},
    prelude::*,
    rand_core::{Infallible, TryCryptoRng, TryRng},
    sharing::feldman::Polynomial,
};

use super::*;

/// Hands out the vector's nonce randomness.
struct Fixed(Vec<Vec<u8>>);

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

fn suite<S: Frost>(name: &str) {
    for file in [format!("rfc9591-{name}"), format!("zf-{name}-basic")] {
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
        assert_eq!(signature.to_bytes()[..], bytes(&vectors["final_output"]["sig"]));
    }
    let invalid = load(&format!("frost/zf-{name}-elements.json"));
    assert!(S::KeyGroup::decode(&bytes(&invalid["elements"]["invalid_element"])).is_err());
}

#[test]
#[ignore = "needs outside vectors"]
fn rfc_9591() {
    suite::<FrostEd25519>("ed25519");
    suite::<FrostRistretto255>("ristretto255");
}
