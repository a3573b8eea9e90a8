use alloc::{string::String, vec::Vec};
use core::fmt;

use quorate_group::hex;

use super::{
    LotteryError, TextProblem,
    error::check_text,
    tickets::{Rules, Tickets},
    tree::{self, Hash, Tree},
};

/// The list that a draw picks from. Order matters, and an entry that repeats has a chance each time.
#[derive(Clone)]
pub struct Entries {
    entries: Vec<String>,
    pub(super) commitment: Commitment,
}

#[derive(Clone)]
pub(super) enum Commitment {
    Plain(Tree<Hash>),
    Tickets(Tickets),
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
        let tree = Tree::new(entries.len(), &|place| tree::leaf(&entries[place]));
        Ok(Self { commitment: Commitment::Plain(tree), entries })
    }

    /// Commits to entries, each with its number of tickets, and to the rules.
    ///
    /// For distinct winners, an entry that repeats becomes one, with all its tickets.
    pub fn with_rules(weighted: Vec<(String, u64)>, rules: Rules) -> Result<Self, LotteryError> {
        check_count(weighted.len())?;
        let (mut entries, mut weights): (Vec<_>, Vec<_>) = weighted.into_iter().unzip();
        check_entries(&entries)?;
        if let Some(place) = weights.iter().position(|&weight| weight == 0) {
            return Err(LotteryError::NoTickets { number: place + 1 });
        }
        if rules.distinct {
            let mut places: Vec<_> = (0..entries.len()).collect();
            places.sort_by_key(|&place| &entries[place]);
            for same in places.chunk_by(|&a, &b| entries[a] == entries[b]) {
                let taken = same.iter().map(|&place| core::mem::take(&mut weights[place]));
                weights[same[0]] = taken.fold(0, u64::saturating_add);
            }
            (entries, weights) = entries.into_iter().zip(weights).filter(|(_, it)| *it > 0).unzip();
        }
        Ok(Self {
            commitment: Commitment::Tickets(Tickets::new(&entries, &weights, rules)?),
            entries,
        })
    }

    /// How winners are drawn.
    pub fn rules(&self) -> Rules {
        match &self.commitment {
            Commitment::Plain(_) => Rules::default(),
            Commitment::Tickets(tickets) => tickets.rules,
        }
    }

    /// The sum of the weights. Without any, each entry has one ticket.
    pub fn tickets(&self) -> u64 {
        match &self.commitment {
            Commitment::Plain(_) => self.len() as u64,
            Commitment::Tickets(tickets) => tickets.total(),
        }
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

    /// The Merkle root, which fixes the entries, their order and their count, and any weights and rules.
    pub fn root(&self) -> [u8; 32] {
        match &self.commitment {
            Commitment::Plain(tree) => tree::root(self.len(), &tree.top()),
            Commitment::Tickets(tickets) => tickets.root(),
        }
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
