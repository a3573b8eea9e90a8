use alloc::{string::String, vec::Vec};
use core::fmt;

use quorate_group::hex;

use super::{
    LotteryError, TextProblem,
    error::check_text,
    tree::{self, Hash, Tree},
};

/// The list that a draw picks from. Order matters, and an entry that repeats has a chance each time.
#[derive(Clone)]
pub struct Entries {
    entries: Vec<String>,
    tree: Tree,
}

impl Entries {
    /// The most entries in a list.
    pub const MAX_COUNT: usize = 10_000_000;

    /// The longest entry, in UTF-8.
    pub const MAX_ENTRY_BYTES: usize = 1024;

    /// Commits to the entries exactly as they are. None may be empty or hold a control character.
    pub fn new(entries: Vec<String>) -> Result<Self, LotteryError> {
        check_count(entries.len())?;
        check_entries(&entries)?;
        Ok(Self { tree: Tree::new(&entries), entries })
    }

    /// Whether a list may hold this entry.
    pub fn check_entry(entry: &str) -> Result<(), TextProblem> {
        check_text(entry, Self::MAX_ENTRY_BYTES)
    }

    /// How many entries there are.
    #[allow(clippy::len_without_is_empty, reason = "a list is never empty")]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The entries, in order.
    pub fn as_slice(&self) -> &[String] {
        &self.entries
    }

    /// The Merkle root, which fixes the entries, their order and their count.
    pub fn root(&self) -> [u8; 32] {
        tree::root(self.len(), &self.tree.top())
    }

    pub(super) fn node(&self, level: usize, index: usize) -> Option<Hash> {
        self.tree.node(&self.entries, level, index)
    }
}

impl fmt::Debug for Entries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Entries({} with the root {})", self.len(), hex::encode(&self.root()))
    }
}

pub(super) fn check_count(count: usize) -> Result<(), LotteryError> {
    match count {
        0 => Err(LotteryError::NoEntries),
        1..=Entries::MAX_COUNT => Ok(()),
        _ => Err(LotteryError::TooManyEntries),
    }
}

pub(super) fn check_entries(entries: &[String]) -> Result<(), LotteryError> {
    entries.iter().zip(1..).try_for_each(|(entry, number)| {
        Entries::check_entry(entry).map_err(|problem| LotteryError::Entry { number, problem })
    })
}
