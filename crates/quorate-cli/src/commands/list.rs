//! A draw's list: how its file is read, and what its owner is told of it.

use std::{num::NonZeroUsize, path::Path};

use anyhow::{Result, anyhow, bail};
use quorate::coin::lottery::{Rules, Terms};
use quorate_files::{FileError, LineProblem, List, ListOptions, Repeat, disk::AtPath, text};

use crate::{input, output::note};

/// How many repeated or lookalike entries are named.
const SHOWN: usize = 10;
/// How much is read, over all attempts, in search of the options that fit.
const SEARCH_BYTES: usize = 64 << 20;

/// How a list's file is to be read.
#[derive(clap::Args)]
pub struct Layout {
    /// The list's first row is a heading
    #[arg(long, requires = "from")]
    skip_header: bool,
    /// Take the entries from this column of a table: its number from 1, or its heading
    #[arg(long, value_name = "COLUMN", requires = "from", value_parser = column)]
    column: Option<Column>,
    /// Take each entry's number of tickets from this column
    #[arg(long, value_name = "COLUMN", requires = "from", value_parser = column)]
    weights: Option<Column>,
    /// The list is in Windows-1252, as older spreadsheets save it
    #[arg(long, requires = "from")]
    windows_1252: bool,
    /// An entry wins at most once, however many tickets or lines it has
    #[arg(long, requires = "from")]
    distinct: bool,
    /// Draw so many more, to stand in for winners
    #[arg(long, value_name = "M", requires = "from")]
    alternates: Option<usize>,
}

#[derive(Clone)]
enum Column {
    Number(NonZeroUsize),
    Heading(String),
}

fn column(text: &str) -> Result<Column> {
    match text.parse::<i64>() {
        Ok(_) => {
            text.parse().map(Column::Number).map_err(|_| anyhow!("columns are counted from 1"))
        }
        Err(_) => Ok(Column::Heading(quorate_files::tidy_id(text).to_lowercase())),
    }
}

fn with_hint(error: FileError) -> String {
    let hint = match error {
        FileError::Line { problem: LineProblem::NotUtf8, .. } => " (--windows-1252)",
        FileError::Line { problem: LineProblem::SeveralColumns, .. } => " (--column)",
        FileError::Line { problem: LineProblem::Weight, .. } => "; a heading needs --skip-header",
        FileError::LooksLikeTable { separator: ',' | ';', .. } => {
            "; name the entries' column with --column N, any tickets' with --weights N, and a heading \
             with --skip-header. If each line is one entry, add --as-is"
        }
        FileError::LooksLikeTable { .. } => {
            "; save it as CSV, and give --column. If each line is one entry, add --as-is"
        }
        FileError::LooksLikeHeading(_) => {
            "; remove it or add --skip-header. If it is meant, add --as-is"
        }
        FileError::LooksLikeNoEntry(_) => "; remove it. If it is meant, add --as-is",
        FileError::SkipsAnEntry => "; leave out --skip-header. If it is meant, add --as-is",
        _ => "",
    };
    format!("{error}{hint}")
}

impl Layout {
    fn options(&self, bytes: &[u8], mut rules: Rules) -> Result<ListOptions> {
        let mut options = ListOptions::default();
        (options.skip_header, options.windows_1252) = (self.skip_header, self.windows_1252);
        rules.distinct |= self.distinct;
        rules.alternates = self.alternates.unwrap_or(rules.alternates);
        let mut number = |column: &Column| match column {
            Column::Number(number) => Ok(number.get()),
            Column::Heading(name) => {
                options.skip_header = true;
                let headings = List::headings(bytes, self.windows_1252)
                    .map_err(|it| anyhow!(with_hint(it)))?;
                let numbers = (1..).zip(&headings).filter(|(_, it)| it.to_lowercase() == *name);
                match numbers.collect::<Vec<_>>()[..] {
                    [(number, _)] => Ok(number),
                    ref found => bail!(
                        "{} columns are headed {}, of {headings:?}",
                        found.len(),
                        text::quote(name)
                    ),
                }
            }
        };
        let [column, weights] =
            [&self.column, &self.weights].map(|it| it.as_ref().map(&mut number).transpose());
        (options.column, options.weights, options.rules) = (column?, weights?, rules);
        Ok(options)
    }

