use alloc::{string::String, vec::Vec};

use super::{Entries, LotteryError, Outcome, entries::check_entries, tree};

/// The entries that won, and one Merkle proof that they stand at the places drawn.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Winners {
    entries: Vec<String>,
    proof: Vec<[u8; 32]>,
}

impl Winners {
    /// Looks the winners up in the list, which must be the one in the outcome's terms.
    pub fn new(outcome: &Outcome, list: &Entries) -> Result<Self, LotteryError> {
        outcome.terms().check_list(list)?;
        let winners = outcome.places().into_iter().map(|place| (place, &*list.as_slice()[place]));
        let entries = winners.clone().map(|(_, entry)| entry.into()).collect();
        let mut proof = Vec::new();
        tree::climb(list.len(), winners, |level, index| {
            list.node(level, index).inspect(|&node| proof.push(node))
        });
        Ok(Self { entries, proof })
    }

    /// Takes someone's claim. Only [`Self::verify`] tells whether it is true.
    pub fn from_parts(entries: Vec<String>, proof: Vec<[u8; 32]>) -> Result<Self, LotteryError> {
        check_entries(&entries)?;
        Ok(Self { entries, proof })
    }

    /// The winning entries, in the order drawn.
    pub fn entries(&self) -> &[String] {
        &self.entries
    }

    /// The nodes of the tree that the winners do not determine.
    pub fn proof(&self) -> &[[u8; 32]] {
        &self.proof
    }

    /// Checks that exactly these entries won, in this order.
    pub fn verify(&self, outcome: &Outcome) -> Result<(), LotteryError> {
        let (terms, found) = (outcome.terms(), self.entries.len());
        if found != terms.pick() {
            return Err(LotteryError::WrongWinnerCount { expected: terms.pick(), found });
        }
        let winners = outcome.places().into_iter().zip(self.entries.iter().map(String::as_str));
        let mut proof = self.proof.iter().copied();
        let root = tree::climb(terms.count(), winners, |_, _| proof.next());
        let is_valid = root == Some(terms.root()) && proof.next().is_none();
        if is_valid { Ok(()) } else { Err(LotteryError::WrongWinners) }
    }
}
