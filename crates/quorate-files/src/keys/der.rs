//! PKCS#8 (RFC 5958), SEC1 (RFC 5915) and SubjectPublicKeyInfo (RFC 5280).

use pkcs8::{
    AlgorithmIdentifierRef, EncryptedPrivateKeyInfoRef, ObjectIdentifier, PrivateKeyInfoRef,
    SubjectPublicKeyInfoRef,
    der::{
        Decode, Encode,
        asn1::{AnyRef, BitStringRef, OctetStringRef},
    },
    pkcs5::pbes2::Kdf,
};
use quorate_group::{declassify, hex::range_mask};
use sec1::EcPrivateKey;

use super::{Algorithm, check_pbkdf2, check_scrypt, private::Opened, refusal};
use crate::FileError;

const ED25519: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.101.112");
const ELLIPTIC_CURVE: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.2.1");
const P256: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.7");
const SECP256K1: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.132.0.10");
const RSA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.1.1");
const ED448: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.101.113");
const X25519: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.101.110");

/// A sequence's tag is also the digit 0, but no text goes on with the tag of a number or an OID.
pub(super) fn is_der(bytes: &[u8]) -> bool {
    let [first, rest @ ..] = bytes else { return false };
    let tags = rest.iter().take(6).fold(0, |tags, &byte| tags | range_mask(byte, 2, 6));
    // Public: which format a file is in.
    declassify(range_mask(*first, 0x30, 0x30) & tags) != 0
}

fn malformed(error: impl std::fmt::Display) -> FileError {
    refusal(format_args!("the key is truncated or altered: {error}"))
}

fn algorithm(identifier: &AlgorithmIdentifierRef) -> Result<Algorithm, FileError> {
    match identifier.oid {
        ELLIPTIC_CURVE => named(identifier.parameters_oid().map_err(|_| unnamed_curve())?),
        oid => named(oid),
    }
}

fn unnamed_curve() -> FileError {
    refusal("the key does not name its curve")
}

fn named(oid: ObjectIdentifier) -> Result<Algorithm, FileError> {
    let name = match oid {
        ED25519 => return Ok(Algorithm::Ed25519),
        P256 => return Ok(Algorithm::P256),
        SECP256K1 => return Ok(Algorithm::Secp256k1),
        RSA => "RSA".into(),
        X25519 => "X25519".into(),
        ED448 => "Ed448".into(),
        _ => format!("the algorithm {oid}"),
    };
    Err(refusal(format_args!("this is a key for {name}, which no scheme here takes")))
}

pub(super) fn is_encrypted(der: &[u8]) -> bool {
    EncryptedPrivateKeyInfoRef::from_der(der).is_ok()
}

/// Refuses all but the three forms of a private key.
pub(super) fn check(der: &[u8]) -> Result<(), FileError> {
    let Err(error) = PrivateKeyInfoRef::from_der(der) else { return Ok(()) };
    if is_encrypted(der) || EcPrivateKey::from_der(der).is_ok() {
        Ok(())
    } else if SubjectPublicKeyInfoRef::from_der(der).is_ok() {
        Err(refusal("this is a public key, not a private one"))
    } else if AnyRef::from_der(der).is_ok() {
        Err(refusal(
            "this is neither SEC1 nor PKCS#8 with a cipher that is read; `openssl pkcs8 -topk8` converts a key",
        ))
    } else {
        Err(malformed(error))
    }
}

/// Any of the three forms of a private key.
pub(super) fn open(der: &[u8], password: &[u8]) -> Result<Opened, FileError> {
    if let Ok(encrypted) = EncryptedPrivateKeyInfoRef::from_der(der) {
        match encrypted.encryption_algorithm.pbes2().map(|it| &it.kdf) {
            Some(Kdf::Pbkdf2(it)) => check_pbkdf2(it.iteration_count)?,
            Some(Kdf::Scrypt(it)) => {
                check_scrypt(it.cost_parameter, it.block_size.into(), it.parallelization.into())?;
            }
            _ => return Err(refusal("only PBES2 is read; convert it with `openssl pkcs8 -topk8`")),
        }
        let plain = encrypted.decrypt(password).map_err(|error| match error {
            pkcs8::Error::EncryptedPrivateKey(
                error @ pkcs8::pkcs5::Error::UnsupportedAlgorithm { .. },
            ) => refusal(format_args!("{error}; convert it with `openssl pkcs8 -topk8`")),
            _ => FileError::WrongPassword,
        })?;
        return pkcs8(plain.as_bytes());
    }
    EcPrivateKey::from_der(der).map_or_else(|_| pkcs8(der), |key| sec1(&key, None))
}

fn pkcs8(der: &[u8]) -> Result<Opened, FileError> {
    let info = PrivateKeyInfoRef::from_der(der).map_err(malformed)?;
    let (algorithm, inner) = (algorithm(&info.algorithm)?, info.private_key.as_bytes());
    if algorithm != Algorithm::Ed25519 {
        return sec1(&EcPrivateKey::from_der(inner).map_err(malformed)?, Some(algorithm));
    }
    let seed = <&OctetStringRef>::from_der(inner).map_err(malformed)?;
    Opened::new(algorithm, seed.as_bytes(), info.public_key.map(|key| key.raw_bytes()))
}

fn sec1(key: &EcPrivateKey, outer: Option<Algorithm>) -> Result<Opened, FileError> {
    let inner = key.parameters.and_then(|it| it.named_curve()).map(named).transpose()?;
    Opened::new(outer.or(inner).ok_or_else(unnamed_curve)?, key.private_key, key.public_key)
}

pub(super) fn read_public(der: &[u8]) -> Result<(Algorithm, Vec<u8>), FileError> {
    let info = SubjectPublicKeyInfoRef::from_der(der)
        .map_err(|_| refusal("this is no public key; it is damaged, or a private key"))?;
    Ok((algorithm(&info.algorithm)?, info.subject_public_key.raw_bytes().into()))
}

pub(super) fn write_ed25519(key: &[u8]) -> Result<Vec<u8>, FileError> {
    let algorithm = AlgorithmIdentifierRef { oid: ED25519, parameters: None };
    let subject_public_key = BitStringRef::from_bytes(key).map_err(refusal)?;
    SubjectPublicKeyInfoRef { algorithm, subject_public_key }.to_der().map_err(refusal)
}
