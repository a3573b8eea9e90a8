//! Every draw ever made, so that an id is never drawn twice.

use std::collections::HashMap;

use quorate_client::internal::api::Kind;
use quorate_coin::{
    Coin,
    lottery::{Outcome, Terms},
};

/// All draws are in memory, and in every snapshot.
const MAX_BYTES: usize = 128 << 20;

#[derive(Debug, Default)]
pub(crate) struct Draws {
    /// The outcomes in the order that they were made, each after its length in two bytes.
    outcomes: Vec<u8>,
    starts: HashMap<String, usize>,
}

impl Draws {
    pub fn as_bytes(&self) -> &[u8] {
        &self.outcomes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut draws = Self::default();
        while draws.outcomes.len() < bytes.len() {
            draws.push(&read(&bytes[draws.outcomes.len()..])?);
        }
        Some(draws)
    }

    fn push(&mut self, outcome: &Outcome) {
        let bytes = outcome.to_bytes();
        self.starts.insert(outcome.terms().id().into(), self.outcomes.len());
        self.outcomes.extend((bytes.len() as u16).to_be_bytes());
        self.outcomes.extend(bytes);
    }

    pub fn get(&self, id: &str) -> Option<Outcome> {
        read(&self.outcomes[*self.starts.get(id)?..])
    }

    /// A request for a coin has no valid terms. Its answer is as in the first release.
    pub fn execute(&mut self, terms: &[u8], position: u64, randomness: Coin) -> (Kind, Vec<u8>) {
        let Ok(terms) = Terms::from_bytes(terms) else { return (Kind::Invalid, Vec::new()) };
        match self.get(terms.id()) {
            Some(first) if *first.terms() == terms => (Kind::Draw, first.to_bytes()),
            Some(first) => (Kind::DrawConflict, first.to_bytes()),
            None if self.outcomes.len() >= MAX_BYTES => (Kind::Full, Vec::new()),
            None => {
                let outcome = Outcome::new(terms, position, randomness);
                self.push(&outcome);
                (Kind::Draw, outcome.to_bytes())
            }
        }
    }
}

fn read(bytes: &[u8]) -> Option<Outcome> {
    let (length, rest) = bytes.split_first_chunk()?;
    Outcome::from_bytes(rest.get(..u16::from_be_bytes(*length).into())?).ok()
}
