use js_sys::Uint8Array;
use quorate::{
    Error,
    encrypt::{
        Ciphertext,
        elgamal::{MalleablePoint, vartime_small_number},
        split::{self, IntactShare, SplitId, Splitter},
    },
    files::split_text,
    group::{Group, Ristretto255},
    prelude::*,
    sharing::Combined,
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

#[wasm_bindgen]
pub fn share_for_label(key: &Handle, label: &[u8], ciphertext: &[u8]) -> Result<Vec<u8>> {
    if key.scheme != Tdh2::ID {
        return Failure::cannot(key.scheme, "check a label");
    }
    Ok(json(&Tdh2::share_for_label(key.get()?, label, &Ciphertext::from_bytes(ciphertext)?)?))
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
pub fn split_secret(
    secret: &[u8],
    k: usize,
    n: usize,
    is_format_1: bool,
    pad: Option<usize>,
) -> Result<Vec<Uint8Array>> {
    let mut options = split::Options::default();
    options.format = if is_format_1 { split::Format::V1 } else { split::Format::V2 };
    options.pad = pad;
    let (mut splitter, mut body) =
        (Splitter::with_options(k, n, &options, &mut system_rng())?, Vec::new());
    splitter.update(secret, &mut body);
    let (id, heads) = splitter.finish_with_whole_id(&mut body);
    let file = |head: &[u8]| match split_text::fits(&body) {
        true => split_text::encode_pieces(&[head, &body])[..].into(),
        false => [head, &body].concat()[..].into(),
    };
    Ok([id.to_bytes()[..].into()].into_iter().chain(heads.iter().map(|head| file(head))).collect())
}

#[wasm_bindgen(getter_with_clone)]
pub struct Recovered {
    pub id: String,
    pub k: usize,
    pub n: usize,
    outcome: Outcome,
}

#[wasm_bindgen]
impl Recovered {
    pub fn into_outcome(self) -> Outcome {
        self.outcome
    }
}

#[wasm_bindgen]
pub fn combine_secret(files: Vec<Uint8Array>, id: Option<String>) -> Result<Recovered> {
    let parse = |id: String| {
        let bytes = quorate::files::text::parse_hex(id.as_bytes()).ok();
        let id = bytes.and_then(|bytes| SplitId::from_bytes(&bytes).ok());
        id.ok_or_else(|| Failure::new("invalid-argument", "a split's id is 64 or 32 hex digits"))
    };
    let shares = Sifted::of_several(&files, |file| {
        if split_text::is_binary(file) {
            return vec![Ok(file.to_vec())];
        }
        let found = split_text::find_all(file, |share| IntactShare::from_bytes(share).is_ok());
        let found = found.unwrap_or_else(|error| vec![Err(error)]);
        found.into_iter().map(|share| Ok(share?.to_vec())).collect()
    });
    let scanned: Vec<_> = shares.items.iter().map(|share| IntactShare::from_bytes(share)).collect();
    let recovered = match id.map(parse).transpose()? {
        Some(id) => split::recover_split(&scanned, id),
        None => split::recover(&scanned, None),
    };
    let (id, k, n) = recovered.as_ref().map_or_else(
        |_| Default::default(),
        |it| (it.value.id.to_string(), it.value.threshold.k(), it.value.threshold.n()),
    );
    let combined = recovered.and_then(|Combined { value, rejected, .. }| {
        Ok(Combined::new(
            value.decryptor.decrypt_all(&shares.items[value.position])?.to_vec(),
            rejected,
        ))
    });
    Ok(Recovered { id, k, n, outcome: shares.conclude(combined)? })
}
