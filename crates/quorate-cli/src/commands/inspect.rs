use std::path::PathBuf;

use anyhow::{Result, bail};
use quorate::{
    encrypt::{elgamal::MalleablePoint, timelock},
    group::hex,
    prelude::*,
    sharing::{
        Kind, Threshold,
        internal::{Header, Reader, VERSION},
    },
    sign::frost,
};
use quorate_files::{
    Document, FileError,
    disk::{self, AtPath},
    dkg::CeremonyFile,
    split_text,
};
use quorate_node::{Certificate, Charter, CoinReceipt, Committee, EntryProof, Member, Proposal};

use super::{decrypt, secret};
use crate::{
    facts::{Facts, ceremony, service},
    output::Report,
    stream::Rereadable,
};

#[derive(clap::Args)]
pub struct Args {
    /// Any file that this program writes, or drand's JSON
    file: PathBuf,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let path = args.file.as_path();
    let file = Rereadable::open(path, |start| {
        if start.first() == Some(&VERSION) { u64::MAX } else { Document::MAX_BYTES as u64 + 1 }
    })?;
    let start = file.start(split_text::MAX_TEXT_BYTES)?;
    let header = Reader::new(&start).header().ok();
    let text = split_text::decode(&start);
    let facts = if let Some(Header { kind: Kind::Ciphertext, scheme, origin }) = header {
        let label = with_encryption!(scheme, S => decrypt::scan::<S>(file.rewind()?)?.label().to_vec(), bail!("{scheme} does not encrypt"));
        vec![
            ("kind", Kind::Ciphertext.name().into()),
            ("scheme", scheme.name().into()),
            ("key_fingerprint", origin.id.to_string().into()),
            ("label", String::from_utf8_lossy(&label).into()),
        ]
    } else if split_text::is_binary(&start) || matches!(text, Ok(_) | Err(FileError::Field { .. }))
    {
        let file = if split_text::is_binary(&start) {
            file
        } else {
            Rereadable::in_memory(path, text.at(path)?)
        };
        let share = secret::scan(&file)?.at(path)?;
        vec![
            ("kind", Kind::SplitShare.name().into()),
            ("id", share.split_id().to_string().into()),
            ("k", share.threshold().k().into()),
            ("n", share.threshold().n().into()),
            ("index", share.index().get().into()),
            ("holds_secret", true.into()),
        ]
    } else if let Ok(lock) = timelock::inspect(file.rewind()?) {
        vec![
            ("kind", "timelock".into()),
            ("round", lock.round.into()),
            ("chain_hash", hex::encode(&lock.chain_hash).into()),
        ]
    } else {
        let bytes = disk::read_to_limit(file.rewind()?, Document::MAX_BYTES).at(path)?;
        describe(&Document::parse(&bytes).at(path)?).at(path)?
    };
    report.facts(facts)
}

fn describe(document: &Document) -> Result<Facts> {
    let (kind, facts) = match (document.kind(), document.format()) {
        (Some(kind), _) => (kind.name(), object(document, kind)?),
        (_, Some("group")) => ("group", service::committee(&Committee::from_document(document)?)),
        (_, Some("charter")) => ("charter", service::charter(&Charter::from_document(document)?)),
        (_, Some("proposal")) => {
            ("proposal", service::proposal(&Proposal::from_document(document)?, None))
        }
        (_, Some("member")) => ("member", service::member(&Member::from_document(document)?)),
        (_, Some("identity")) => {
            document.require_format("identity")?;
            let key = hex::encode(&document.hex_array::<32>("identity")?);
            ("identity", vec![("identity", key.into()), ("holds_secret", true.into())])
        }
        (_, Some("member-keys")) => {
            document.require_format("member-keys")?;
            (
                "member-keys",
                vec![("index", document.value("index")?), ("holds_secret", true.into())],
            )
        }
        (_, Some("ceremony")) => {
            ("ceremony", ceremony::file(&CeremonyFile::from_document(document)?)?)
        }
        (_, Some("ceremony-card")) => ("ceremony-card", ceremony::card(&document.card()?)),
        (_, Some("ceremony-key")) => {
            let card = ceremony::card(&document.ceremony_key()?.card());
            ("ceremony-key", [card, vec![("holds_secret", true.into())]].concat())
        }
        (_, Some("ceremony-message")) => {
            let message = document.ceremony_message()?;
            // The plan's id follows the version.
            let Some(id) = message.get(1..33) else { bail!("message: it is truncated") };
            let id = ("unverified_plan_id", hex::encode(id).into());
            ("ceremony-message", vec![id, ("bytes", message.len().into())])
        }
        (_, Some("receipt")) => {
            let receipt = quorate_files::Receipt::from_document(document)?;
            let terms = receipt.outcome().terms();
            (
                "receipt",
                vec![
                    ("id", terms.id().into()),
                    ("entries", terms.count().into()),
                    ("unverified_winners", receipt.winners().into()),
                ],
            )
        }
        (_, Some("certificate")) => {
            Certificate::from_document(document)?;
            ("certificate", vec![("unverified_position", document.value("position")?)])
        }
        (_, Some("coin-receipt")) => {
            let receipt = CoinReceipt::from_document(document)?;
            let value = receipt.value().to_string();
            (
                "coin-receipt",
                vec![("name", receipt.name().into()), ("unverified_value", value.into())],
            )
        }
        (_, Some("entry-proof")) => {
            EntryProof::from_document(document)?;
            ("entry-proof", vec![("unverified_position", document.value("position")?)])
        }
        (_, Some("node")) => {
            document.require_format("node")?;
            ("node", vec![("listen", document.value("listen")?), ("http", document.value("http")?)])
        }
        (_, Some("vectors")) => ("vectors", vec![("cases", document.list("cases")?.len().into())]),
        (_, None) if document.get("genesis_time").is_some() => {
            ("chain-info", service::chain(&document.chain()?))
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
        }, bail!("the scheme {scheme} has no keys")),
        Kind::KeyShare => with_scheme!(scheme, S => {
            let key: KeyShare<S> = document.object()?;
            let own = vec![("index", key.index().get().into()), ("holds_secret", true.into())];
            [key_facts(key.threshold(), key.public_key().as_bytes()), own].concat()
        }, bail!("the scheme {scheme} has no keys")),
        Kind::Share => with_share_scheme!(scheme, S => {
            vec![("index", document.object::<Share<S>>()?.index().get().into())]
        }, bail!("the scheme {scheme} has no such shares")),
        Kind::FrostCommitment | Kind::FrostShare | Kind::FrostNonces => with_frost!(scheme, S => {
            let index = match kind {
                Kind::FrostCommitment => document.object::<frost::Commitment<S>>()?.index(),
                Kind::FrostShare => document.object::<frost::SignatureShare<S>>()?.index(),
                _ => document.object::<frost::StoredNonces<S>>()?.into_nonces().commitment().index(),
            };
            vec![("index", index.get().into()), ("holds_secret", (kind == Kind::FrostNonces).into())]
        }, bail!("the scheme {scheme} is not FROST")),
        Kind::PointCiphertext => document.object::<MalleablePoint>().map(|_| Vec::new())?,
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
