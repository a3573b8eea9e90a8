use quorate_dkg::{Ceremony, Plan};
use quorate_sharing::{Scheme, SchemeId, internal::Sink};

use crate::{Document, FileError, JsonWriter, document::hex_value};

/// A ceremony as people pass it around. Until [`Self::decode`] has passed, it is only a claim.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CeremonyFile {
    scheme: SchemeId,
    id: [u8; 32],
    plan: Vec<u8>,
    messages: Vec<Vec<u8>>,
}

impl CeremonyFile {
    /// The most parties, and the most dealers, so that all their messages fit one [`Document`].
    pub const MAX_PARTIES: usize = 32;

    /// Refuses a ceremony that could outgrow a file.
    pub fn new<S: Scheme>(ceremony: &Ceremony<S>) -> Result<Self, FileError> {
        let plan = ceremony.plan();
        Self::check_count(plan.parties().len().max(plan.dealers().len()))?;
        let messages = ceremony.messages().map(Vec::from).collect();
        Ok(Self { scheme: S::ID, id: plan.id(), plan: plan.to_bytes(), messages })
    }

    #[doc(hidden)]
    pub fn check_count(count: usize) -> Result<(), FileError> {
        let limit = Self::MAX_PARTIES;
        if count > limit { Err(FileError::CeremonyTooLarge { count, limit }) } else { Ok(()) }
    }

    /// Reads what [`Self::to_json`] wrote.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        document.require_format("ceremony")?;
        let messages = document.list("messages")?.iter().map(|hex| hex_value("messages", hex));
        Ok(Self {
            scheme: document.named_scheme()?,
            id: document.hex_array("id")?,
            plan: document.hex("plan")?,
            messages: messages.collect::<Result<_, _>>()?,
        })
    }

    /// As UTF-8 JSON, ending in a line break.
    pub fn to_json(&self) -> Vec<u8> {
        let mut writer = JsonWriter::new("ceremony");
        writer.value("scheme", self.scheme.name());
        writer.bytes("id", &self.id);
        writer.bytes("plan", &self.plan);
        writer.list("messages", self.messages.iter().map(Vec::as_slice));
        writer.finish()
    }

    /// The scheme, so that the caller can pick its type.
    pub fn scheme(&self) -> SchemeId {
        self.scheme
    }

    /// Checks the plan, its id and every message.
    pub fn decode<S: Scheme>(&self) -> Result<Ceremony<S>, FileError> {
        if self.scheme != S::ID {
            Err(quorate_sharing::Error::WrongScheme { expected: S::ID, found: self.scheme })?;
        }
        let plan = Plan::<S>::from_bytes(&self.plan)?;
        Self::check_count(plan.parties().len().max(plan.dealers().len()))?;
        if plan.id() != self.id {
            return Err(FileError::field("id", "it is not the id of the file's plan"));
        }
        let mut ceremony = Ceremony::new(plan);
        for (number, message) in (1usize..).zip(&self.messages) {
            let refused = |error| FileError::field("messages", format!("number {number}: {error}"));
            ceremony.receive(message).map_err(refused)?;
        }
        Ok(ceremony)
    }

    /// Refuses this file unless it is `seen`, with or without more messages after those. A party
    /// must check that before each step: one that follows two logs may confirm two results.
    pub fn require_extends(&self, seen: &Self) -> Result<(), FileError> {
        if self.plan != seen.plan {
            Err(FileError::OtherPlan)
        } else if self.messages.starts_with(&seen.messages) {
            Ok(())
        } else if seen.messages.starts_with(&self.messages) {
            Err(FileError::OlderCeremony)
        } else {
            Err(FileError::ForkedCeremony)
        }
    }
}
