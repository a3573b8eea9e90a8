use anyhow::{Result, bail};
use quorate::{prelude::*, sign::frost::Commitment};
use quorate_files::Document;
use serde_json::{Value, json};

use super::{hex_list, schemes, with_randomness};

fn objects<T: Object>(input: &Document, field: &'static str) -> Result<Vec<T>> {
    hex_list(input, field)?.iter().map(|bytes| Ok(T::from_bytes(bytes)?)).collect()
}

pub fn frost<S: Ciphersuite>(op: &str, input: &Document) -> Result<Value> {
    let message = input.hex("message")?;
    match op {
        "sign" => {
            let keys: Vec<KeyShare<S>> = objects(input, "key_shares")?;
            let (nonces, commitments): (Vec<_>, Vec<_>) =
                with_randomness(input, |rng| keys.iter().map(|key| S::commit(key, rng)).unzip())?;
            let shares = keys
                .iter()
                .zip(nonces)
                .map(|(key, nonces)| S::sign(key, nonces, &message, &commitments));
            let shares = shares.collect::<Result<Vec<_>, _>>()?;
            Ok(
                json!({"commitments": schemes::encode_all(&commitments), "shares": schemes::encode_all(&shares)}),
            )
        }
        "aggregate" => {
            let (keys, commitments): (_, Vec<Commitment<S>>) = (
                Object::from_bytes(&input.hex("public_key_set")?)?,
                objects(input, "commitments")?,
            );
            schemes::outcome(
                S::combine(&keys, &message, &commitments, &objects(input, "shares")?),
                |signature| signature.to_bytes().as_ref().into(),
            )
        }
        _ => bail!("unknown op"),
    }
}