    /// The list for a new draw. What was understood is said, and what is doubtful is refused.
    pub fn read_new(&self, path: &Path, as_is: bool) -> Result<List> {
        let bytes = input::read(path, List::MAX_BYTES)?;
        let options = self.options(&bytes, Rules::default()).at(path)?;
        let list = List::parse(&bytes, &options).map_err(with_hint).at(path)?;
        (!as_is).then(|| list.check()).transpose().map_err(with_hint).at(path)?;
        if let Some(Ok(cells)) =
            options.skip_header.then(|| List::headings(&bytes, self.windows_1252))
        {
            note(format_args!("skipped the heading {}", text::quote(&cells.join(", "))));
        }
        warn(&list, self.weights.is_some(), path);
        let (entries, tickets) = (list.entries().as_slice(), list.entries().tickets());
        let tickets = if tickets == entries.len() as u64 {
            String::new()
        } else {
            format!(" with {tickets} tickets")
        };
        if let (Some(first), Some(last)) = (entries.first(), entries.last()) {
            note(format_args!(
                "{} entries{tickets}, from \"{first}\" to \"{last}\"",
                entries.len()
            ));
        }
        Ok(list)
    }

    /// The list of a past draw. If other options would give it,
    /// the error names them.
    pub fn read_past(
        &self,
        path: &Path,
        terms: &Terms,
        known_rules: Option<Rules>,
    ) -> Result<List> {
        let rules = known_rules.unwrap_or_default();
        let bytes = input::read(path, List::MAX_BYTES)?;
        let read = |options: &ListOptions| {
            let list = List::parse(&bytes, options)?;
            Ok(terms.check_list(list.entries()).map(|()| list)?)
        };
        let given = self.options(&bytes, rules).at(path)?;
        let error = match read(&given) {
            Ok(list) => return Ok(list),
            Err(error) => with_hint(error),
        };
        let mut others = variations(&given).take(SEARCH_BYTES / bytes.len().max(1));
        let hint = others.find(|options| read(options).is_ok()).map(|it| spell(&it, rules));
        let unknown = "; or the draw had other --weights, --distinct or --alternates";
        let unknown = if known_rules.is_none() { unknown } else { "" };
        Ok(Err(format!("{error}{}", hint.as_deref().unwrap_or(unknown))).at(path)?)
    }
}

/// The likelier first.
fn variations(given: &ListOptions) -> impl Iterator<Item = ListOptions> {
    let columns = || [None].into_iter().chain((1..=12).map(Some));
    let tables = columns().flat_map(move |weights| columns().map(move |column| (column, weights)));
    let flags = tables.flat_map(|table| (0..4).map(move |flags| (table, flags)));
    flags.map(|((column, weights), flags)| {
        let mut options = given.clone();
        (options.column, options.weights, options.windows_1252) = (column, weights, true);
        options.skip_header = flags & 1 == 1;
        options.rules.distinct |= flags & 2 == 2;
        options
    })
}

fn spell(options: &ListOptions, known: Rules) -> String {
    let words = [
        options.column.map(|number| format!("--column {number}")),
        options.weights.map(|number| format!("--weights {number}")),
        options.skip_header.then(|| "--skip-header".into()),
        (options.rules.distinct && !known.distinct).then(|| "--distinct".into()),
    ];
    match &words.into_iter().flatten().collect::<Vec<_>>().join(" ")[..] {
        "" => "; it matches with no option for columns or a heading".into(),
        words => format!("; it matches with {words}"),
    }
}

fn lines(numbers: impl ExactSizeIterator<Item = usize>) -> String {
    let more = if numbers.len() > SHOWN { " and more" } else { "" };
    let shown: Vec<_> = numbers.take(SHOWN).map(|line| line.to_string()).collect();
    format!("lines {}{more}", shown.join(", "))
}

fn warn(list: &List, is_weighted: bool, path: &Path) {
    let warn = |message: String| note(format_args!("warning: {}: {message}", path.display()));
    let lookalikes = list.lookalikes();
    for Repeat { entry, lines: all, .. } in list.repeats().iter().take(SHOWN) {
        let chances = if is_weighted {
            "the tickets of each".into()
        } else {
            format!("{} chances", all.len())
        };
        warn(format!("\"{entry}\" is on {}, and has {chances}", lines(all.iter().copied())));
    }
    for alike in lookalikes.iter().take(SHOWN).map(|it| &it.spellings) {
        let spellings: Vec<_> = alike
            .iter()
            .take(SHOWN)
            .map(|(_, it)| format!("\"{}\"", it.escape_default()))
            .collect();
        let lines = lines(alike.iter().map(|(line, _)| *line));
        warn(format!(
            "{lines} look alike, but count as different entries: {}",
            spellings.join(", ")
        ));
    }
    for (count, what) in
        [(list.repeats().len(), "entries are repeated"), (lookalikes.len(), "groups look alike")]
    {
        if let Some(others @ 1..) = count.checked_sub(SHOWN) {
            warn(format!("{others} more {what}"));
        }
    }
}
