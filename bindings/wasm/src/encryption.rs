use js_sys::Uint8Array;
use quorate::{
    Error,
    encrypt::{
        Ciphertext,
        elgamal::{MalleablePoint, vartime_small_number},
        split,
    },
    files::split_text,
    group::{Group, Ristretto255},
    prelude::*,
    with_encryption,
};
use wasm_bindgen::prelude::*;

use crate::{
    failure::{Failure, Result},
    keys::Handle,
    objects::{Outcome, Sifted, json, read},
};

#[wasm_bindgen]
pub fn encrypt(key: &Handle, label: &[u8], message: &[u8]) -> Result<Vec<u8>> {
    with_encryption!(key.scheme, S => {
        Ok(S::encrypt(key.get()?, label, message, &mut system_rng())?.as_bytes().into())
    }, Failure::cannot(key.scheme, "encrypt"))
}

/// The label of a valid ciphertext.
#[wasm_bindgen]
pub fn check_ciphertext(key: &Handle, bytes: &[u8]) -> Result<Vec<u8>> {
    with_encryption!(key.scheme, S => {
        let ciphertext = Ciphertext::<S>::from_bytes(bytes)?;
        ciphertext.envelope().verify(key.get()?)?;
        Ok(ciphertext.label().into())
    }, Failure::cannot(key.scheme, "encrypt"))
}

fn point(bytes: &[u8]) -> Result<Ristretto255> {
    Ok(Ristretto255::vartime_decode_or_identity(bytes).map_err(Error::in_field("point"))?)
}

#[wasm_bindgen]
pub fn encrypt_point(key: &Handle, message: &[u8]) -> Result<Vec<u8>> {
    Ok(json(&MalleablePoint::encrypt(key.get()?, &point(message)?, &mut system_rng())))
}

#[wasm_bindgen]
pub fn encrypt_number(key: &Handle, number: u32) -> Result<Vec<u8>> {
    Ok(json(&MalleablePoint::encrypt_number(key.get()?, number.into(), &mut system_rng())))
}

#[wasm_bindgen]
pub fn add_points(ciphertexts: Vec<Uint8Array>) -> Result<Vec<u8>> {
    let mut points = ciphertexts.iter().map(|bytes| read::<MalleablePoint>(&bytes.to_vec()));
    let first = points.next().ok_or(Error::EmptyList)??;
    Ok(json(&points.try_fold(first, |sum, next| Ok::<_, Failure>(sum.add(&next?)?))?))
}

#[wasm_bindgen]
pub fn rerandomize(key: &Handle, ciphertext: &[u8]) -> Result<Vec<u8>> {
    Ok(json(&read::<MalleablePoint>(ciphertext)?.rerandomize(key.get()?, &mut system_rng())?))
}

#[wasm_bindgen]
pub fn small_number(bytes: &[u8], largest: u32) -> Result<Option<u32>> {
    Ok(vartime_small_number(&point(bytes)?, largest))
}

/// The id, then each share's file: text for a short secret, as the program writes it.
#[wasm_bindgen]
pub fn split_secret(secret: &[u8], k: usize, n: usize) -> Result<Vec<Uint8Array>> {
    let (id, shares) = split::split(secret, k, n, &mut system_rng())?;
    let is_short = secret.len() <= split_text::MAX_SECRET_BYTES;
    let file = |share: &[u8]| {
        if is_short { split_text::encode(share)[..].into() } else { share.into() }
    };
    Ok([id.to_bytes()[..].into()]
        .into_iter()
        .chain(shares.iter().map(|share| file(share)))
        .collect())
}

#[wasm_bindgen]
pub fn combine_secret(files: Vec<Uint8Array>, id: Option<String>) -> Result<Outcome> {
    let parse = |id: String| {
        let bytes = quorate::files::text::parse_hex(id.as_bytes())
            .ok()
            .and_then(|bytes| <[u8; 16]>::try_from(&bytes[..]).ok());
        bytes
            .map(Into::into)
            .ok_or_else(|| Failure::new("invalid-argument", "a split's id is 32 hex digits"))
    };
    let shares = Sifted::new(&files, |file| {
        Ok(if split_text::is_binary(file) {
            file.into()
        } else {
            split_text::decode(file)?.to_vec()
        })
    });
    let combined = split::combine(&shares.items, id.map(parse).transpose()?);
    shares.conclude(combined.map(|combined| combined.map(|secret| secret.to_vec())))
}
