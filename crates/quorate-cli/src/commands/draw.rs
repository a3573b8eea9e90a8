use std::{
    io::Write,
    num::NonZeroUsize,
    path::{Path, PathBuf},
};

use anyhow::Result;
use quorate_files::{
    FileError, LineProblem, List, ListOptions, Receipt, Repeat,
    disk::{Access, AtPath},
};
use serde_json::json;

use super::client::Connection;
use crate::{
    input,
    output::{Output, Report, note},
};

/// How many repeated entries are named.
const REPEATS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// The draw's name. It is drawn only once, so publish it beforehand
    #[arg(long)]
    id: String,
    /// How many winners
    #[arg(long, value_name = "M")]
    pick: NonZeroUsize,
    /// The entries, one a line
    #[arg(long, value_name = "LIST")]
    from: PathBuf,
    #[command(flatten)]
    layout: Layout,
    /// Where to write the receipt
    #[arg(long, value_name = "RECEIPT")]
    out: Option<PathBuf>,
}

/// How a list's file is to be read.
#[derive(clap::Args)]
pub struct Layout {
    /// The list's first row is a heading
    #[arg(long, requires = "from")]
    skip_header: bool,
    /// Take the entries from this column of a table, counting from 1
    #[arg(long, value_name = "N", requires = "from")]
    column: Option<NonZeroUsize>,
    /// The list is in Windows-1252, as older spreadsheets save it
    #[arg(long, requires = "from")]
    windows_1252: bool,
}

impl Layout {
    pub fn read(&self, path: &Path) -> Result<List> {
        let mut options = ListOptions::default();
        (options.skip_header, options.column) = (self.skip_header, self.column.map(usize::from));
        options.windows_1252 = self.windows_1252;
        let hinted = |error| match error {
            FileError::Line { problem: LineProblem::NotUtf8, .. } => {
                format!("{error} (--windows-1252)")
            }
            FileError::Line { problem: LineProblem::SeveralColumns, .. } => {
                format!("{error} (--column)")
            }
            error => error.to_string(),
        };
        Ok(List::parse(&input::read(path, List::MAX_BYTES)?, &options).map_err(hinted).at(path)?)
    }
}

pub fn run(args: &Args, report: Report) -> Result<()> {
    args.connection.with(|client| draw(client, args, report))
}

fn draw(client: &quorate_node::LogClient, args: &Args, report: Report) -> Result<()> {
    let list = args.layout.read(&args.from)?;
    warn_of_repeats(&list, &args.from);
    let entries = list.entries().as_slice();
    if let (Some(first), Some(last)) = (entries.first(), entries.last()) {
        note(format_args!("{} entries, from \"{first}\" to \"{last}\"", entries.len()));
    }
    // Opened first, so that a path that cannot be written is found before the id is spent.
    let destination =
        args.out.as_deref().map(|path| Output::to(path).open(Access::Public)).transpose()?;
    let receipt = client.draw(&quorate_files::tidy_id(&args.id), list.entries(), args.pick.get());
    let receipt = receipt.map_err(|error| args.connection.explain(error))?;
    if let Some(mut destination) = destination {
        destination.write_all(&receipt.to_json())?;
        destination.commit()?;
    }
    print(&receipt, report)
}

fn warn_of_repeats(list: &List, path: &Path) {
    for Repeat { entry, lines, .. } in list.repeats().iter().take(REPEATS_SHOWN) {
        let shown: Vec<_> = lines.iter().take(REPEATS_SHOWN).map(usize::to_string).collect();
        let (shown, more) =
            (shown.join(", "), if lines.len() > REPEATS_SHOWN { " and more" } else { "" });
        note(format_args!(
            "warning: {}: \"{entry}\" is on lines {shown}{more}, and has {} chances",
            path.display(),
            lines.len()
        ));
    }
    if let Some(others @ 1..) = list.repeats().len().checked_sub(REPEATS_SHOWN) {
        note(format_args!("warning: {}: {others} more entries are repeated", path.display()));
    }
}

pub fn print(receipt: &Receipt, report: Report) -> Result<()> {
    let outcome = receipt.outcome();
    let json = json!({
        "id": outcome.terms().id(),
        "entries": outcome.terms().count(),
        "position": outcome.position(),
        "randomness": outcome.coin().to_string(),
        "winners": receipt.winners(),
    });
    report.print(receipt.winners().join("\n"), &json)
}
