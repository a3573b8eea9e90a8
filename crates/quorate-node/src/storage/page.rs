//! The log is a hash chain of pages. So whoever knows its head can check all that is before it.

use std::fmt::Write;

use bytes::Bytes;
use quorate_client::internal::{
    api::Operation,
    wire::{self, Digest},
};
use quorate_group::hex;
use serde::{Deserialize, Serialize};

/// A page ends with its block, or with the entry that takes it past this size.
const FULL: usize = 256 << 10;

/// The end of a log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Head {
    pub position: u64,
    /// The hash of the page that ends there.
    pub digest: Digest,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PageEntry<'a> {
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
#[derive(Clone, Debug)]
pub(crate) struct Page {
    pub head: Head,
    pub bytes: Bytes,
}

impl Page {
    /// The page that ends at `head`, if these are its bytes.
    pub fn checked(head: Head, bytes: Bytes) -> Option<Self> {
        let page =
            (wire::hash("page", &[&bytes]) == head.digest).then_some(Self { head, bytes })?;
        // The head of a restart may be a liar's, who can hash any bytes.
        let last = page.entries().last().map(|(last, _)| last);
        (page.previous().position < head.position && last == Some(head.position)).then_some(page)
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
    pub fn write_lines(&self, start: u64, text: &mut String) {
        for (position, entry) in self.entries().filter(|(position, _)| *position >= start) {
            let (kind, payload) = match entry.content {
                Some((Operation::Application, payload)) => {
                    ("request", format!("\"{}\"", hex::encode(payload)))
                }
                Some((Operation::Draw, terms)) => ("draw", format!("\"{}\"", hex::encode(terms))),
                None => ("invalid", "null".into()),
            };
            let (client, randomness) = (hex::encode(&entry.client), hex::encode(&entry.randomness));
            writeln!(
                text,
                r#"{{"position":{position},"payload":{payload},"kind":"{kind}","sealed":{},"client":"{client}","number":{},"randomness":"{randomness}"}}"#,
                entry.is_sealed, entry.number
            )
            .expect("writing to a string succeeds");
        }
    }
}

pub(crate) struct PageWriter {
    /// With the entries of the unfinished page counted, but not hashed.
    head: Head,
    bytes: Vec<u8>,
    pages: Vec<Page>,
}

impl PageWriter {
    pub fn new(head: Head) -> Self {
        Self { head, bytes: Vec::new(), pages: Vec::new() }
    }

    pub fn push(&mut self, entry: &PageEntry<'_>) {
        if self.bytes.is_empty() {
            self.bytes = wire::encode(&self.head);
        }
        self.bytes.extend_from_slice(&wire::encode(entry));
        self.head.position += 1;
        if self.bytes.len() >= FULL {
            self.end_page();
        }
    }

    fn end_page(&mut self) {
        self.head.digest = wire::hash("page", &[&self.bytes]);
        self.pages.push(Page { head: self.head, bytes: std::mem::take(&mut self.bytes).into() });
    }

    pub fn finish(mut self) -> Vec<Page> {
        if !self.bytes.is_empty() {
            self.end_page();
        }
        self.pages
    }
}
