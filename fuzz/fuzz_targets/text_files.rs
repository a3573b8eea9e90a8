//! Every text file: JSON of each kind, hex, lists, and shares of a split secret.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use quorate::{
    coin::lottery::{Outcome, Terms, Winners},
    files::{
        Document, List, ListOptions, Receipt,
        dkg::{self, CeremonyFile},
        drand::{Api, beacon_to_json, chain_to_json},
        split_text, text,
    },
    prelude::*,
    sign::frost,
};
use quorate_node::{Committee, Member};

static GROUP: LazyLock<Document> =
    LazyLock::new(|| parse(include_bytes!("../seeds/receipt-group.json")));

static COMMITTEE: std::sync::LazyLock<Committee> = std::sync::LazyLock::new(|| {
    Committee::from_document(&parse(include_bytes!("../seeds/group.json"))).unwrap()
});

fn parse(json: impl AsRef<[u8]>) -> Document {
    Document::parse(json.as_ref()).unwrap()
}

fn object<T: Object>(document: &Document) {
    if let Ok(object) = document.object::<T>() {
        assert!(T::from_bytes(object.to_bytes().as_ref()).is_ok());
    }
}

fn draw_from_list(bytes: &[u8], options: &ListOptions) {
    let Ok(list) = List::parse(bytes, options) else { return };
    drop(list.report(None));
    let Ok(terms) = Terms::new("id", list.entries(), list.entries().len().div_ceil(3)) else {
        return;
    };
    let outcome = Outcome::new(terms, 0, Coin::from_bytes(list.entries().root()));
    Winners::new(&outcome, list.entries()).unwrap().verify(&outcome).unwrap();
}

fn ceremony_files(document: &Document) {
    if let Ok(card) = document.card() {
        assert_eq!(parse(dkg::card_to_json(&card)).card(), Ok(card));
    }
    if let Ok(key) = document.ceremony_key() {
        assert_eq!(parse(dkg::key_to_json(&key)).ceremony_key().unwrap().card(), key.card());
    }
    if let Ok(message) = document.ceremony_message() {
        assert_eq!(parse(dkg::message_to_json(&message)).ceremony_message(), Ok(message));
    }
    if let Ok(file) = CeremonyFile::from_document(document) {
        assert_eq!(CeremonyFile::from_document(&parse(file.to_json())).as_ref(), Ok(&file));
        if let Ok(ceremony) = file.decode::<DhCoin>() {
            assert_eq!(CeremonyFile::new(&ceremony), Ok(file));
        }
    }
}

fuzz_target!(|bytes: &[u8]| {
    let mut options = ListOptions::default();
    draw_from_list(bytes, &options);
    (options.skip_header, options.windows_1252) = (bytes.len() % 2 == 1, true);
    options.column = Some(1 + bytes.len() % 3);
    draw_from_list(bytes, &options);
    (options.weights, options.rules.alternates) = (Some(2), bytes.len() % 5 / 3);
    options.rules.distinct = bytes.len() % 4 < 2;
    draw_from_list(bytes, &options);
    drop(split_text::find_all(bytes, |share| share.len() % 3 == 0));
    Document::parse_all(bytes).into_iter().flatten().flatten().for_each(|it| drop(it.partial()));
    if let Ok(outcome) = Outcome::from_bytes(bytes) {
        assert_eq!(outcome.to_bytes(), bytes);
        assert_eq!(outcome.places().len(), outcome.terms().pick());
    }
    drop(text::parse_hex_file(bytes));
    if let Ok(share) = split_text::decode(bytes)
        && !share.is_empty()
    {
        assert_eq!(split_text::decode(&split_text::encode(&share)), Ok(share));
    }
    let Ok(document) = Document::parse(bytes) else { return };
    object::<PublicKeySet<DhCoin>>(&document);
    object::<KeyShare<DhCoin>>(&document);
    object::<Share<DhCoin>>(&document);
    object::<Share<BlsG1>>(&document);
    object::<frost::StoredNonces<FrostEd25519>>(&document);
    object::<frost::Commitment<FrostEd25519>>(&document);
    object::<frost::SignatureShare<FrostEd25519>>(&document);
    object::<quorate::encrypt::elgamal::MalleablePoint>(&document);
    ceremony_files(&document);
    drop(document.to_unchecked_binary());
    quorate_node::fuzzing::read_own_files(&document, &COMMITTEE);
    if let Ok(member) = Member::from_document(&document) {
        assert_eq!(Member::from_document(&parse(member.to_json())), Ok(member));
    }
    if let Ok(committee) = Committee::from_document(&document) {
        assert_eq!(Committee::from_document(&parse(committee.to_json())), Ok(committee));
    }
    if let Ok(receipt) = Receipt::from_document(&document) {
        drop(receipt.verify(&GROUP));
        assert_eq!(Receipt::from_document(&parse(receipt.to_json())), Ok(receipt));
    }
    let beacon = document.beacon();
    if let Ok(beacon) = &beacon {
        assert_eq!(parse(beacon_to_json(beacon, Api::V1)).beacon().as_ref(), Ok(beacon));
    }
    if let Ok(chain) = document.chain() {
        assert_eq!(parse(chain_to_json(&chain, Api::V2)).chain().as_ref(), Ok(&chain));
        if let Ok(beacon) = beacon {
            chain.schedule().time_of(chain.schedule().first_round_from(beacon.round));
            drop(chain.verify(&beacon));
        }
    }
});
