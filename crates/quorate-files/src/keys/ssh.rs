//! Signatures as `ssh-keygen -Y` and git make and check them (OpenSSH's PROTOCOL.sshsig).
//!
//! The signers sign what [`Hasher::finish`] gives, as any other message. [`armor`] makes the file.

use quorate_sharing::PublicKey;
use quorate_sign::frost::{FrostEd25519, Signature};
use sha2::{Digest, Sha256, Sha512};
use ssh_key::{
    EcdsaCurve, HashAlg, Kdf, LineEnding, PrivateKey, SshSig,
    encoding::{Decode, Decoder},
    private::KeypairData,
    public::{Ed25519PublicKey, KeyData},
};

use super::{Algorithm, check_cost, check_size, pem, private::Opened, refusal};
use crate::{FileError, base64, carrier, text};

/// Turns a message, in pieces, into the bytes that are signed.
#[derive(Clone, Debug)]
pub struct Hasher {
    namespace: String,
    hash: Hash,
}

#[derive(Clone, Debug)]
enum Hash {
    Sha256(Sha256),
    Sha512(Sha512),
}

impl Hasher {
    /// The namespace says what the signature is for, as `file` or `git` do. It may not be empty.
    pub fn new(namespace: &str) -> Self {
        Self { namespace: namespace.into(), hash: Hash::Sha512(Sha512::new()) }
    }

    /// Takes the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        match &mut self.hash {
            Hash::Sha256(hash) => hash.update(piece),
            Hash::Sha512(hash) => hash.update(piece),
        }
    }

    /// What to sign, or to verify.
    pub fn finish(self) -> Result<Vec<u8>, FileError> {
        let (algorithm, digest) = match self.hash {
            Hash::Sha256(hash) => (HashAlg::Sha256, hash.finalize().to_vec()),
            Hash::Sha512(hash) => (HashAlg::Sha512, hash.finalize().to_vec()),
        };
        SshSig::signed_data_for_prehash(&self.namespace, algorithm, &digest).map_err(refusal)
    }
}

/// The file for a signature on what [`Hasher::new`] gave for this namespace.
pub fn armor(
    key: &PublicKey<FrostEd25519>,
    namespace: &str,
    signature: &Signature<FrostEd25519>,
) -> Result<String, FileError> {
    let key = key_data(key.as_bytes())?;
    ssh_key::Signature::new(ssh_key::Algorithm::Ed25519, signature.to_bytes())
        .and_then(|signature| SshSig::new(key, namespace, HashAlg::Sha512, signature))
        .and_then(|signature| signature.to_pem(LineEnding::LF))
        .map_err(refusal)
}

/// The signature in such a file, which must be for this namespace, and the hasher for its message.
/// The key that the file names is not used: verify with one that you trust.
pub fn unarmor(
    file: &[u8],
    namespace: &str,
) -> Result<(Signature<FrostEd25519>, Hasher), FileError> {
    check_size(file)?;
    let block = pem::find(file, "ssh signature")?.filter(|block| block.label == "ssh signature");
    let block = block.ok_or_else(|| refusal("this is not an SSH SIGNATURE"))?;
    let signed = Decoder::new(&block.bytes[..])
        .map_err(Into::into)
        .and_then(|mut it| SshSig::decode(&mut it))
        .map_err(damaged)?;
    if signed.namespace() != namespace {
        return Err(refusal(format_args!("its namespace is {}", text::quote(signed.namespace()))));
    }
    if signed.algorithm() != ssh_key::Algorithm::Ed25519 {
        return Err(unsupported(signed.algorithm()));
    }
    let mut hasher = Hasher::new(namespace);
    if signed.hash_alg() == HashAlg::Sha256 {
        hasher.hash = Hash::Sha256(Sha256::new());
    }
    Ok((Signature::from_bytes(signed.signature_bytes())?, hasher))
}

fn damaged(error: ssh_key::Error) -> FileError {
    refusal(format_args!("the file is truncated or altered: {error}"))
}

fn unsupported(algorithm: ssh_key::Algorithm) -> FileError {
    refusal(format_args!("no scheme here takes {}", text::quote(algorithm.as_str())))
}

pub(super) fn key_data(key: &[u8]) -> Result<KeyData, FileError> {
    Ed25519PublicKey::try_from(key).map(KeyData::Ed25519).map_err(refusal)
}

/// The one key in a text. The base64 of each starts with the zeros of a length.
pub(super) fn find_public(bytes: &[u8]) -> Result<Option<(Algorithm, Vec<u8>)>, FileError> {
    let text = carrier::unwrap(bytes)?;
    let words = text.split(|&byte| !base64::is_digit(byte));
    let mut keys =
        words.filter(|word| word.starts_with(b"AAAA") && !word.iter().all(u8::is_ascii_hexdigit));
    let Some(first) = keys.next() else { return Ok(None) };
    if keys.any(|other| other != first) {
        return Err(FileError::Several("key"));
    }
    let key = ssh_key::PublicKey::from_bytes(&base64::decode(first)).map_err(damaged)?;
    if key.key_data().is_certificate() {
        return Err(refusal("this is a certificate; give the key that it certifies"));
    }
    public(key.key_data()).map(Some)
}

fn public(key: &KeyData) -> Result<(Algorithm, Vec<u8>), FileError> {
    match key {
        KeyData::Ed25519(key) => Ok((Algorithm::Ed25519, key.0.into())),
        KeyData::Ecdsa(key) if key.curve() == EcdsaCurve::NistP256 => {
            Ok((Algorithm::P256, key.as_sec1_bytes().into()))
        }
        other => Err(unsupported(other.algorithm())),
    }
}

pub(super) fn read_private(bytes: &[u8]) -> Result<PrivateKey, FileError> {
    let key = PrivateKey::from_bytes(bytes).map_err(damaged)?;
    public(key.public_key().key_data())?;
    if key.cipher().as_str() == "3des-cbc" {
        return Err(refusal(
            "the key is under 3des-cbc, which is not read; `ssh-keygen -p` renews that",
        ));
    }
    check_cost(!matches!(key.kdf(), Kdf::Bcrypt { rounds: 4097.., .. })).map(|()| key)
}

pub(super) fn open(key: &PrivateKey, password: &[u8]) -> Result<Opened, FileError> {
    if key.is_encrypted() {
        return open(&key.decrypt(password).map_err(|_| FileError::WrongPassword)?, b"");
    }
    let (algorithm, public) = public(key.public_key().key_data())?;
    let secret = match key.key_data() {
        KeypairData::Ed25519(pair) => &pair.private.as_ref()[..],
        KeypairData::Ecdsa(pair) => pair.private_key_bytes(),
        _ => return Err(unsupported(key.algorithm())),
    };
    Opened::new(algorithm, secret, Some(&public))
}
