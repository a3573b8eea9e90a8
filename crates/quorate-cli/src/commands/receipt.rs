use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, anyhow};
use quorate::group::hex;
use quorate_files::{CoinReceipt, Document, Receipt, disk::AtPath, text, tidy_id};
use quorate_node::{
    Call, Certificate, Committee, EntryProof, VerifyingReader, internal::draw_to_json,
};
use serde_json::json;

use super::{draw, list::Layout};
use crate::{
    arguments,
    facts::Facts,
    input,
    output::{Destination, Output, Report, note},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check a draw's or a coin's receipt, a certificate or an entry's proof offline, and print what it says
    Verify {
        /// The group file
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// Also check that the draw was from this list
        #[arg(long, value_name = "LIST")]
        from: Option<PathBuf>,
        #[command(flatten)]
        layout: Layout,
        /// Also check that the certificate answers a request with exactly these bytes
        #[arg(long, value_name = "FILE", conflicts_with = "from")]
        request: Option<PathBuf>,
        receipt: PathBuf,
    },
    /// Ask a committee for a past draw, and print its outcome, or with its list the winners
    Fetch {
        /// The group file
        #[arg(long, value_name = "FILE")]
        group: PathBuf,
        /// The draw's name
        #[arg(long)]
        id: String,
        /// The list that was drawn from
        #[arg(long, value_name = "LIST")]
        from: Option<PathBuf>,
        #[command(flatten)]
        layout: Layout,
        /// Where to write the receipt
        #[arg(long, value_name = "RECEIPT", requires = "from")]
        out: Option<PathBuf>,
        /// For how long to keep trying
        #[arg(long, default_value = "30s", value_parser = arguments::duration)]
        timeout: Duration,
    },
}

pub fn run(command: Command, report: Report) -> Result<()> {
    match command {
        Command::Verify { group, from, layout, request, receipt: path } => {
            let (committee, document) = (input::document(&group)?, read_claim(&path)?);
            let committee = Committee::from_document(&committee).at(&group)?;
            match (document.format(), &from, &request) {
                (Some("certificate"), None, _) => {
                    report.facts(certificate(&committee, (&document, &path), request.as_deref())?)
                }
                (.., Some(_)) => Err(document.wrong_format("certificate")).at(&path)?,
                (Some("coin-receipt"), None, _) => {
                    let receipt = CoinReceipt::from_document(&document).at(&path)?;
                    committee.verify_coin(&receipt).at(&path)?;
                    let client = hex::encode(&receipt.client());
                    note(format_args!(
                        "valid: the coin {:?} of the client {client}",
                        receipt.name()
                    ));
                    print_coin(&receipt, report)
                }
                (Some("entry-proof"), None, _) => {
                    let entry = EntryProof::from_document(&document).at(&path)?.verify(&committee);
                    let entry = entry.at(&path)?;
                    report.print(serde_json::to_string(&entry)?, &json!(entry))
                }
                _ => {
                    let receipt = Receipt::from_document(&document).at(&path)?;
                    committee.verify_receipt(&receipt).at(&path)?;
                    let (terms, rules) = (receipt.outcome().terms(), receipt.rules());
                    from.map(|list| layout.read_past(&list, terms, Some(rules))).transpose()?;
                    let (id, pick, (count, tickets)) = (terms.id(), terms.pick(), receipt.size());
                    let tickets =
                        (tickets != count as u64).then(|| format!(" with {tickets} tickets"));
                    note(format_args!(
                        "valid: the draw {id:?} picked {pick} of {count} entries{}{}",
                        tickets.unwrap_or_default(),
                        if rules.distinct { ", each at most once" } else { "" }
                    ));
                    draw::print(&receipt, report)
                }
            }
        }
        Command::Fetch { group, id, from, layout, out, timeout } => {
            let committee = Committee::load(&group)?;
            let reader = VerifyingReader::new(committee.clone()).with_timeout(timeout);
            let draw = reader.draw(&tidy_id(&id))?;
            let draw =
                draw.ok_or_else(|| anyhow!("nothing has been drawn as {}", text::quote(&id)))?;
            let Some(list) = from else {
                note(
                    "The places hold only if the draw had no weights, --distinct or alternates. --from names the winners.",
                );
                let outcome = draw_to_json(draw.outcome());
                let names =
                    ["id", "position", "randomness", "list_root", "count", "pick", "places"];
                return report.facts(names.map(|name| (name, outcome[name].clone())).into());
            };
            let entries = layout.read_past(&list, draw.outcome().terms(), None)?;
            let receipt = draw.receipt(entries.entries()).at(&list)?;
            if let Some(out) = out {
                open(&out, &committee, &[("id", tidy_id(&id))])?.finish(&receipt.to_json())?;
            }
            draw::print(&receipt, report)
        }
    }
}

fn read_claim(path: &Path) -> Result<Document> {
    let bytes = input::read(path, Document::MAX_BYTES)?;
    let document = Document::parse(&bytes).at(path)?;
    if Document::parse_alone(&bytes).is_err() {
        note(format_args!(
            "warning: {}: it holds more than the JSON, and what is not printed here is not verified",
            path.display()
        ));
    }
    Ok(document)
}

/// Opens a receipt's file. One that is there may be replaced if it has these fields.
pub fn open(
    path: &Path,
    committee: &Committee,
    own: &[(&'static str, String)],
) -> Result<Destination> {
    Output::to(path).open_receipt(|old| {
        old.hex_array("chain_hash") == Ok(committee.chain().hash())
            && own.iter().all(|(field, value)| old.value::<String>(field).as_ref() == Ok(value))
    })
}

/// Whether a draw could write its receipt there, as far as that can be told with no committee.
pub fn check_place(path: &Path, id: Option<&str>) -> Result<()> {
    Output::to(path).open_receipt(|old| old.get("id").and_then(|it| it.as_str()) == id).map(drop)
}

fn certificate(
    committee: &Committee,
    (document, path): (&Document, &Path),
    request: Option<&Path>,
) -> Result<Facts> {
    let certificate = Certificate::from_document(document).at(path)?;
    let reply = certificate.verify(committee).at(path)?;
    let mut facts =
        vec![("position", reply.position.into()), ("result", hex::encode(&reply.result).into())];
    match request {
        Some(request) => {
            let client = certificate.check_request(&*input::read(request, Call::MAX_PAYLOAD)?);
            facts.push(("client", hex::encode(&client.at(request)?).into()));
        }
        None if document.get("client").is_some() => {
            note("Its client and its request are checked only with --request.");
        }
        None => {}
    }
    Ok(facts)
}

pub fn print_coin(receipt: &CoinReceipt, report: Report) -> Result<()> {
    let (value, client) = (receipt.value(), hex::encode(&receipt.client()));
    report.print(
        value,
        &json!({"value": value.to_string(), "name": receipt.name(), "client": client}),
    )
}
