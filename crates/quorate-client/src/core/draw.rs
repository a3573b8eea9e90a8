//! From a list to its request, and from the answer to a receipt.

use quorate_coin::lottery::{Entries, Outcome, Terms};
use quorate_files::{Receipt, text};
use quorate_group::rand_core::CryptoRng;

use super::{
    Settled, Writer,
    settlement::{Executed, repeatable},
};
use crate::{
    NodeError, Sealing, Submission, Ticket,
    api::{answer::Kind, envelope::Operation},
    error::invalid,
};

#[derive(Debug)]
pub struct Draw<'a> {
    writer: &'a Writer,
    entries: &'a Entries,
    terms: Terms,
}

impl<'a> Draw<'a> {
    pub fn new(
        writer: &'a Writer,
        id: &str,
        entries: &'a Entries,
        pick: usize,
    ) -> Result<Self, NodeError> {
        Ok(Self { writer, entries, terms: Terms::new(id, entries, pick).map_err(invalid)? })
    }

    pub fn sign(&self, ticket: Ticket, rng: &mut impl CryptoRng) -> Result<Submission, NodeError> {
        let request = (Operation::Draw, &self.terms.to_bytes()[..]);
        Ok(self.writer.sign(ticket, request, Sealing::Plain, rng)?.certified())
    }

    pub fn receipt(&self, settled: Settled) -> Result<Receipt, NodeError> {
        let Executed { answer, signature, .. } = repeatable(settled)?;
        match (answer.kind, Outcome::from_bytes(&answer.result), signature) {
            (Kind::Draw, Ok(outcome), Some(signature)) => {
                let (chain_hash, entries) = (self.writer.committee().chain().hash(), self.entries);
                Receipt::new(
                    chain_hash,
                    answer.request,
                    answer.position,
                    outcome,
                    entries,
                    signature,
                )
                .map_err(invalid)
            }
            (Kind::DrawConflict, Ok(first), _) => Err(self.conflict(&first)),
            _ => Err(invalid("the committee has no room for more draws")),
        }
    }

    fn conflict(&self, first: &Outcome) -> NodeError {
        let (position, first) = (first.position(), first.terms());
        let difference = match first.root() == self.terms.root() {
            true => format!("for {} winners", first.pick()),
            false => {
                format!("from a different list, of {} entries, or by other rules", first.count())
            }
        };
        let id = text::quote(self.terms.id());
        invalid(format!("the id {id} was drawn at position {position} {difference}"))
    }
}
