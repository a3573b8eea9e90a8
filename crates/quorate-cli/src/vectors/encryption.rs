use anyhow::{Result, bail, ensure};
use quorate::{
    coin::beacon::{Beacon, Chain},
    encrypt::{
        Checked, Ciphertext,
        elgamal::{MalleableElGamal, MalleablePoint, vartime_small_number},
        split, timelock,
    },
    group::{Group, hex},
    prelude::*,
};
use quorate_files::Document;
use serde_json::{Value, json};

use super::{hex_list, schemes, with_randomness};

pub fn encryption<S: Encryption>(op: &str, input: &Document) -> Result<Value> {
    let checked = |key: &PublicKey<S>| -> Result<(Checked<S>, Vec<u8>)> {
        let bytes = input.hex("ciphertext")?;
        Ok((Ciphertext::from_bytes(&bytes)?.envelope().verify(key)?, bytes))
    };
    let public_key = || anyhow::Ok(PublicKey::<S>::from_bytes(&input.hex("public_key")?)?);
    match op {
        "encrypt" => {
            let (key, label, message) = (public_key()?, input.hex("label")?, input.hex("message")?);
            let ciphertext = with_randomness(input, |rng| S::encrypt(&key, label, message, rng))??;
            Ok(json!({"ciphertext": hex::encode(ciphertext.as_bytes())}))
        }
        "verify" => Ok(json!({"valid": checked(&public_key()?).is_ok()})),
        _ => schemes::shares(
            op,
            input,
            |key| Ok(checked(key.public_key())?.0.share(key)?),
            |keys| Ok(checked(keys.public_key())?.0.collector(keys)?),
            |keys, key| {
                let (checked, bytes) = checked(keys.public_key())?;
                Ok(checked.decryptor(key)?.decrypt_all(&bytes)?.to_vec())
            },
        ),
    }
}

/// Encrypts the numbers, adds them up, rerandomizes the sum, and decrypts it.
pub fn tally(input: &Document) -> Result<Value> {
    let keys = PublicKeySet::<MalleableElGamal>::from_bytes(&input.hex("public_key_set")?)?;
    let numbers: Vec<u8> = input.value("numbers")?;
    ensure!(!numbers.is_empty(), "numbers is empty");
    let (ciphertexts, sum) = with_randomness(input, |rng| {
        let each: Vec<_> = numbers
            .iter()
            .map(|&number| MalleablePoint::encrypt_number(keys.public_key(), number.into(), rng))
            .collect();
        let sum = each[1..].iter().try_fold(each[0], |sum, next| sum.add(next));
        (each, sum.and_then(|sum| sum.rerandomize(keys.public_key(), rng)))
    })?;
    let sum = sum?;
    let shares = hex_list(input, "key_shares")?
        .into_iter()
        .map(|key| sum.share(&KeyShare::from_bytes(&key)?));
    let shares = shares.collect::<Result<Vec<_>, _>>()?;
    let point = sum.decrypt(&keys, &shares)?.value;
    Ok(json!({
        "ciphertexts": schemes::encode_all(&ciphertexts),
        "sum": hex::encode(&sum.to_bytes()),
        "shares": schemes::encode_all(&shares),
        "point": hex::encode(&point.encode()),
        "total": vartime_small_number(&point, 255 * numbers.len() as u32),
    }))
}

pub fn split(op: &str, input: &Document) -> Result<Value> {
    match op {
        "split" => {
            let (secret, k, n) =
                (input.hex("message")?, input.value("k")?, input.value::<u8>("n")?);
            let mut options = split::Options::default();
            options.pad = input.get("pad").map(|_| input.value("pad")).transpose()?;
            options.format =
                if options.pad.is_some() { split::Format::V2 } else { split::Format::V1 };
            let (id, shares) = with_randomness(input, |rng| {
                split::split_with(&secret, k, n.into(), &options, rng)
            })??;
            Ok(
                json!({"id": id.to_string(), "shares": shares.iter().map(|share| hex::encode(share)).collect::<Vec<_>>()}),
            )
        }
        "combine" => {
            schemes::outcome(split::combine(&hex_list(input, "shares")?, None), |secret| {
                secret.to_vec()
            })
        }
        _ => bail!("unknown op"),
    }
}

pub fn timelock(op: &str, input: &Document) -> Result<Value> {
    let chain: Chain = input.nested("info")?.chain()?;
    match op {
        "wrap" => {
            let body = timelock::wrap(
                &chain,
                input.value("round")?,
                &input.hex_array("file_key")?,
                &input.hex_array("randomness")?,
            )?;
            Ok(json!({"stanza_body": hex::encode(&body)}))
        }
        "open" => {
            let (beacon, mut message): (Beacon, _) =
                (input.nested("beacon")?.beacon()?, Vec::new());
            let opened = timelock::open(
                &chain,
                input.value::<String>("file")?.as_bytes(),
                &mut message,
                |_| anyhow::Ok(beacon.clone()),
            );
            Ok(json!({"value": opened.ok().map(|()| hex::encode(&message))}))
        }
        _ => bail!("unknown op"),
    }
}
