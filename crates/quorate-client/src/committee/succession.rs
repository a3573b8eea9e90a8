//! The proof that a committee has moved to a later epoch.
//!
//! The reply key signs a succession. That key never changes, so the latest succession convinces the
//! holder of any earlier group file.

use bytes::Bytes;
use quorate_sign::bls::{Bls, BlsG1, Signature};
use serde::{Deserialize, Serialize};

use super::{Committee, KeySets, Member};
use crate::wire::{self, Digest};

/// Room for the largest committee that can change, with the longest addresses.
pub const MAX_LEN: usize = 256 << 10;

#[derive(Debug, Serialize, Deserialize)]
pub struct Succession {
    #[serde(with = "super::member::on_wire")]
    members: Vec<Member>,
    keys: [Bytes; 5],
    /// The last position of the epoch before.
    pub position: u64,
    /// The length and the hash of the package that the members hand over.
    pub package: (u64, Digest),
}

/// A package's length and hash.
pub fn fingerprint(package: &[u8]) -> (u64, Digest) {
    (package.len() as u64, wire::hash("package", &[package]))
}

/// What the reply key signs.
pub fn statement(committee: &Committee, unsigned: &[u8]) -> Vec<u8> {
    [b"quorate/v1/succession", &committee.chain().hash()[..], unsigned].concat()
}

impl Succession {
    pub fn unsigned(
        members: Vec<Member>,
        keys: &KeySets,
        position: u64,
        package: &[u8],
    ) -> Vec<u8> {
        wire::encode(&Self {
            members,
            keys: keys.to_bytes(),
            position,
            package: fingerprint(package),
        })
    }

    /// The succession, and `committee` after it, if it is signed and for no earlier epoch.
    pub fn open(committee: &Committee, signed: &[u8]) -> Option<(Self, Committee)> {
        let (unsigned, signature) = signed.split_last_chunk::<48>()?;
        let (key, signature) =
            (committee.keys().reply.public_key(), Signature::from_bytes(signature).ok()?);
        BlsG1::verify(key, &statement(committee, unsigned), &signature).ok()?;
        let succession: Self = wire::decode(unsigned)?;
        let keys = KeySets::from_bytes(&succession.keys).ok()?;
        let next = committee.succeeded_by(&succession.members, keys)?;
        (next.epoch() > committee.epoch() || next.digest() == committee.digest())
            .then_some((succession, next))
    }
}
