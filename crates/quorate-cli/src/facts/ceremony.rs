//! A ceremony, in facts.

use anyhow::Result;
use quorate::{
    dkg::{Card, Ceremony, Plan, Progress, Purpose},
    group::hex,
    prelude::*,
};
use quorate_files::dkg::{CeremonyFile, purpose_name};
use serde_json::Value;

use super::Facts;
use crate::input::no_keys;

pub fn file(file: &CeremonyFile) -> Result<Facts> {
    with_scheme!(file.scheme(), S => Ok(of(&file.decode::<S>()?)), no_keys(file.scheme()))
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
        ("parties", cards(plan.parties())),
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

fn seat((index, card): &(Index, Card)) -> String {
    format!("{index} {}", hex::encode(&card.to_bytes()))
}

/// A line for each party that gets a share.
pub fn recipients<S: Scheme>(plan: &Plan<S>) -> impl Iterator<Item = String> {
    let gets_share = |index| !matches!(plan.purpose(), Purpose::Repair(lost) if lost != index);
    plan.parties().iter().filter(move |(index, _)| gets_share(*index)).map(seat)
}

pub fn warning<S: Scheme>(plan: &Plan<S>) -> Option<String> {
    let (k, enough) = (plan.threshold().k(), plan.secrecy() + 1);
    if k == 1 {
        return Some("warning: with k = 1, every share is the whole secret".into());
    }
    (enough < k).then(|| {
        format!(
            "warning: with a tolerance of {}, what {enough} of the parties see in the ceremony \
             may give the key away, though k is {k}",
            plan.tolerance()
        )
    })
}
