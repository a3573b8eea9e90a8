//! Receipts: the stored one, every way to change it, and the largest.

use quorate_coin::{
    Coin,
    lottery::{Entries, LotteryError, Outcome, Terms},
};
use quorate_files::{Document, FileError, JsonWriter, Receipt, reply_message, to_json};
use quorate_group::hex;
use quorate_sharing::Scheme;
use quorate_sign::bls::{Bls, BlsG1};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use serde_json::{Value, json};

// The npm package and the reference implementation open these too.
const GROUP: &str = include_str!("../../../fuzz/seeds/receipt-group.json");
const RECEIPT: &str = include_str!("../../../fuzz/seeds/receipt.json");

const CHAIN_HASH: [u8; 32] = [1; 32];

fn stored_list() -> Entries {
    Entries::new((1..=37).map(|number| format!("érable-{number}")).collect()).unwrap()
}

/// A group file and a receipt from a committee whose keys follow from `seed`.
fn draw(seed: u64, kind: u8, id: &str, entries: &Entries, pick: usize) -> (Vec<u8>, Receipt) {
    let (public, keys) = BlsG1::deal(2, 4, &mut ChaCha20Rng::seed_from_u64(seed)).unwrap();
    let mut group = JsonWriter::new("group");
    group.value("chain_hash", hex::encode(&CHAIN_HASH));
    group.nested("reply_keys", &to_json(&public));

    let terms = Terms::new(id, entries, pick).unwrap();
    let outcome = Outcome::new(terms, 7, Coin::from_bytes([3; 32]));
    let message = reply_message(&CHAIN_HASH, &[2; 32], 9, kind, &outcome.to_bytes());
    let shares: Vec<_> = keys.iter().map(|key| BlsG1::share(key, &message)).collect();
    let signature = BlsG1::combine(&public, &message, &shares).unwrap().value;
    (group.finish(), Receipt::new(CHAIN_HASH, [2; 32], 9, outcome, entries, signature).unwrap())
}

fn open(group: impl AsRef<[u8]>, receipt: impl AsRef<[u8]>) -> Result<Receipt, FileError> {
    let receipt = Receipt::from_document(&Document::parse(receipt.as_ref())?)?;
    receipt.verify(&Document::parse(group.as_ref())?).map(|()| receipt)
}

#[test]
fn the_stored_receipt_is_written_and_read_as_ever() {
    let (group, receipt) = draw(1, 1, "spring", &stored_list(), 3);
    assert_eq!(String::from_utf8(group).unwrap(), GROUP);
    assert_eq!(String::from_utf8(receipt.to_json()).unwrap(), RECEIPT);
    assert_eq!(open(GROUP, RECEIPT), Ok(receipt));
}

#[test]
fn every_changed_or_missing_field_is_refused() {
    let stored: Value = serde_json::from_str(RECEIPT).unwrap();
    let changed = |value: &Value| match value.as_str() {
        Some(text) => {
            let (start, last) = text.split_at(text.len() - 1);
            json!(format!("{start}{}", if last == "0" { 1 } else { 0 }))
        }
        None => json!(value.as_u64().unwrap() + 1),
    };
    for (name, value) in stored.as_object().unwrap() {
        let mut forgeries = vec![Value::Null];
        match value.as_array().map(Vec::as_slice) {
            Some([a, b, c]) => forgeries.extend([
                json!([b, a, c]),
                json!([a, b]),
                json!([a, b, c, c]),
                json!([a, b, changed(c)]),
            ]),
            _ => forgeries.push(changed(value)),
        }
        if let Some(text) = value.as_str() {
            let longer = format!("{text}{}", "0".repeat(64));
            forgeries.extend([json!(longer), json!(text[text.len().min(64)..])]);
        }
        for forgery in forgeries {
            let mut receipt = stored.clone();
            receipt[name] = forgery;
            assert!(open(GROUP, receipt.to_string()).is_err(), "{name}: {}", receipt[name]);
        }
    }
}

#[test]
fn nothing_can_be_added_for_a_reader_to_believe() {
    for addition in [r#""Winners": ["fern"],"#, r#""secret": "00","#, "/* fern won */", "# fern\n"]
    {
        let receipt = RECEIPT.replacen('{', &format!("{{{addition}"), 1);
        assert!(matches!(open(GROUP, receipt), Err(FileError::InvalidReceipt(_))), "{addition}");
    }
}

#[test]
fn only_this_committees_reply_to_a_draw_counts() {
    let is_invalid = |result| matches!(result, Err(FileError::InvalidReceipt(_)));
    assert!(is_invalid(open(draw(2, 1, "spring", &stored_list(), 3).0, RECEIPT)));
    assert!(is_invalid(open(GROUP, draw(1, 0, "spring", &stored_list(), 3).1.to_json())));
    assert_eq!(open(GROUP.replacen("0101", "0202", 1), RECEIPT), Err(FileError::OtherCommittee));
    assert!(matches!(open(RECEIPT, RECEIPT), Err(FileError::WrongFormat { .. })));
    let error = open(GROUP.replace("reply_keys", "keys"), RECEIPT).unwrap_err();
    assert_eq!(error.to_string(), "the group file: reply_keys: the field is missing");
}

#[test]
fn another_list_is_refused() {
    let receipt = open(GROUP, RECEIPT).unwrap();
    assert_eq!(receipt.check_list(&stored_list()), Ok(()));
    let mut entries = stored_list().as_slice().to_vec();
    entries.swap(0, 1);
    let swapped = Entries::new(entries).unwrap();
    assert_eq!(receipt.check_list(&swapped), Err(LotteryError::WrongList.into()));
}

#[test]
fn any_text_survives_the_file() {
    let texts =
        ["secret", r#"", "secret": "00"#, "```", "/* # //", "\\", ",]", "\u{feff}", " 007 ", "🌿"];
    let entries = Entries::new(texts.map(String::from).into()).unwrap();
    for id in texts {
        let (group, receipt) = draw(1, 1, id, &entries, texts.len());
        assert_eq!(open(group, receipt.to_json()), Ok(receipt));
    }
}

#[test]
fn the_most_winners_with_the_worst_text_fit_in_a_file() {
    for character in ["\"", ","] {
        let entries = vec![character.repeat(Entries::MAX_ENTRY_BYTES); Terms::MAX_PICK];
        let (group, receipt) = draw(1, 1, "id", &Entries::new(entries).unwrap(), Terms::MAX_PICK);
        let json = receipt.to_json();
        // No proof has more nodes than a path for each winner, of which the top 13 levels overlap.
        let longest_proof = 64 * (Terms::MAX_PICK * (24 - 13) + (1 << 13));
        assert!(json.len() + longest_proof + 4 * Terms::MAX_PICK < Document::MAX_BYTES);
        assert!(open(group, json).unwrap() == receipt);
    }
}
