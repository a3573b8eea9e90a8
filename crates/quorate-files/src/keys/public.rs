use quorate_group::Group;
use quorate_sharing::{Error, PublicKey, Scheme, SchemeId};

use super::{Algorithm, check_size, der, pem, refusal, ssh};
use crate::{FileError, points, text};

/// A public key as other software writes it.
#[derive(Clone, Debug)]
pub struct PublicKeyFile {
    algorithm: Option<Algorithm>,
    bytes: Vec<u8>,
}

impl PublicKeyFile {
    /// Reads hex, a SubjectPublicKeyInfo in PEM or DER, or a line of OpenSSH's.
    pub fn parse(bytes: &[u8]) -> Result<Self, FileError> {
        check_size(bytes)?;
        let typed = |(algorithm, bytes)| Self { algorithm: Some(algorithm), bytes };
        if der::is_der(bytes) {
            return der::read_public(bytes).map(typed);
        }
        match pem::find(bytes, "public key")? {
            Some(block) if block.label == "public key" => der::read_public(&block.bytes).map(typed),
            Some(block) => {
                let label = text::quote(&block.label.to_uppercase());
                Err(refusal(format_args!("expected a PUBLIC KEY, found {label}")))
            }
            None => ssh::find_public(bytes)?.map(typed).map_or_else(|| Self::hex(bytes), Ok),
        }
    }

    fn hex(file: &[u8]) -> Result<Self, FileError> {
        let bytes = match (text::parse_hex_file(file), &points::find(file).unwrap_or_default()[..])
        {
            (Ok(bytes), _) => bytes.to_vec(),
            (_, [(_, first), others @ ..]) if others.iter().all(|(_, it)| it == first) => {
                first.clone()
            }
            (_, [_, ..]) => return Err(FileError::Several("key")),
            (Err(FileError::Hex(_)), []) => {
                return Err(refusal("this is no public key: not a key set, hex, PEM or OpenSSH's"));
            }
            (Err(error), []) => return Err(error),
        };
        Ok(Self { algorithm: None, bytes })
    }

    /// The scheme that the file's algorithm stands for. Hex names none.
    pub fn scheme(&self) -> Option<SchemeId> {
        self.algorithm?.schemes().first().copied()
    }

    /// The key. One for another scheme is refused.
    pub fn key<S: Scheme>(&self) -> Result<PublicKey<S>, FileError> {
        self.algorithm.map(|algorithm| algorithm.require(S::ID)).transpose()?;
        Ok(public_key(&self.bytes)?)
    }
}

/// Also reads SEC 1's uncompressed form, of whose y only the parity counts, and for Taproot an x alone.
pub fn public_key<S: Scheme>(bytes: &[u8]) -> Result<PublicKey<S>, Error> {
    let is_sec1 = S::KeyGroup::ENCODED_LEN == 33;
    match bytes {
        [4, point @ .., last] if is_sec1 && bytes.len() == 65 => {
            PublicKey::from_bytes(&[&[2 | last & 1], &point[..32]].concat())
        }
        x if S::ID == SchemeId::FrostSecp256k1Tr && x.len() == 32 => {
            PublicKey::from_bytes(&[&[2], x].concat())
        }
        _ => PublicKey::from_bytes(bytes),
    }
}

/// What verifiers take: for Taproot, x alone.
pub fn standard_bytes<S: Scheme>(key: &PublicKey<S>) -> &[u8] {
    &key.as_bytes()[usize::from(S::ID == SchemeId::FrostSecp256k1Tr)..]
}

/// Whether they verify the same signatures.
pub fn is_same_key<S: Scheme>(a: &PublicKey<S>, b: &PublicKey<S>) -> bool {
    standard_bytes(a) == standard_bytes(b)
}

fn no_such_form(form: &str, scheme: SchemeId) -> FileError {
    refusal(format_args!("{form} has no standard form for a key of the scheme {scheme}; use hex"))
}

/// The key as `openssl pkey -pubout` writes it.
pub fn to_pem<S: Scheme>(key: &PublicKey<S>) -> Result<String, FileError> {
    Algorithm::Ed25519.require(S::ID).map_err(|_| no_such_form("PEM", S::ID))?;
    let der = der::write_ed25519(key.as_bytes())?;
    pkcs8::der::pem::encode_string("PUBLIC KEY", pkcs8::LineEnding::LF, &der).map_err(refusal)
}

/// The key as a line of `authorized_keys`, with no comment or line break.
pub fn to_openssh<S: Scheme>(key: &PublicKey<S>) -> Result<String, FileError> {
    Algorithm::Ed25519.require(S::ID).map_err(|_| no_such_form("OpenSSH", S::ID))?;
    ssh_key::PublicKey::from(ssh::key_data(key.as_bytes())?).to_openssh().map_err(refusal)
}
