use quorate_dkg::{Ceremony, Plan, follows_the_outcome};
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
    pub const MAX_PARTIES: usize = 64;
    /// Version 1 has larger messages.
    const MAX_BARE_CARDS: usize = 32;

    /// Refuses a ceremony that could outgrow a file.
    pub fn new<S: Scheme>(ceremony: &Ceremony<S>) -> Result<Self, FileError> {
        let plan = ceremony.plan();
        Self::check_size(plan)?;
        let messages = ceremony.messages().map(Vec::from).collect();
        Ok(Self { scheme: S::ID, id: plan.id(), plan: plan.to_bytes(), messages })
    }

    fn check_size<S: Scheme>(plan: &Plan<S>) -> Result<(), FileError> {
        let limit = if plan.version() == 1 { Self::MAX_BARE_CARDS } else { Self::MAX_PARTIES };
        within(plan.parties().len().max(plan.dealers().len()), limit)
    }

    #[doc(hidden)]
    pub fn check_count(count: usize) -> Result<(), FileError> {
        within(count, Self::MAX_PARTIES)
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
        self.decode_with_progress(&|_, _| {})
    }

    /// The same, which takes seconds with many parties. Before each message, `progress` gets its
    /// number and the count of all.
    pub fn decode_with_progress<S: Scheme>(
        &self,
        progress: &dyn Fn(usize, usize),
    ) -> Result<Ceremony<S>, FileError> {
        if self.scheme != S::ID {
            Err(quorate_sharing::Error::WrongScheme { expected: S::ID, found: self.scheme })?;
        }
        let plan = Plan::<S>::from_bytes(&self.plan)?;
        Self::check_size(&plan)?;
        if plan.id() != self.id {
            return Err(FileError::field("id", "it is not the id of the file's plan"));
        }
        let mut ceremony = Ceremony::new(plan);
        for (number, message) in (1usize..).zip(&self.messages) {
            progress(number, self.messages.len());
            let refused = |error| FileError::field("messages", format!("number {number}: {error}"));
            ceremony.receive(message).map_err(refused)?;
        }
        Ok(ceremony)
    }

    /// Refuses this file unless a party that has `seen` can go on with it. A party must check that
    /// before each step: one that follows two logs may confirm two results. `decoded` is this file's.
    ///
    /// Besides what [`Self::require_extends`] takes, that is any confirmed result of the plan, since
    /// there is only one unless parties confirm twice. And the order of confirmations and help does not matter.
    pub fn require_follows<S: Scheme>(
        &self,
        decoded: &Ceremony<S>,
        seen: &Self,
    ) -> Result<(), FileError> {
        let deciding = |file: &Self| {
            let messages = file.messages.iter().filter(|it| !follows_the_outcome(it));
            messages.cloned().collect::<Vec<_>>()
        };
        match self.require_extends(seen) {
            Err(FileError::OlderCeremony | FileError::ForkedCeremony)
                if decoded.key_set().is_ok() =>
            {
                Ok(())
            }
            Err(FileError::ForkedCeremony) if deciding(self) == deciding(seen) => Ok(()),
            verdict => verdict,
        }
    }

    /// Refuses this file unless it is `seen`, with or without more messages after those.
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

fn within(count: usize, limit: usize) -> Result<(), FileError> {
    if count > limit { Err(FileError::CeremonyTooLarge { count, limit }) } else { Ok(()) }
}
