//! The proof that a committee has moved to a later epoch.
//!
//! The reply key signs a succession. That key never changes, so the latest succession convinces the
//! holder of any earlier group file.

use bytes::Bytes;
use quorate_sign::bls::{Bls, BlsG1, Signature};
use serde::{Deserialize, Serialize};

use super::{Committee, KeySets, Member, Order};
use crate::wire::{self, Digest};

/// Room for the largest committee that can change, with the longest addresses.
pub const MAX_LEN: usize = 256 << 10;

#[derive(Debug, Serialize, Deserialize)]
pub struct Succession {
    #[serde(with = "super::member::on_wire")]
    members: Vec<Member>,
    keys: [Bytes; 5],
    /// The last position of the epoch before. Its top byte names the orderer, or is zero: clients of
    /// version 1 take no further field, and have no use for either.
    position_and_order: u64,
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

const POSITION_BITS: u32 = 56;

impl Succession {
    /// Version 1 names no `order`.
    pub fn unsigned(
        members: Vec<Member>,
        keys: &KeySets,
        (position, order): (u64, Option<Order>),
        package: &[u8],
    ) -> Vec<u8> {
        wire::encode(&Self {
            members,
            keys: keys.to_bytes(),
            position_and_order: position | u64::from(order.map_or(0, Order::code)) << POSITION_BITS,
            package: fingerprint(package),
        })
    }

    /// The last position of the epoch before, in a succession that has been opened before. `None` if
    /// version 1 may have made it.
    pub fn last_position(signed: &[u8]) -> Option<u64> {
        let both = wire::decode::<Self>(signed.split_last_chunk::<48>()?.0)?.position_and_order;
        (both >> POSITION_BITS > 0).then_some(both % (1 << POSITION_BITS))
    }

    /// The succession, and `committee` after it, if it is signed and for no earlier epoch.
    pub fn open(committee: &Committee, signed: &[u8]) -> Option<(Self, Committee)> {
        let (unsigned, signature) = signed.split_last_chunk::<48>()?;
        let (key, signature) =
            (committee.keys().reply.public_key(), Signature::from_bytes(signature).ok()?);
        BlsG1::verify(key, &statement(committee, unsigned), &signature).ok()?;
        let succession: Self = wire::decode(unsigned)?;
        let keys = KeySets::from_bytes(&succession.keys).ok()?;
        let order = match (succession.position_and_order >> POSITION_BITS) as u8 {
            0 => committee.order(),
            code => Order::from_code(code)?,
        };
        let next = committee.succeeded_by(&succession.members, keys, order)?;
        // A group file that version 1 has brought up to date may name an earlier orderer.
        let known = committee.succeeded_by(committee.members(), committee.keys().clone(), order)?;
        (next.epoch() > committee.epoch() || next.digest() == known.digest())
            .then_some((succession, next))
    }
}
