use anyhow::{Context, Result, bail, ensure};
use quorate::{
    dkg::{Ceremony, Plan},
    group::hex,
    prelude::*,
    sharing::SchemeId,
};
use quorate_files::Document;
use serde_json::{Value, json};

use super::hex_list;

pub fn verify(input: &Document) -> Result<Value> {
    let scheme =
        SchemeId::from_name(&input.value::<String>("scheme")?).context("scheme is unknown")?;
    with_scheme!(scheme, S => follow::<S>(input), bail!("the scheme {scheme} has no keys"))
}

fn follow<S: Scheme>(input: &Document) -> Result<Value> {
    let mut ceremony = Ceremony::new(Plan::<S>::from_bytes(&input.hex("plan")?)?);
    ensure!(ceremony.plan().id() == input.hex_array("id")?, "id is not the plan's");
    let messages = hex_list(input, "messages")?;
    let counts: Vec<_> = messages.iter().map(|message| ceremony.receive(message).is_ok()).collect();
    let key = ceremony.key_set().ok().map(|keys| hex::encode(keys.public_key().as_bytes()));
    Ok(json!({"counts": counts, "public_key": key}))
}
