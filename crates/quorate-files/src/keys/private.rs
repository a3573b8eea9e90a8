use std::fmt;

use quorate_group::{declassify, hex::HexError};
use quorate_sharing::{Scheme, SecretKey};
use zeroize::Zeroizing;

use super::{Algorithm, Reading, check_size, der, keystore, pem, refusal, ssh};
use crate::{Document, FileError, carrier, text};

/// A private key as other software stores it.
pub struct PrivateKeyFile(Form);

enum Form {
    Hex(Zeroizing<[u8; 32]>),
    /// libsodium's 64 bytes.
    SeedAndPublicKey(Opened),
    Der(Zeroizing<Vec<u8>>),
    OpenSsh(Box<ssh_key::PrivateKey>),
    Keystore(Document),
}

/// A key, and what its file says of it.
pub(super) struct Opened {
    algorithm: Algorithm,
    secret: Box<Zeroizing<[u8; 32]>>,
    public: Option<Vec<u8>>,
}

impl Opened {
    pub fn new(
        algorithm: Algorithm,
        secret: &[u8],
        public: Option<&[u8]>,
    ) -> Result<Self, FileError> {
        let secret: [u8; 32] =
            secret.try_into().map_err(|_| refusal("the key must have 32 bytes"))?;
        // Public: the key's public half.
        let public = public.map(|key| key.iter().map(|&byte| declassify(byte)).collect());
        Ok(Self { algorithm, secret: Zeroizing::new(secret).into(), public })
    }

    fn key<S: Scheme>(&self) -> Result<SecretKey<S>, FileError> {
        self.algorithm.require(S::ID)?;
        let is_seed = self.algorithm == Algorithm::Ed25519;
        let key =
            if is_seed { Reading::Seed } else { Reading::BigEndian }.key::<S>(&self.secret)?;
        if self
            .public
            .as_ref()
            .is_some_and(|stated| super::public_key(stated) != Ok(key.public_key()))
        {
            return Err(refusal("the secret does not match the public key stored with it"));
        }
        Ok(key)
    }
}

impl PrivateKeyFile {
    /// Reads hex, PKCS#8 or SEC1 in PEM or DER, OpenSSH's format, or an EIP-2335 keystore.
    pub fn parse(bytes: &[u8]) -> Result<Self, FileError> {
        check_size(bytes)?;
        if der::is_der(bytes) {
            return der::check(bytes).map(|()| Self(Form::Der(bytes.to_vec().into())));
        }
        let form = match pem::find(bytes, "private key")? {
            Some(pem::Block { label, bytes }) => match &*label {
                "private key" | "encrypted private key" | "ec private key" => {
                    der::check(&bytes).map(|()| Form::Der(bytes))?
                }
                "openssh private key" => Form::OpenSsh(ssh::read_private(&bytes)?.into()),
                "age encrypted file" => return Err(FileError::Encrypted),
                _ => {
                    let label = text::quote(&label.to_uppercase());
                    return Err(refusal(format_args!(
                        "{label} is no private key that a scheme here takes"
                    )));
                }
            },
            None if text::outline(&carrier::unwrap(bytes)?).contains(&b'{') => {
                Self::keystore(Document::parse(bytes)?)?
            }
            None => Self::hex(bytes)?,
        };
        Ok(Self(form))
    }

    fn keystore(document: Document) -> Result<Form, FileError> {
        match document.value::<u64>("version") {
            Ok(4) if document.format().is_none() => Ok(Form::Keystore(document)),
            _ => Err(refusal("the file is JSON, but no keystore of version 4 (EIP-2335)")),
        }
    }

    fn hex(file: &[u8]) -> Result<Form, FileError> {
        let digits =
            match text::parse_hex_file(file).or_else(|error| only_key_in(file).ok_or(error)) {
                Ok(bytes) => match bytes.as_chunks() {
                    ([key], []) => return Ok(Form::Hex(Zeroizing::new(*key))),
                    ([seed, public], []) => {
                        let opened = Opened::new(Algorithm::Ed25519, seed, Some(public))?;
                        return Ok(Form::SeedAndPublicKey(opened));
                    }
                    _ => format!("{}", 2 * bytes.len()),
                },
                Err(FileError::Hex(HexError::OddLength)) => "an odd number".into(),
                Err(FileError::Hex(_)) => {
                    return Err(refusal(
                        "not hex, nor a private key in PKCS#8, SEC1, OpenSSH's format or EIP-2335",
                    ));
                }
                Err(error) => return Err(error),
            };
        Err(refusal(format_args!(
            "64 digits of hex are needed, and the file has {digits}; leading zeros count"
        )))
    }

    /// Whether [`Self::open`] takes a password.
    pub fn is_encrypted(&self) -> bool {
        match &self.0 {
            Form::Hex(_) | Form::SeedAndPublicKey(_) => false,
            Form::Der(der) => der::is_encrypted(der),
            Form::OpenSsh(key) => key.is_encrypted(),
            Form::Keystore(_) => true,
        }
    }

    /// Whether the file is only hex, and so could be anything.
    #[doc(hidden)]
    pub fn is_hex(&self) -> bool {
        matches!(self.0, Form::Hex(_) | Form::SeedAndPublicKey(_))
    }

    /// The bytes of a file that is bare hex, which has [several readings](Reading).
    pub fn bare(&self) -> Option<&[u8; 32]> {
        if let Form::Hex(bytes) = &self.0 { Some(bytes) } else { None }
    }

    /// The key. One for another scheme is refused. Bare hex is [a scalar](Reading::standard).
    pub fn open<S: Scheme>(&self, password: &[u8]) -> Result<SecretKey<S>, FileError> {
        match &self.0 {
            Form::Hex(bytes) => Reading::standard::<S>().key(bytes),
            Form::SeedAndPublicKey(opened) => opened.key().map_err(|_| {
                refusal(
                    "64 digits of hex are needed, or for frost-ed25519 a seed and its public key",
                )
            }),
            Form::Der(der) => der::open(der, password)?.key(),
            Form::OpenSsh(key) => ssh::open(key, password)?.key(),
            Form::Keystore(keystore) => {
                Algorithm::Bls.require(S::ID)?;
                keystore::open(keystore, password)?.key()
            }
        }
    }
}

/// The one long run of hex in a text, if it has 64 digits.
fn only_key_in(file: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let text = carrier::unwrap(file).ok()?;
    let (outlined, mut end) = (text::outline(&text), 0);
    let mut words = outlined.split(|&byte| byte != b'A').filter_map(|word| {
        end += word.len() + 1;
        (word.len() > 40).then(|| &text[end - 1 - word.len()..end - 1])
    });
    let word =
        words.next().filter(|word| matches!(word.len(), 64 | 66) && words.next().is_none())?;
    text::parse_hex(word).ok()
}

impl fmt::Debug for PrivateKeyFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PrivateKeyFile(..)")
    }
}
