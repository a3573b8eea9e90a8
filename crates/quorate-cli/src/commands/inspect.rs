use std::path::PathBuf;

use anyhow::{Result, bail};
use quorate::{
    coin::beacon::Chain,
    group::hex,
    prelude::*,
    sharing::{Kind, Threshold},
};
use quorate_files::{Document, disk::AtPath};
use quorate_node::{Committee, Member};
use serde_json::Value;

use crate::{arguments::format_time, input, output::Report};

pub type Facts = Vec<(&'static str, Value)>;

#[derive(clap::Args)]
pub struct Args {
    /// Any file that this program writes, or drand's JSON
    file: PathBuf,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let document = input::document(&args.file)?;
    report.facts(describe(&document).at(&args.file)?)
}

fn describe(document: &Document) -> Result<Facts> {
    let (kind, facts) = match (document.kind(), document.format()) {
        (Some(kind), _) => (kind.name(), object(document, kind)?),
        (_, Some("group")) => ("group", committee(&Committee::from_document(document)?)),
        (_, Some("member")) => ("member", member(&Member::from_document(document)?)),
        (_, Some("identity")) => {
            document.require_format("identity")?;
            let key = hex::encode(&document.hex_array::<32>("identity")?);
            ("identity", vec![("identity", key.into()), ("holds_secret", true.into())])
        }
        (_, Some("node")) => {
            document.require_format("node")?;
            ("node", vec![("listen", document.value("listen")?), ("http", document.value("http")?)])
        }
        (_, Some("vectors")) => ("vectors", vec![("cases", document.list("cases")?.len().into())]),
        (_, None) if document.get("genesis_time").is_some() => {
            ("chain-info", chain(&document.chain()?))
        }
        (_, None) if document.get("round").is_some() => {
            let beacon = document.beacon()?;
            let randomness = beacon.unverified_randomness().to_string();
            (
                "beacon",
                vec![("round", beacon.round.into()), ("unverified_randomness", randomness.into())],
            )
        }
        _ => bail!("the file is JSON, but in no format that this release knows"),
    };
    Ok([vec![("kind", kind.into())], facts].concat())
}

fn object(document: &Document, kind: Kind) -> Result<Facts> {
    let scheme = document.scheme(kind)?;
    let facts = match kind {
        Kind::PublicKeySet => with_scheme!(scheme, S => {
            let keys: PublicKeySet<S> = document.object()?;
            key_facts(keys.threshold(), keys.public_key().as_bytes())
        }),
        Kind::KeyShare => with_scheme!(scheme, S => {
            let key: KeyShare<S> = document.object()?;
            let own = vec![("index", key.index().get().into()), ("holds_secret", true.into())];
            [key_facts(key.threshold(), key.public_key().as_bytes()), own].concat()
        }),
        Kind::Share => with_share_scheme!(scheme, S => {
            vec![("index", document.object::<Share<S>>()?.index().get().into())]
        }, bail!("the scheme {scheme} has no such shares")),
        _ => bail!("a {kind} cannot be inspected"),
    };
    let header = vec![
        ("scheme", scheme.name().into()),
        ("key_set", hex::encode(&document.hex("key_set")?).into()),
        ("epoch", document.value("epoch")?),
    ];
    Ok([header, facts].concat())
}

fn key_facts(threshold: Threshold, public_key: &[u8]) -> Facts {
    vec![
        ("k", threshold.k().into()),
        ("n", threshold.n().into()),
        ("public_key", hex::encode(public_key).into()),
    ]
}

fn chain(chain: &Chain) -> Facts {
    vec![
        ("chain_hash", hex::encode(&chain.hash()).into()),
        ("scheme", chain.scheme().name().into()),
        ("beacon_id", chain.beacon_id().into()),
        ("period", chain.schedule().period().into()),
        ("genesis", format_time(chain.schedule().genesis_time()).into()),
        ("public_key", hex::encode(chain.public_key()).into()),
    ]
}

pub fn member(member: &Member) -> Facts {
    vec![("identity", hex::encode(member.identity()).into()), ("address", member.address().into())]
}

pub fn committee(committee: &Committee) -> Facts {
    let line = |(index, member): (usize, &Member)| {
        format!("{index} {} {}", hex::encode(member.identity()), member.address())
    };
    let mut facts = chain(committee.chain());
    facts.extend([
        ("k", committee.beacon_keys().threshold().k().into()),
        ("n", committee.members().len().into()),
        ("tolerated_faults", committee.tolerated_faults().into()),
        ("members", (1..).zip(committee.members()).map(line).collect()),
    ]);
    facts
}
