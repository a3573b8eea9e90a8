//! The proof that a committee has moved to a later epoch, and what it takes to move with it.
//!
//! The reply key signs a succession. That key never changes, so the latest succession convinces the
//! holder of any earlier group file.

use bytes::Bytes;
use quorate_sharing::Index;
use quorate_sign::bls::{Bls, BlsG1, Signature};
use serde::{Deserialize, Serialize};

use super::ceremonies::Ceremonies;
use crate::{
    Committee, KeySets, Member, MemberKeys,
    wire::{self, Digest},
};

/// Room for the largest committee that can change, with the longest addresses.
pub(crate) const MAX_LEN: usize = 256 << 10;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Succession {
    #[serde(with = "crate::member::on_wire")]
    members: Vec<Member>,
    keys: [Bytes; 5],
    /// The last position of the era before.
    pub position: u64,
    /// The length and the hash of the [`Package`].
    pub package: (u64, Digest),
}

/// The service's state when an era ended, and the ceremonies that ended it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Package {
    pub state: Bytes,
    pub ceremonies: [Bytes; 5],
}

/// What the next era starts from, checked.
#[derive(Debug)]
pub(crate) struct Handover {
    pub committee: Committee,
    /// Signed. Empty after a founding, where the ceremonies' confirmations are the proof.
    pub succession: Bytes,
    /// After a founding, the attempt's record.
    pub package: Bytes,
    /// `None` for a node that is no member, or has lost its ceremony key.
    pub shares: Option<MemberKeys>,
}

pub(super) fn fingerprint(package: &[u8]) -> (u64, Digest) {
    (package.len() as u64, wire::hash("package", &[package]))
}

/// What the reply key signs.
pub(super) fn statement(committee: &Committee, unsigned: &[u8]) -> Vec<u8> {
    [b"quorate/v1/succession", &committee.chain().hash()[..], unsigned].concat()
}

impl Succession {
    pub(super) fn unsigned(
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

/// A member's shares, from finished ceremonies and the key that it was in them under.
pub(super) fn find_shares(
    ceremonies: &Ceremonies,
    member: Option<Index>,
    keys: &[quorate_dkg::CeremonyKey],
) -> Option<MemberKeys> {
    let card = ceremonies.card_of(member?)?;
    let key = keys.iter().find(|key| key.card() == card)?;
    super::ceremonies::Parties::new(ceremonies, key, (None, key)).ok()?.member_keys().ok()
}
