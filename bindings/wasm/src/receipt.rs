//! What a committee has signed, checked offline. Each function gives what it proves as JSON.

use quorate::{
    files::{CoinReceipt, Document, Receipt},
    group::hex,
};
use quorate_client::{Certificate, Committee, EntryProof, LogEntry, NodeError};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::failure::{Failure, Result};

#[wasm_bindgen]
pub fn verify_receipt(group: &[u8], receipt: &[u8]) -> Result<String> {
    let receipt = Receipt::from_document(&Document::parse(receipt)?)?;
    receipt.verify(&Document::parse(group)?)?;
    let outcome = receipt.outcome();
    let mut draw = json!({
        "id": outcome.terms().id(),
        "winners": receipt.winners(),
        "position": outcome.position(),
        "randomness": outcome.coin().to_string(),
    });
    if !receipt.alternates().is_empty() {
        draw["alternates"] = receipt.alternates().into();
    }
    Ok(draw.to_string())
}

#[wasm_bindgen]
pub fn verify_coin(group: &[u8], receipt: &[u8]) -> Result<String> {
    let receipt = CoinReceipt::from_document(&Document::parse(receipt)?)?;
    receipt.verify(&Document::parse(group)?)?;
    let (client, value) = (hex::encode(&receipt.client()), receipt.value().to_string());
    Ok(json!({"client": client, "name": receipt.name(), "value": value}).to_string())
}

#[wasm_bindgen]
pub fn verify_entry(group: &[u8], proof: &[u8]) -> Result<String> {
    let proof = EntryProof::from_document(&Document::parse(proof)?)?;
    Ok(entry_json(&proof.verify(&committee(group)?).map_err(not_valid)?).to_string())
}

#[wasm_bindgen]
pub fn verify_certificate(
    group: &[u8],
    certificate: &[u8],
    request: Option<Vec<u8>>,
) -> Result<String> {
    let certificate = Certificate::from_document(&Document::parse(certificate)?)?;
    let reply = certificate.verify(&committee(group)?).map_err(not_valid)?;
    let mut json = json!({"position": reply.position, "result": hex::encode(&reply.result)});
    if let Some(request) = request {
        json["client"] =
            hex::encode(&certificate.check_request(request).map_err(not_valid)?).into();
    }
    Ok(json.to_string())
}

pub fn committee(group: &[u8]) -> Result<Committee> {
    Ok(Committee::from_document(&Document::parse(group)?)?)
}

/// The number is text, as it may be too large for JavaScript's.
pub fn entry_json(entry: &LogEntry) -> Value {
    let mut json = json!(entry);
    json["number"] = entry.number.to_string().into();
    json
}

fn not_valid(error: NodeError) -> Failure {
    Failure::new("invalid-receipt", error)
}
