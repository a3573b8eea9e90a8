//! From a coin's name to its request, and from the signature to a receipt.

use quorate_files::CoinReceipt;
use quorate_group::rand_core::CryptoRng;

use super::{Settled, Writer, settlement::repeatable};
use crate::{
    NodeError, Sealing, Submission, Ticket,
    api::envelope::{Operation, coin_terms},
    error::invalid,
};

#[derive(Debug)]
pub struct Toss<'a> {
    writer: &'a Writer,
    name: &'a str,
}

impl<'a> Toss<'a> {
    pub fn new(writer: &'a Writer, name: &'a str) -> Result<Self, NodeError> {
        CoinReceipt::check_name(name).map(|()| Self { writer, name }).map_err(invalid)
    }

    pub fn sign(&self, ticket: Ticket, rng: &mut impl CryptoRng) -> Result<Submission, NodeError> {
        let request = (Operation::Draw, &coin_terms(self.name)[..]);
        Ok(self.writer.sign(ticket, request, Sealing::Plain, rng)?.certified())
    }

    pub fn receipt(&self, settled: Settled) -> Result<CoinReceipt, NodeError> {
        let signature = repeatable(settled)?.signature.ok_or_else(|| invalid("no coin came"))?;
        let chain_hash = self.writer.committee().chain().hash();
        Ok(CoinReceipt::new(chain_hash, self.writer.key(), self.name, signature))
    }
}
