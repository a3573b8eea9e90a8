//! A ceremony, in facts.

use anyhow::Result;
use quorate::{
    dkg::{Card, Ceremony, Progress, Purpose},
    group::hex,
    prelude::*,
};
use quorate_files::{
    FileError,
    dkg::{CeremonyFile, purpose_name},
};
use serde_json::Value;

use super::Facts;
use crate::{input::no_keys, ticker::Ticker};

pub fn file(file: &CeremonyFile) -> Result<Facts> {
    with_scheme!(file.scheme(), S => Ok(of(&decode::<S>(file)?)), no_keys(file.scheme()))
}

/// Says how far it is, if that takes long.
pub fn decode<S: Scheme>(file: &CeremonyFile) -> Result<Ceremony<S>, FileError> {
    let ticker = Ticker::start("checking the plan");
    file.decode_with_progress(&|number, all| {
        ticker.set(format!("checking message {number} of {all}"))
    })
}

pub fn of<S: Scheme>(ceremony: &Ceremony<S>) -> Facts {
    let plan = ceremony.plan();
    let cards = |cards: &[(Index, Card)]| cards.iter().map(seat).collect::<Value>();
    let mut facts = vec![
        ("id", hex::encode(&plan.id()).into()),
        ("purpose", purpose_name(plan).into()),
        ("scheme", S::ID.name().into()),
        ("k", plan.threshold().k().into()),
        ("n", plan.threshold().n().into()),
        ("tolerance", plan.tolerance().into()),
        ("secrecy", plan.secrecy().into()),
        ("version", plan.version().into()),
        ("parties", cards(plan.parties())),
        ("fingerprints", plan.parties().iter().map(fingerprint).collect()),
    ];
    match plan.purpose() {
        Purpose::Reshare => facts.push(("dealers", cards(plan.dealers()))),
        Purpose::Repair(lost) => facts.push(("lost", lost.get().into())),
        _ => {}
    }
    let result = ceremony.key_set().ok();
    facts.extend(plan.current().map(|keys| ("from_key_set", keys.id().to_string().into())));
    facts.extend(result.map(|keys| ("key_set", keys.id().to_string().into())));
    let public_key = result.or(plan.current()).map(|keys| keys.public_key().as_bytes());
    facts.extend(public_key.map(|key| ("public_key", hex::encode(key).into())));
    facts.push(("messages", ceremony.messages().len().into()));
    facts.extend(progress(&ceremony.progress()));
    facts
}

pub fn progress(progress: &Progress) -> Facts {
    let waits_for = progress.waits_for.iter().map(ToString::to_string).collect();
    vec![("stage", progress.stage.name().into()), ("waits_for", waits_for)]
}

fn fingerprint((index, card): &(Index, Card)) -> String {
    format!("{index} {} {}", card.fingerprint(), card.name()).trim_end().into()
}

fn seat((index, card): &(Index, Card)) -> String {
    format!("{index} {}", hex::encode(&card.to_bytes()))
}

/// The card's keys, and what people compare.
pub fn card(card: &Card) -> Facts {
    let keys = hex::encode(&card.to_bytes());
    vec![
        ("card", keys.into()),
        ("name", card.name().into()),
        ("fingerprint", card.fingerprint().into()),
    ]
}
