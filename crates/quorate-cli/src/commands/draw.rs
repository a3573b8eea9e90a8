use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use anyhow::{Context, Result};
use quorate::{coin::lottery::Terms, group::hex};
use quorate_files::{List, Receipt, tidy_id};
use serde_json::json;

use super::{client::Connection, list::Layout, receipt};
use crate::{
    arguments,
    output::{Report, note},
};

#[derive(clap::Args)]
pub struct Args {
    /// The group file
    #[arg(long, value_name = "FILE", required_unless_present = "dry_run")]
    group: Option<PathBuf>,
    /// An admitted client's key
    #[arg(long, value_name = "FILE", required_unless_present = "dry_run")]
    client: Option<PathBuf>,
    /// For how long to keep trying
    #[arg(long, default_value = "30s", value_parser = arguments::duration)]
    timeout: Duration,
    /// The draw's name. It is drawn only once, so publish it beforehand
    #[arg(long, required_unless_present = "dry_run")]
    id: Option<String>,
    /// How many winners
    #[arg(long, value_name = "M")]
    pick: NonZeroUsize,
    /// The entries, one a line
    #[arg(long, value_name = "LIST")]
    from: PathBuf,
    #[command(flatten)]
    layout: Layout,
    /// Take the list as it is read, although it looks like a table or has a heading or a total
    #[arg(long)]
    as_is: bool,
    /// Say what would be drawn from, and stop: no committee is asked, and the id is not spent
    #[arg(long)]
    dry_run: bool,
    /// Where to write the receipt
    #[arg(long, value_name = "RECEIPT")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    let (list, id) =
        (args.layout.read_new(&args.from, args.as_is)?, args.id.as_deref().map(tidy_id));
    let (entries, pick) = (list.entries(), args.pick.get());
    Terms::new(id.as_deref().unwrap_or("dry run"), entries, pick)?;
    let has_more_tickets = !list.repeats().is_empty() || entries.tickets() > entries.len() as u64;
    if has_more_tickets && !entries.rules().distinct && pick + entries.rules().alternates > 1 {
        note("warning: one name can win twice, or every prize; --distinct lets each win only once");
    }
    if args.dry_run {
        args.out.as_deref().map(|path| receipt::check_place(path, id.as_deref())).transpose()?;
        note("This was a dry run: nothing was drawn.");
        return report.facts(preview(&list, pick));
    }

    let ((group, client), id) = (args.group.clone().zip(args.client.clone()).zip(id))
        .context("a draw takes --group, --client and --id")?;
    let connection = Connection { group, client, timeout: args.timeout };
    connection.with(|client| {
        // Opened first, so that a path that cannot be written is found before the id is spent.
        let open = |path| receipt::open(path, &client.committee(), &[("id", id.clone())]);
        let destination = args.out.as_deref().map(open).transpose()?;
        let receipt = client.draw(&id, entries, pick).map_err(|error| connection.explain(error))?;
        destination.map(|it| it.finish(&receipt.to_json())).transpose()?;
        print(&receipt, report)
    })
}

fn preview(list: &List, pick: usize) -> crate::facts::Facts {
    let (entries, rules) = (list.entries(), list.entries().rules());
    vec![
        ("entries", entries.len().into()),
        ("tickets", entries.tickets().into()),
        ("first", entries.as_slice().first().cloned().into()),
        ("last", entries.as_slice().last().cloned().into()),
        ("pick", pick.into()),
        ("alternates", rules.alternates.into()),
        ("distinct", rules.distinct.into()),
        ("list_root", hex::encode(&entries.root()).into()),
    ]
}

/// Any alternates follow the winners after an empty line, which no entry can be.
pub fn print(receipt: &Receipt, report: Report) -> Result<()> {
    let outcome = receipt.outcome();
    let mut json = json!({
        "id": outcome.terms().id(),
        "entries": receipt.size().0,
        "position": outcome.position(),
        "randomness": outcome.coin().to_string(),
        "winners": receipt.winners(),
    });
    let mut text = receipt.winners().join("\n");
    if !receipt.alternates().is_empty() {
        note("The alternates follow the empty line.");
        json["alternates"] = receipt.alternates().into();
        text += &format!("\n\n{}", receipt.alternates().join("\n"));
    }
    report.print(text, &json)
}
