//! What a committee has signed for a reader.

use quorate_coin::lottery::{Entries, Outcome};
use quorate_files::{Document, FileError, JsonWriter, Receipt, require_only};
use quorate_sharing::internal::Sink;
use quorate_sign::bls::{Bls, BlsG1, Signature};

use super::{page::Page, reading::draw_answer};
use crate::{Committee, LogEntry, NodeError, error::invalid};

/// An entry of the log with its randomness, under one threshold signature that anyone can check
/// offline. It holds the page of the log that the entry is on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EntryProof {
    pub(crate) position: u64,
    pub(crate) page: Page,
    pub(crate) signature: Signature<BlsG1>,
}

impl EntryProof {
    const FORMAT: &str = "entry-proof";

    /// The entry, if the committee signed it, in any epoch.
    pub fn verify(&self, committee: &Committee) -> Result<LogEntry, NodeError> {
        let message = self.page.head.message(&committee.chain().hash());
        BlsG1::verify(committee.keys().reply.public_key(), &message, &self.signature)
            .map_err(invalid)?;
        let entry = self.page.log_entries(self.position).next();
        entry.filter(|entry| entry.position == self.position).ok_or_else(|| {
            invalid(format!("the proof is not valid: its page has no position {}", self.position))
        })
    }

    /// The proof as a file.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new(Self::FORMAT);
        writer.value("position", self.position);
        writer.bytes("signature", &self.signature.to_bytes());
        writer.bytes("page", &self.page.bytes);
        writer.finish()
    }

    /// Reads the file. Only [`Self::verify`] shows that it is valid.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format(Self::FORMAT)?;
        require_only(document, &["format", "version", "position", "signature", "page"])?;
        let page = Page::from_bytes(document.hex("page")?.into());
        Ok(Self {
            position: document.value("position")?,
            page: page.ok_or(FileError::field("page", "it is not a page of a log"))?,
            signature: Signature::from_bytes(&document.hex("signature")?)?,
        })
    }
}

/// A draw that the committee has confirmed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PastDraw {
    pub(crate) chain_hash: [u8; 32],
    pub(crate) outcome: Outcome,
    pub(crate) signature: Signature<BlsG1>,
}

impl PastDraw {
    /// Its terms, its randomness and the places that won.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// Its receipt, which names the winners. Any list but the one that was drawn from is refused.
    pub fn receipt(&self, entries: &Entries) -> Result<Receipt, NodeError> {
        let (Self { chain_hash, outcome, signature }, answer) =
            (self.clone(), draw_answer(&self.outcome));
        Receipt::new(chain_hash, answer.request, answer.position, outcome, entries, signature)
            .map_err(invalid)
    }
}
