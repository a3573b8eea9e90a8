//! Cutting the log into pages.

pub(crate) use quorate_client::internal::api::page::{Head, Page, PageEntry};
use quorate_client::internal::wire;

/// A page ends with its block, or with the entry that takes it past this size.
const FULL: usize = 256 << 10;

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
