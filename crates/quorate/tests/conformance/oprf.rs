use quorate::prelude::*;
use rand::SeedableRng;

use super::{frost::Fixed, *};

#[test]
#[ignore = "needs outside vectors"]
fn rfc_9497() {
    let suites = load("voprf/ristretto255-SHA512.json");
    let suite = cases(&suites).iter().find(|suite| suite["mode"] == 1).unwrap();
    let secret = SecretKey::from_bytes(&bytes(&suite["skSm"])).unwrap();
    let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let (public, keys) = Oprf::deal_secret(&secret, 3, 5, rng).unwrap();
    assert_eq!(public.public_key().as_bytes(), bytes(&suite["pkSm"]));
    for case in cases(&suite["vectors"]) {
        for at in 0..case["Batch"].as_u64().unwrap() as usize {
            let field = |name| bytes(&text(&case[name]).split(',').nth(at).into());
            let (input, wide) = (field("Input"), [field("Blind"), vec![0; 32]].concat());
            let (blind, blinded) = Oprf::blind(&public, &input, &mut Fixed(vec![wide])).unwrap();
            assert_eq!(blinded.to_bytes()[..], field("BlindedElement"));
            let shares: Vec<_> = keys[2..].iter().map(|key| Oprf::share(key, &blinded)).collect();
            let evaluation = Oprf::collector(&public, &blinded).combine(&shares).unwrap().value;
            assert_eq!(evaluation.to_bytes()[..], field("EvaluationElement"));
            assert_eq!(blind.finalize(&input, &evaluation).unwrap().expose()[..], field("Output"));
            assert!(blind.finalize("another input", &evaluation).is_err());
        }
    }
}
