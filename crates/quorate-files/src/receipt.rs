//! The receipt of a draw: the committee's signed reply, and the winners that follow from it.

use quorate_coin::{
    Coin,
    lottery::{Entries, Outcome, Rules, Terms, TicketProof, Winners},
};
use quorate_group::hex;
use quorate_sign::bls::{BlsG1, Signature};

use crate::{
    Document, FileError, JsonWriter,
    reply::{check_signature, invalid, reply_message, require_only},
};

const FORMAT: &str = "receipt";

/// The kind of reply that answers a draw.
const DRAW_REPLY: u8 = 1;

const FIELDS: [&str; 15] = [
    "format",
    "version",
    "id",
    "winners",
    "places",
    "pick",
    "count",
    "list_root",
    "randomness",
    "position",
    "chain_hash",
    "request",
    "reply_position",
    "signature",
    "proof",
];

/// What version 2 adds, for a draw with weights or rules.
const TICKET_FIELDS: [&str; 4] = ["alternates", "distinct", "weights", "tickets"];

/// Proof of who won a draw, for anyone who has the committee's group file.
///
/// Until [`Self::verify`] has passed, all that it says is only a claim.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Receipt {
    chain_hash: [u8; 32],
    request: [u8; 32],
    reply_position: u64,
    outcome: Outcome,
    winners: Winners,
    /// Counted from 1, as people read a list.
    places: Vec<usize>,
    signature: Signature<BlsG1>,
}

impl Receipt {
    /// Joins the committee's reply with the list, which must be the one in the outcome's terms.
    #[doc(hidden)]
    pub fn new(
        chain_hash: [u8; 32],
        request: [u8; 32],
        reply_position: u64,
        outcome: Outcome,
        entries: &Entries,
        signature: Signature<BlsG1>,
    ) -> Result<Self, FileError> {
        let winners = Winners::new(&outcome, entries)?;
        let places = places_from_one(&outcome, &winners);
        Ok(Self { chain_hash, request, reply_position, outcome, winners, places, signature })
    }

    /// The terms, their position and the randomness.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The winners, in the order drawn.
    pub fn winners(&self) -> &[String] {
        self.winners.entries()
    }

    /// Those who stand in for a winner, in the order drawn.
    pub fn alternates(&self) -> &[String] {
        self.winners.alternates()
    }

    /// How the winners were drawn.
    pub fn rules(&self) -> Rules {
        self.winners.ticket_proof().map_or_else(Rules::default, |proof| proof.rules)
    }

    /// How many entries the list had, and how many tickets they had together.
    pub fn size(&self) -> (usize, u64) {
        let count = self.outcome.terms().count();
        self.winners.ticket_proof().map_or((count, count as u64), |it| (it.count, it.tickets))
    }

    /// Checks every field against the group file's `chain_hash` and `reply_keys`.
    pub fn verify(&self, group: &Document) -> Result<(), FileError> {
        let result = self.outcome.to_bytes();
        let message = reply_message(
            &self.chain_hash,
            &self.request,
            self.reply_position,
            DRAW_REPLY,
            &result,
        );
        check_signature(group, &self.chain_hash, &message, &self.signature)?;
        if self.places != places_from_one(&self.outcome, &self.winners) {
            return Err(invalid("these are not the places that were drawn"));
        }
        self.winners.verify(&self.outcome).map_err(invalid)
    }

    /// Refuses any list but the one that was drawn from.
    pub fn check_list(&self, entries: &Entries) -> Result<(), FileError> {
        Ok(self.outcome.terms().check_list(entries)?)
    }

    /// The file, as UTF-8 JSON.
    pub fn to_json(&self) -> Vec<u8> {
        let (terms, tickets) = (self.outcome.terms(), self.winners.ticket_proof());
        let mut writer = JsonWriter::with_version(FORMAT, 1 + u8::from(tickets.is_some()));
        writer.value("id", terms.id());
        writer.value("winners", self.winners());
        if let Some(proof) = tickets {
            writer.value("alternates", self.alternates());
            writer.value("distinct", proof.rules.distinct);
            writer.value("weights", &proof.weights);
            writer.value("tickets", proof.tickets);
        }
        writer.value("places", &self.places);
        writer.value("pick", terms.pick());
        writer.value("count", self.size().0);
        writer.value("list_root", hex::encode(&terms.root()));
        writer.value("randomness", hex::encode(&self.outcome.coin().to_bytes()));
        writer.value("position", self.outcome.position());
        writer.value("chain_hash", hex::encode(&self.chain_hash));
        writer.value("request", hex::encode(&self.request));
        writer.value("reply_position", self.reply_position);
        writer.value("signature", hex::encode(self.signature.to_bytes().as_ref()));
        // One string, because a large proof has more nodes than a document may have values.
        let nodes = tickets.map_or(self.winners.proof().as_flattened(), |proof| &proof.nodes);
        writer.value("proof", hex::encode(nodes));
        writer.finish()
    }

    /// Reads what [`Self::to_json`] wrote. Comments and unknown fields are refused, because a
    /// reader would take them for part of what was verified.
    pub fn from_document(document: &Document) -> Result<Self, FileError> {
        let has_tickets = document.version_of(FORMAT, 2)? == 2;
        require_only(
            document,
            &[&FIELDS[..], if has_tickets { &TICKET_FIELDS } else { &[] }].concat(),
        )?;
        let (count, pick): (usize, usize) = (document.value("count")?, document.value("pick")?);
        let terms = Terms::from_parts(
            &document.value::<String>("id")?,
            document.hex_array("list_root")?,
            if has_tickets { count.max(pick) } else { count },
            pick,
        )?;
        let coin = Coin::from_bytes(document.hex_array("randomness")?);
        Ok(Self {
            chain_hash: document.hex_array("chain_hash")?,
            request: document.hex_array("request")?,
            reply_position: document.value("reply_position")?,
            outcome: Outcome::new(terms, document.value("position")?, coin),
            winners: if has_tickets { ticket_winners(document) } else { plain_winners(document) }?,
            places: document.numbers("places")?,
            signature: Signature::from_bytes(&document.hex("signature")?).map_err(invalid)?,
        })
    }
}

fn plain_winners(document: &Document) -> Result<Winners, FileError> {
    let proof = document.hex("proof")?;
    let (proof, []) = proof.as_chunks() else {
        return Err(FileError::field("proof", "expected a multiple of 32 bytes"));
    };
    Winners::from_parts(document.value("winners")?, proof.into())
        .map_err(|error| FileError::field("winners", error))
}

fn ticket_winners(document: &Document) -> Result<Winners, FileError> {
    let (alternates, mut rules) = (document.value::<Vec<String>>("alternates")?, Rules::default());
    (rules.distinct, rules.alternates) = (document.value("distinct")?, alternates.len());
    let places = document.numbers::<usize>("places")?.into_iter().map(|it| it.checked_sub(1));
    let proof = TicketProof {
        rules,
        count: document.value("count")?,
        tickets: document.value("tickets")?,
        places: places
            .collect::<Option<_>>()
            .ok_or(FileError::field("places", "they count from 1"))?,
        weights: document.numbers("weights")?,
        nodes: document.hex("proof")?,
    };
    Winners::from_ticket_proof([document.value("winners")?, alternates].concat(), proof)
        .map_err(|error| FileError::field("winners", error))
}

fn places_from_one(outcome: &Outcome, winners: &Winners) -> Vec<usize> {
    let places = winners.ticket_proof().map_or_else(|| outcome.places(), |it| it.places.clone());
    places.into_iter().map(|place| place + 1).collect()
}
