use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use quorate::{
    encrypt::{elgamal::MalleablePoint, passphrase, split::IntactShare, timelock},
    group::hex,
    prelude::*,
    sharing::{
        Kind, Threshold,
        internal::{Header, Reader},
    },
    sign::frost,
};
use quorate_files::{
    Document, FileError, carrier,
    disk::{self, AtPath},
    dkg::CeremonyFile,
    keys::{PrivateKeyFile, PublicKeyFile},
    split_text,
};
use quorate_node::{Certificate, Charter, CoinReceipt, Committee, EntryProof, Member, Proposal};

use super::{decrypt, secret};
use crate::{
    facts::{Facts, ceremony, service},
    input,
    output::Report,
    protection, reencoded,
    stream::Rereadable,
};

#[derive(clap::Args)]
pub struct Args {
    /// Any file that this program writes, or drand's JSON
    file: PathBuf,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let file = Rereadable::open(&args.file, |start| {
        if matches!(start, [1 | 2, ..]) { u64::MAX } else { Document::MAX_BYTES as u64 + 1 }
    })?;
    let start = file.start(split_text::MAX_TEXT_BYTES)?;
    let print_all = || {
        if let Ok(Header { kind: Kind::Ciphertext, scheme, origin }) = Reader::new(&start).header()
        {
            let label = with_encryption!(scheme, S => decrypt::scan::<S>(file.rewind()?)?.label().to_vec(), bail!("{scheme} does not encrypt"));
            return report.facts(vec![
                ("kind", Kind::Ciphertext.name().into()),
                ("scheme", scheme.name().into()),
                ("key_fingerprint", origin.id.to_string().into()),
                ("label", String::from_utf8_lossy(&label).into()),
            ]);
        }
        if split_text::is_binary(&start) || split_text::find_all(&start, |_| true).is_ok() {
            let mut shares = secret::shares_in(file)?.into_iter();
            return shares
                .try_for_each(|(_, share)| report.facts(split_share(&secret::scan(&share?)?)));
        }
        text_file(&file, &start, &args.file, report)
    };
    print_all().map_err(|error| {
        reencoded::explain(&args.file, &start[..start.len().min(reencoded::SAMPLE)], error)
    })
}

fn split_share(share: &IntactShare) -> Facts {
    vec![
        ("kind", Kind::SplitShare.name().into()),
        ("format", (share.format() as u8).into()),
        ("id", share.id().to_string().into()),
        ("k", share.threshold().k().into()),
        ("n", share.threshold().n().into()),
        ("index", share.index().get().into()),
        ("holds_secret", true.into()),
    ]
}

fn text_file(file: &Rereadable, start: &[u8], path: &Path, report: Report) -> Result<()> {
    let mut documents = match Document::parse_all(start) {
        Err(FileError::Encrypted) => return age_file(file, path, report),
        Err(FileError::NotAnObject | FileError::NotText)
            if start.len() < split_text::MAX_TEXT_BYTES =>
        {
            let unknown =
                "the file is not a JSON object, nor anything else that this release knows";
            return report.facts(foreign_key(start).ok_or(unknown).at(path)?);
        }
        _ => {
            let bytes = disk::read_to_limit(file.rewind()?, Document::MAX_BYTES).at(path)?;
            Document::parse_all(&bytes).at(path)?
        }
    };
    documents.try_for_each(|document| report.facts(describe(&document.at(path)?).at(path)?))
}

fn age_file(file: &Rereadable, path: &Path, report: Report) -> Result<()> {
    let error = match timelock::inspect(super::timelock::unwrap_mail(file.rewind()?)?) {
        Ok(lock) => {
            return report.facts(vec![
                ("kind", "timelock".into()),
                ("round", lock.round.into()),
                ("chain_hash", hex::encode(&lock.chain_hash).into()),
            ]);
        }
        Err(error) => error,
    };
    let start = file.start(split_text::MAX_TEXT_BYTES)?;
    if !passphrase::is_protected(&start)
        && !carrier::unwrap(&start).is_ok_and(|it| passphrase::is_protected(&it))
    {
        Err(error).at(path)?;
    }
    let mut facts = match quorate_dev::passphrase::file() {
        Some(_) => describe(&protection::parse(path, &start)?.0).at(path)?,
        None => vec![("kind", "protected".into()), ("holds_secret", true.into())],
    };
    facts.push(("under_passphrase", true.into()));
    report.facts(facts)
}

/// Bare hex may be a secret, so nothing of it is shown.
fn foreign_key(bytes: &[u8]) -> Option<Facts> {
    if let Ok(key) = PublicKeyFile::parse(bytes)
        && let Some(scheme) = key.scheme()
    {
        let key = with_scheme!(scheme, S => key.key::<S>().ok()?.to_string(), return None);
        return Some(vec![
            ("kind", "public-key".into()),
            ("scheme", scheme.name().into()),
            ("public_key", key.into()),
        ]);
    }
    let key = PrivateKeyFile::parse(bytes).ok().filter(|key| !key.is_hex())?;
    Some(vec![
        ("kind", "private-key".into()),
        ("holds_secret", true.into()),
        ("under_passphrase", key.is_encrypted().into()),
    ])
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
                    ("entries", receipt.size().0.into()),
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
        (_, None) if document.get("crypto").is_some() => {
            ("keystore", vec![("holds_secret", true.into()), ("under_passphrase", true.into())])
        }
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
            let keys = input::key_set::<S>(document)?;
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
        Kind::OprfBlind => {
            document.object::<quorate::coin::oprf::Blind>()?;
            vec![("holds_secret", true.into())]
        }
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
