//! What a node tells one that asks about a change. The answer is signed, like a client's.

use bytes::Bytes;
use quorate_group::hex;
use serde::{Deserialize, Serialize};

use crate::wire::{self, Digest};

/// An excerpt ends with the item that takes it past this size.
const EXCERPT_BYTES: usize = 1 << 20;
/// With the largest item, and the hashes.
pub const MAX_LEN: usize = 3 << 20;
/// A package is fetched in pieces of this size.
pub const PIECE: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Inquiry {
    /// The digest of the asker's epoch. With zeros, it asks for the handover of any.
    pub epoch: [u8; 16],
    /// The attempt that it follows, and how many items of its record it has.
    pub known: Option<(u64, u64)>,
    /// Whether it wants the items themselves, and not just their hashes.
    pub wants_items: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Report {
    /// The node is in the asker's epoch. Once that has closed, it gives its share of the signature.
    Here { excerpt: Option<Excerpt>, share: Option<Bytes> },
    /// It is in another, which began with this succession and a package of this length.
    Elsewhere(Option<(Bytes, u64)>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Excerpt {
    pub attempt: u64,
    first: u64,
    /// With the items' lengths.
    hashes: Vec<(Digest, u32)>,
    /// Joined.
    items: Bytes,
}

impl Inquiry {
    pub fn path(&self) -> String {
        format!("/change/report/{}", hex::encode(&wire::encode(self)))
    }

    pub fn question(&self) -> Digest {
        wire::hash("inquiry", &[&wire::encode(self)])
    }

    /// What the asker lacks of this attempt's record.
    pub fn excerpt(&self, attempt: u64, record: &[(Digest, Bytes)]) -> Option<Excerpt> {
        let (number, known) = self.known?;
        let (first, mut size) = (if number == attempt { known } else { 0 }, 0);
        let rest = record.iter().skip(first.try_into().ok()?);
        let fits = |(_, item): &&(Digest, Bytes)| {
            let before = size;
            size += item.len() + 32;
            before <= EXCERPT_BYTES
        };
        let taken: Vec<_> = rest.take_while(fits).collect();
        let hashes = taken.iter().map(|(hash, item)| (*hash, item.len() as u32)).collect();
        let items = taken.iter().filter(|_| self.wants_items).map(|(_, item)| &item[..]);
        let items = items.collect::<Vec<_>>().concat().into();
        Some(Excerpt { attempt, first, hashes, items })
    }
}

impl Excerpt {
    /// The hash of the item at this place in the record, and what is said to be that item.
    pub fn get(&self, place: u64) -> Option<(&Digest, Option<&[u8]>)> {
        let at: usize = place.checked_sub(self.first)?.try_into().ok()?;
        let (hash, length) = self.hashes.get(at)?;
        let start: u64 = self.hashes[..at].iter().map(|(_, length)| u64::from(*length)).sum();
        let item = || self.items.get(start.try_into().ok()?..)?.get(..*length as usize);
        Some((hash, item()))
    }
}
