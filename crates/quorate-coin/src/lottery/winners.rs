use alloc::{string::String, vec::Vec};

use super::{
    Entries, LotteryError, Outcome, Terms, TicketProof,
    entries::{Commitment, check_entries},
    tree,
};

/// The entries that won, and one Merkle proof that they stand at the places drawn.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Winners {
    /// The winners, and then the alternates.
    drawn: Vec<String>,
    proof: Proof,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Proof {
    Plain(Vec<[u8; 32]>),
    Tickets(TicketProof),
}

impl Winners {
    /// Looks the winners up in the list, which must be the one in the outcome's terms.
    pub fn new(outcome: &Outcome, list: &Entries) -> Result<Self, LotteryError> {
        outcome.terms().check_list(list)?;
        let entries = list.as_slice();
        let (places, proof) = match &list.commitment {
            Commitment::Plain(tree) => {
                let places = outcome.places();
                let nodes = tree.proof(&places, &|place| tree::leaf(&entries[place]));
                (places, Proof::Plain(nodes))
            }
            Commitment::Tickets(tickets) => {
                let proof = tickets.claim(entries, outcome).ok_or(LotteryError::WrongList)?;
                (proof.places.clone(), Proof::Tickets(proof))
            }
        };
        Ok(Self { drawn: places.into_iter().map(|place| entries[place].clone()).collect(), proof })
    }

    /// Takes someone's claim. Only [`Self::verify`] tells whether it is true.
    pub fn from_parts(entries: Vec<String>, proof: Vec<[u8; 32]>) -> Result<Self, LotteryError> {
        check_entries(&entries)?;
        Ok(Self { drawn: entries, proof: Proof::Plain(proof) })
    }

    #[doc(hidden)]
    pub fn from_ticket_proof(drawn: Vec<String>, proof: TicketProof) -> Result<Self, LotteryError> {
        check_entries(&drawn)?;
        if drawn.len() > Terms::MAX_PICK || proof.rules.alternates > drawn.len() {
            return Err(LotteryError::PickAboveLimit(drawn.len().max(proof.rules.alternates)));
        }
        Ok(Self { drawn, proof: Proof::Tickets(proof) })
    }

    #[doc(hidden)]
    pub fn ticket_proof(&self) -> Option<&TicketProof> {
        if let Proof::Tickets(proof) = &self.proof { Some(proof) } else { None }
    }

    /// The winning entries, in the order drawn.
    pub fn entries(&self) -> &[String] {
        let alternates = self.ticket_proof().map_or(0, |proof| proof.rules.alternates);
        &self.drawn[..self.drawn.len() - alternates]
    }

    /// Those who stand in for a winner, in the order drawn.
    pub fn alternates(&self) -> &[String] {
        &self.drawn[self.entries().len()..]
    }

    /// The nodes of the tree that the winners do not determine. A draw with weights or rules has
    /// another kind of proof, which its receipt holds.
    pub fn proof(&self) -> &[[u8; 32]] {
        if let Proof::Plain(nodes) = &self.proof { nodes } else { &[] }
    }

    /// Checks that exactly these entries won, in this order.
    pub fn verify(&self, outcome: &Outcome) -> Result<(), LotteryError> {
        let (terms, found) = (outcome.terms(), self.entries().len());
        if found != terms.pick() {
            return Err(LotteryError::WrongWinnerCount { expected: terms.pick(), found });
        }
        let is_valid = match &self.proof {
            Proof::Plain(nodes) => {
                let leaves = self.drawn.iter().map(|entry| tree::leaf(entry));
                let (known, mut nodes) = (outcome.places().into_iter().zip(leaves), nodes.iter());
                let sibling = |_, _| nodes.next().copied();
                let top = tree::climb(terms.count(), known.collect(), sibling, |_, _, _| {});
                top.map(|top| tree::root(terms.count(), &top)) == Some(terms.root())
                    && nodes.next().is_none()
            }
            Proof::Tickets(proof) => proof.verify(&self.drawn, outcome).is_some(),
        };
        if is_valid { Ok(()) } else { Err(LotteryError::WrongWinners) }
    }
}
