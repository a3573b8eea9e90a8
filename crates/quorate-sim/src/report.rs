use core::time::Duration;
use std::collections::BTreeMap;

use quorate_agree::{Index, Summary};

use crate::Adversary;

/// A property that did not hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{property} is broken: {detail}")]
#[non_exhaustive]
pub struct Violation {
    /// Its name.
    pub property: &'static str,
    /// What happened.
    pub detail: String,
}

impl Violation {
    /// A violation of `property`.
    pub fn new(property: &'static str, detail: impl ToString) -> Self {
        Self { property, detail: detail.to_string() }
    }

    /// An error unless the property `holds`.
    pub fn unless(
        holds: bool,
        property: &'static str,
        detail: impl FnOnce() -> String,
    ) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(property, detail())) }
    }
}

impl From<quorate_agree::Error> for Violation {
    fn from(error: quorate_agree::Error) -> Self {
        Self::new("correct use", error)
    }
}

/// How a run went. Only honest parties' messages to other parties are counted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The first property that broke, if any. The run ends there.
    pub violation: Option<Violation>,
    /// Who scheduled the messages.
    pub scheduler: Adversary,
    /// What the faulty parties did.
    pub behaviour: Adversary,
    /// Who they were.
    pub faulty: Vec<Index>,
    /// How many messages were sent.
    pub messages: u64,
    /// How many bytes were in them.
    pub bytes: u64,
    /// The same, by their kind.
    pub by_kind: BTreeMap<&'static str, Traffic>,
    /// The longest chain of messages, each sent after the one before arrived, that led to an
    /// honest party's output.
    pub rounds: u64,
    /// How many agreement coins honest parties tossed.
    pub coins: u64,
    /// How often an honest party caught a faulty one.
    pub faults: u64,
    /// How often it could prove that to anyone.
    pub equivocations: u64,
    /// How often an honest party crashed and recovered.
    pub restarts: u64,
    /// When the last honest output came.
    pub time: Duration,
    /// The first messages and outputs, if the settings ask for them.
    pub trace: Option<Trace>,
}

/// What was sent of one kind of message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// How many messages.
    pub messages: u64,
    /// How many bytes were in them.
    pub bytes: u64,
}

/// What happened in a run, up to 20,000 messages.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    pub(crate) n: usize,
    pub(crate) arrows: Vec<Arrow>,
    pub(crate) notes: Vec<Note>,
    pub(crate) is_cut: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Arrow {
    pub from: (Index, Duration),
    pub to: (Index, Duration),
    pub summary: Summary,
    pub bytes: usize,
}

/// Something that happened at one party.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Note {
    pub at: (Index, Duration),
    pub is_trouble: bool,
    pub text: String,
}

impl Trace {
    /// The most messages in a trace.
    const MAX_MESSAGES: usize = 20_000;

    pub(crate) fn arrow(&mut self, arrow: Arrow) {
        self.is_cut |= self.arrows.len() >= Self::MAX_MESSAGES;
        if !self.is_cut {
            self.arrows.push(arrow);
        }
    }

    pub(crate) fn note(&mut self, at: (Index, Duration), is_trouble: bool, text: String) {
        if !self.is_cut {
            self.notes.push(Note { at, is_trouble, text: text.chars().take(300).collect() });
        }
    }
}
