//! What a committee signs when it answers a request, and the checks that all receipts share.

use quorate_sharing::PublicKeySet;
use quorate_sign::bls::{Bls, BlsG1, Signature};

use crate::{Document, FileError, text};

/// The message under a reply's threshold signature.
pub fn reply_message(
    chain_hash: &[u8; 32],
    request: &[u8; 32],
    position: u64,
    kind: u8,
    result: &[u8],
) -> Vec<u8> {
    [b"quorate/v1/reply", &chain_hash[..], request, &position.to_be_bytes(), &[kind], result]
        .concat()
}

/// Against the group file's `chain_hash` and `reply_keys`.
pub(crate) fn check_signature(
    group: &Document,
    chain_hash: &[u8; 32],
    message: &[u8],
    signature: &Signature<BlsG1>,
) -> Result<(), FileError> {
    if group.format().is_some_and(|format| format != "group") {
        return Err(group.wrong_format("group"));
    }
    let in_group = |error| FileError::field("the group file", error);
    if group.hex_array("chain_hash").map_err(in_group)? != *chain_hash {
        return Err(FileError::OtherCommittee);
    }
    let keys = group.nested("reply_keys").map_err(in_group)?;
    let keys: PublicKeySet<BlsG1> = keys.object().map_err(in_group)?;
    BlsG1::verify(keys.public_key(), message, signature)
        .map_err(|_| invalid("the committee's signature does not match what it says"))
}

/// Refuses comments and other fields, which a reader would take for part of what was verified.
pub fn require_only(document: &Document, fields: &[&str]) -> Result<(), FileError> {
    if let Some(name) = document.field_names().find(|name| !fields.contains(name)) {
        let name = text::quote(name);
        return Err(invalid(format!("nothing vouches for the field {name}; remove it")));
    }
    if document.has_comments() {
        return Err(invalid("nothing vouches for its comments; remove them"));
    }
    Ok(())
}

pub(crate) fn invalid(why: impl ToString) -> FileError {
    FileError::InvalidReceipt(why.to_string())
}
