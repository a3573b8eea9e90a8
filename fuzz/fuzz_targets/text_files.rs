//! Every text file: JSON of each kind, hex, and shares of a split secret.
#![no_main]

use libfuzzer_sys::fuzz_target;
use quorate::{
    files::{
        Document,
        drand::{Api, beacon_to_json, chain_to_json},
        split_text, text,
    },
    prelude::*,
    sign::frost,
};
use quorate_node::{Committee, Member};

fn parse(json: impl AsRef<[u8]>) -> Document {
    Document::parse(json.as_ref()).unwrap()
}

fn object<T: Object>(document: &Document) {
    if let Ok(object) = document.object::<T>() {
        assert!(T::from_bytes(object.to_bytes().as_ref()).is_ok());
    }
}

fuzz_target!(|bytes: &[u8]| {
    drop(text::parse_hex_file(bytes));
    if let Ok(share) = split_text::decode(bytes) {
        assert_eq!(split_text::decode(&split_text::encode(&[&share])), Ok(share));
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
    drop(document.to_unchecked_binary());
    quorate_node::fuzzing::read_own_files(&document);
    if let Ok(member) = Member::from_document(&document) {
        assert_eq!(Member::from_document(&parse(member.to_json())), Ok(member));
    }
    if let Ok(committee) = Committee::from_document(&document) {
        assert_eq!(Committee::from_document(&parse(committee.to_json())), Ok(committee));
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
