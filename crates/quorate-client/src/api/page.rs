//! The log is a hash chain of pages. So whoever knows its head can check all that is before it.

use bytes::Bytes;
use quorate_coin::Coin;
use serde::{Deserialize, Serialize};

use super::{
    entry::{EntryKind, LogEntry},
    envelope::{Operation, coin_name},
    reading::MAX_HEADS,
};
use crate::wire::{self, Digest};

/// The end of a log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Head {
    pub position: u64,
    /// The hash of the page that ends there.
    pub digest: Digest,
}

impl Head {
    /// What the reply key signs.
    pub fn message(&self, chain_hash: &[u8; 32]) -> Vec<u8> {
        [b"quorate/v1/head", &chain_hash[..], &self.position.to_be_bytes(), &self.digest].concat()
    }
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PageEntry<'a> {
    pub client: [u8; 32],
    pub number: u64,
    pub is_sealed: bool,
    pub randomness: [u8; 32],
    /// `None` if it did not open or made no sense.
    #[serde(borrow, serialize_with = "as_bytes")]
    pub content: Option<(Operation, &'a [u8])>,
}

/// serde would write a slice a byte at a time. The encoding is the same.
fn as_bytes<S: serde::Serializer>(
    content: &Option<(Operation, &[u8])>,
    output: S,
) -> Result<S::Ok, S::Error> {
    struct Slice<'a>(&'a [u8]);

    impl Serialize for Slice<'_> {
        fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
            output.serialize_bytes(self.0)
        }
    }
    content.map(|(operation, payload)| (operation, Slice(payload))).serialize(output)
}

/// The head before it, and then its entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Page {
    pub head: Head,
    pub bytes: Bytes,
}

impl Page {
    /// Any bytes that have the form of a page, with the head that they give.
    pub fn from_bytes(bytes: Bytes) -> Option<Self> {
        let head = Head { position: 0, digest: wire::hash("page", &[&bytes]) };
        let mut page = Self { head, bytes };
        page.head.position = page.entries().last()?.0;
        (page.previous().position < page.head.position).then_some(page)
    }

    /// The page that ends at `head`, if these are its bytes.
    pub fn checked(head: Head, bytes: Bytes) -> Option<Self> {
        // The head of a restart may be a liar's, who can hash any bytes.
        Self::from_bytes(bytes).filter(|page| page.head == head)
    }

    /// The pages in an answer, if they lead from the one that holds `from` to `head`.
    pub fn chain(answer: &[u8], from: u64, mut head: Head) -> Option<Vec<Self>> {
        let (count, _) = postcard::take_from_bytes::<usize>(answer).ok()?;
        let listed: Vec<&[u8]> = (count <= MAX_HEADS).then(|| wire::decode(answer))??;
        let mut pages = Vec::new();
        for bytes in listed.into_iter().rev() {
            let page = Self::checked(head, Bytes::copy_from_slice(bytes))
                .filter(|_| head.position >= from)?;
            head = page.previous();
            pages.push(page);
        }
        pages.reverse();
        (head.position < from).then_some(pages)
    }

    pub fn previous(&self) -> Head {
        postcard::from_bytes(&self.bytes).unwrap_or_default()
    }

    /// With their positions.
    pub fn entries(&self) -> impl Iterator<Item = (u64, PageEntry<'_>)> {
        let (previous, mut rest): (Head, _) =
            postcard::take_from_bytes(&self.bytes).unwrap_or_default();
        let next = move || {
            postcard::take_from_bytes(rest).ok().map(|(entry, after)| (entry, rest = after).0)
        };
        (previous.position.saturating_add(1)..=u64::MAX).zip(std::iter::from_fn(next))
    }

    /// Appends the entries from position `start` on, as JSON lines.
    pub fn write_lines(&self, start: u64, text: &mut Vec<u8>) {
        for entry in self.log_entries(start) {
            serde_json::to_writer(&mut *text, &entry).expect("plain data serializes");
            text.push(b'\n');
        }
    }

    /// The entries from position `start` on, as readers get them.
    pub fn log_entries(&self, start: u64) -> impl Iterator<Item = LogEntry> {
        let entries = self.entries().filter(move |(position, _)| *position >= start);
        entries.map(|(position, PageEntry { client, number, is_sealed, randomness, content })| {
            let (kind, payload) = match content {
                Some((Operation::Application, payload)) => (EntryKind::Request, Some(payload)),
                Some((Operation::Draw, terms)) => match coin_name(terms) {
                    Some(name) => (EntryKind::Coin, Some(name.as_bytes())),
                    None => (EntryKind::Draw, Some(terms)),
                },
                None => (EntryKind::Invalid, None),
            };
            let (payload, randomness) = (payload.map(Vec::from), Coin::from_bytes(randomness));
            LogEntry { position, payload, kind, is_sealed, client, number, randomness }
        })
    }
}
