use anyhow::{Result, bail, ensure};
use quorate::{
    Error,
    coin::{beacon::BeaconKey, oprf::Blind},
    group::{Scalar, hex},
    prelude::*,
    sharing::{Combined, SchemeId, ShareScheme, feldman::Polynomial},
};
use quorate_files::{Document, text};
use serde_json::{Value, json};

use super::{encryption::encryption, frost::frost, hex_list, with_randomness};

const MAX_PARTIES: usize = 1000;

pub fn compute(scheme: SchemeId, op: &str, input: &Document) -> Result<Value> {
    if op == "deal" {
        return with_scheme!(scheme, S => deal::<S>(input), bail!("the scheme {scheme} has no keys"));
    }
    if scheme == SchemeId::Beacon {
        let round = input.value("round")?;
        return shares(
            op,
            input,
            |key| Ok(BeaconKey::share(key, round)),
            |keys| Ok(BeaconKey::collector(keys, round)),
            |_, signature| Ok(signature.to_vec()),
        );
    }
    if scheme == SchemeId::Oprf {
        return oprf(op, input);
    }
    with_bls!(scheme, S => {
        let message = input.hex("message")?;
        shares(op, input, |key| Ok(S::share(key, &message)), |keys| Ok(S::collector(keys, &message)), |_, signature| Ok(signature.to_bytes().into()))
    }, with_coin!(scheme, S => {
        let name = input.hex("name")?;
        shares(op, input, |key| Ok(S::share(key, &name)), |keys| Ok(S::collector(keys, &name)), |_, coin| Ok(coin.to_bytes().into()))
    }, with_encryption!(scheme, S => encryption::<S>(op, input),
        with_frost!(scheme, S => frost::<S>(op, input), bail!("the scheme {scheme} has no vectors")))))
}

fn oprf(op: &str, input: &Document) -> Result<Value> {
    let text = input.hex("input")?;
    if op == "blind" {
        let keys = Object::from_bytes(&input.hex("public_key_set")?)?;
        let (blind, blinded) = with_randomness(input, |rng| Oprf::blind(&keys, &text, rng))??;
        return Ok(
            json!({"blind": hex::encode(&blind.to_bytes()), "blinded": blinded.to_string()}),
        );
    }
    let blind = Blind::from_bytes(&input.hex("blind")?)?;
    let blinded = blind.apply(&text)?;
    shares(
        op,
        input,
        |key| Ok(Oprf::share(key, &blinded)),
        |keys| Ok(Oprf::collector(keys, &blinded)),
        |_, evaluation| Ok(blind.finalize(&text, evaluation)?.expose().to_vec()),
    )
}

fn deal<S: Scheme>(input: &Document) -> Result<Value> {
    let coefficients =
        hex_list(input, "coefficients")?.into_iter().map(|bytes| Scalar::decode(&bytes));
    let polynomial = Polynomial::from_coefficients(coefficients.collect::<Result<_, _>>()?)?;
    let n = input.value("n")?;
    ensure!(n <= MAX_PARTIES, "a vector has at most {MAX_PARTIES} parties");
    let (public, keys) = S::deal_polynomial(&polynomial, n)?;
    Ok(json!({
        "public_key": hex::encode(public.public_key().as_bytes()),
        "public_key_set": hex::encode(&public.to_bytes()),
        "key_shares": encode_all(&keys),
    }))
}

pub fn shares<S: ShareScheme>(
    op: &str,
    input: &Document,
    share: impl Fn(&KeyShare<S>) -> Result<Share<S>>,
    collector: impl Fn(&PublicKeySet<S>) -> Result<Collector<S>>,
    encode: impl Fn(&PublicKeySet<S>, &S::Output) -> Result<Vec<u8>>,
) -> Result<Value> {
    match op {
        "share" => Ok(
            json!({"share": hex::encode(&share(&Object::from_bytes(&input.hex("key_share")?)?)?.to_bytes())}),
        ),
        "combine" => {
            let keys = Object::from_bytes(&input.hex("public_key_set")?)?;
            let mut collector = collector(&keys)?;
            let mut rejected = Vec::new();
            for (position, bytes) in hex_list(input, "shares")?.iter().enumerate() {
                rejected.extend(collector.add_bytes(position, bytes));
            }
            let mut bad: Vec<_> = rejected
                .iter()
                .chain(&collector.audit())
                .map(|rejection| rejection.sender)
                .collect();
            bad.sort_unstable();
            let value = collector.output().map(|value| encode(&keys, value)).transpose()?;
            Ok(json!({"value": value.as_deref().map(hex::encode), "bad": bad}))
        }
        _ => bail!("unknown op {}", text::quote(op)),
    }
}

pub fn encode_all(objects: &[impl Object]) -> Value {
    objects.iter().map(|object| hex::encode(object.to_bytes().as_ref())).collect()
}

/// The `value` and `bad` of a combination that may have had too few good shares.
pub fn outcome<T>(
    outcome: Result<Combined<T>, Error>,
    encode: impl Fn(&T) -> Vec<u8>,
) -> Result<Value> {
    let (value, rejected) = match outcome {
        Ok(Combined { value, rejected, .. }) => (Some(hex::encode(&encode(&value))), rejected),
        Err(Error::TooFewShares { rejected, .. }) => (None, rejected),
        Err(Error::AmbiguousShares(..)) => (None, Vec::new()),
        Err(error) => return Err(error.into()),
    };
    Ok(
        json!({"value": value, "bad": rejected.iter().map(|rejection| rejection.sender).collect::<Vec<_>>()}),
    )
}
