use js_sys::Uint8Array;
use quorate::{
    prelude::*,
    sign::frost::{Commitment, Nonces, Session, Signature},
    with_frost,
};
use wasm_bindgen::prelude::*;

use crate::{
    failure::{Culprit, Failure, Result},
    keys::Handle,
    objects::{Outcome, Sifted, json, read},
};

const ACTION: &str = "make FROST signatures";

#[wasm_bindgen]
pub fn frost_nonces(key: &Handle) -> Result<Handle> {
    with_frost!(key.scheme, S => Ok(Handle::sealed(key.scheme, S::commit(key.get()?, &mut system_rng()).0)), Failure::cannot(key.scheme, ACTION))
}

#[wasm_bindgen]
pub fn frost_commitment(nonces: &Handle) -> Result<Vec<u8>> {
    with_frost!(nonces.scheme, S => Ok(json(nonces.get::<Nonces<S>>()?.commitment())), Failure::cannot(nonces.scheme, ACTION))
}

fn session<S: Frost>(
    key: &PublicKey<S>,
    message: &[u8],
    commitments: &[Uint8Array],
) -> Result<Session<S>> {
    let read = |(position, bytes): (usize, &Uint8Array)| {
        let unreadable = Failure::new(
            "malformed",
            format!("the commitment at position {position} is not usable"),
        );
        read::<Commitment<S>>(&bytes.to_vec())
            .map_err(|why| unreadable.with_rejected(vec![Culprit(position, why)]))
    };
    Ok(Session::new(
        key,
        &commitments.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?,
        message,
    )?)
}

/// Takes the nonces out of their handle, unless the input is refused.
#[wasm_bindgen]
pub fn frost_sign(
    key: &Handle,
    nonces: &mut Handle,
    message: &[u8],
    commitments: Vec<Uint8Array>,
) -> Result<Vec<u8>> {
    with_frost!(key.scheme, S => {
        let key: &KeyShare<S> = key.get()?;
        let session = session(key.public_key(), message, &commitments)?;
        session.check_signer(key, nonces.get()?)?;
        Ok(json(&session.sign(key, nonces.take()?)?))
    }, Failure::cannot(key.scheme, ACTION))
}

#[wasm_bindgen]
pub fn frost_aggregate(
    keys: &Handle,
    message: &[u8],
    commitments: Vec<Uint8Array>,
    shares: Vec<Uint8Array>,
    audit: bool,
) -> Result<Outcome> {
    with_frost!(keys.scheme, S => {
        let (keys, shares): (&PublicKeySet<S>, _) = (keys.get()?, Sifted::new(&shares, read));
        let combine = if audit { Session::combine_and_audit } else { Session::combine };
        let combined = combine(&session(keys.public_key(), message, &commitments)?, keys, &shares.items);
        shares.conclude(combined.map(|combined| combined.map(|signature| signature.to_bytes().into())))
    }, Failure::cannot(keys.scheme, ACTION))
}

#[wasm_bindgen]
pub fn frost_verify(key: &Handle, message: &[u8], signature: &[u8]) -> Result<bool> {
    with_frost!(key.scheme, S => {
        let key = key.get()?;
        Ok(Signature::from_bytes(signature).and_then(|signature| S::verify(key, message, &signature)).is_ok())
    }, Failure::cannot(key.scheme, "verify FROST signatures"))
}
