//! Receipts of draws.

use quorate::files::{Document, Receipt};
use serde_json::json;
use wasm_bindgen::prelude::*;

use crate::failure::Result;

/// What a valid receipt says, as JSON.
#[wasm_bindgen]
pub fn verify_receipt(group: &[u8], receipt: &[u8]) -> Result<String> {
    let receipt = Receipt::from_document(&Document::parse(receipt)?)?;
    receipt.verify(&Document::parse(group)?)?;
    let outcome = receipt.outcome();
    let draw = json!({
        "id": outcome.terms().id(),
        "winners": receipt.winners(),
        "position": outcome.position(),
        "randomness": outcome.coin().to_string(),
    });
    Ok(draw.to_string())
}
