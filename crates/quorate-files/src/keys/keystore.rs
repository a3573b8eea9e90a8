//! Ethereum's keystores (EIP-2335).

use aes::{
    Aes128,
    cipher::{KeyIvInit, StreamCipher},
};
use quorate_group::{declassify_choice, subtle::ConstantTimeEq};
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use super::{Algorithm, check_cost, check_pbkdf2, check_scrypt, private::Opened, refusal};
use crate::{Document, FileError, text};

pub(super) fn open(keystore: &Document, password: &[u8]) -> Result<Opened, FileError> {
    let crypto = keystore.nested("crypto")?;
    let module = |name, functions: &[&str]| {
        let module = crypto.nested(name)?;
        match module.value::<String>("function")? {
            function if functions.contains(&&*function) => Ok((function, module)),
            other => Err(FileError::field(name, format!("{} is unknown", text::quote(&other)))),
        }
    };
    let (_, checksum) = module("checksum", &["sha256"])?;
    let (_, cipher) = module("cipher", &["aes-128-ctr"])?;
    let (function, kdf) = module("kdf", &["scrypt", "pbkdf2"])?;
    let (iv, checksum) = (cipher.nested("params")?.hex_array("iv")?, checksum.hex("message")?);
    let mut secret = Zeroizing::new(cipher.hex("message")?);

    let key = derive_key(&function, &kdf.nested("params")?, &normalize(password)?)?;
    let [cipher_key, checksum_key] = key.as_chunks::<16>().0 else { unreachable!("32 bytes") };
    let computed = Sha256::new_with_prefix(checksum_key).chain_update(&secret).finalize();
    // Public: the caller is told whether the password was right.
    if !declassify_choice(computed[..].ct_eq(&checksum)) {
        return Err(FileError::WrongPassword);
    }
    ctr::Ctr128BE::<Aes128>::new(cipher_key.into(), &iv.into()).apply_keystream(&mut secret);
    let public = keystore.get("pubkey").map(|_| keystore.hex("pubkey")).transpose()?;
    Opened::new(Algorithm::Bls, &secret, public.as_deref().filter(|key| !key.is_empty()))
}

fn derive_key(
    function: &str,
    parameters: &Document,
    password: &[u8],
) -> Result<Zeroizing<[u8; 32]>, FileError> {
    // A longer key starts with the same 32 bytes.
    if parameters.value::<u32>("dklen")? < 32 {
        return Err(FileError::field("dklen", "it must be at least 32"));
    }
    let (salt, mut key) = (parameters.hex("salt")?, Zeroizing::new([0; 32]));
    check_cost(salt.len() <= 1024)?;
    if function == "scrypt" {
        let [n, r, p] = ["n", "r", "p"].map(|name| parameters.value::<u32>(name));
        let (n, r, p) = (n?, r?, p?);
        check_scrypt(n.into(), r.into(), p.into())?;
        let cost = scrypt::Params::new(n.ilog2() as u8, r, p).map_err(refusal)?;
        scrypt::scrypt(password, &salt, &cost, key.as_mut()).map_err(refusal)?;
    } else if parameters.value::<String>("prf")? == "hmac-sha256" {
        let rounds = parameters.value("c")?;
        check_pbkdf2(rounds)?;
        pbkdf2::pbkdf2_hmac::<Sha256>(password, &salt, rounds, key.as_mut());
    } else {
        return Err(FileError::field("prf", "expected hmac-sha256"));
    }
    Ok(key)
}

/// NFKD, without control codes. This is not constant time.
fn normalize(password: &[u8]) -> Result<Zeroizing<Vec<u8>>, FileError> {
    let password = str::from_utf8(password).map_err(|_| refusal("the password is not UTF-8"))?;
    let kept = || password.nfkd().filter(|character| !character.is_control());
    let mut normal = String::with_capacity(kept().map(char::len_utf8).sum());
    kept().for_each(|character| normal.push(character));
    Ok(normal.into_bytes().into())
}
