//! The file that holds a node's or a client's Ed25519 key.

#[cfg(feature = "disk")]
use std::path::Path;

use quorate_agree::{Identity, IdentityKey};
#[cfg(feature = "disk")]
use quorate_files::disk::{self, Access, AtPath, Existing};
use quorate_files::{Document, FileError, JsonWriter};
use quorate_sharing::internal::Sink;
use zeroize::Zeroizing;

#[cfg(feature = "disk")]
use crate::NodeError;

const FORMAT: &str = "identity";

/// Reads a `client.json`, or a node's `identity.json`.
#[cfg(feature = "disk")]
pub fn load_identity(path: impl AsRef<Path>) -> Result<Identity, NodeError> {
    Ok(disk::load(path.as_ref(), identity_from_document)?)
}

/// [`load_identity`] for a file under a passphrase.
#[cfg(feature = "disk")]
pub fn load_protected_identity(
    path: impl AsRef<Path>,
    passphrase: &[u8],
) -> Result<Identity, NodeError> {
    let (path, file) = (path.as_ref(), disk::read(path.as_ref(), Document::MAX_BYTES)?);
    let json = quorate_encrypt::passphrase::open(&file, passphrase).at(path)?;
    Ok(Document::parse(&json).and_then(|it| identity_from_document(&it)).at(path)?)
}

/// Writes a new `client.json`, whole or not at all, that only its owner can read.
#[cfg(feature = "disk")]
pub fn save_identity(identity: &Identity, path: impl AsRef<Path>) -> Result<(), NodeError> {
    Ok(disk::write(path.as_ref(), &identity_to_json(identity), Access::Owner, Existing::Refuse)?)
}

/// The contents of `identity.json` or `client.json`.
pub fn identity_to_json(identity: &Identity) -> Zeroizing<Vec<u8>> {
    let mut writer = JsonWriter::new(FORMAT);
    writer.bytes("identity", identity.public_key().as_bytes());
    writer.secret(identity.expose_seed());
    writer.finish().into()
}

/// Reads what [`identity_to_json`] wrote.
pub fn identity_from_document(document: &Document) -> Result<Identity, FileError> {
    document.require_format(FORMAT)?;
    let seed = document.secret()?;
    let seed =
        seed.as_slice().try_into().map_err(|_| FileError::field("secret", "expected 32 bytes"))?;
    let identity = Identity::from_seed(seed);
    if identity.public_key() != read_identity_key(document)? {
        return Err(FileError::field("secret", "it does not match the identity stored with it"));
    }
    Ok(identity)
}

/// Reads the field `identity`.
pub(crate) fn read_identity_key(document: &Document) -> Result<IdentityKey, FileError> {
    IdentityKey::from_bytes(&document.hex_array("identity")?)
        .map_err(|error| FileError::field("identity", error))
}
