//! The lists that draws pick from, as people and spreadsheets save them.

mod cells;
mod decode;
mod doubts;
mod lines;
mod lookalikes;
mod problem;
mod table;

use std::collections::HashSet;

use quorate_coin::lottery::{Entries, LotteryError, Rules, TextProblem};
use unicode_normalization::UnicodeNormalization;

use crate::{FileError, Receipt, text::is_blank};
pub use lookalikes::Lookalikes;
pub use problem::LineProblem;

/// What a file cannot say about itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListOptions {
    /// The first row that is not blank is a heading.
    pub skip_header: bool,
    /// The file is a table, and the entries are in this column, counted from 1.
    pub column: Option<usize>,
    /// If the file is not Unicode, it is in Windows-1252.
    pub windows_1252: bool,
    /// Each entry's number of tickets is in this column. The entries are in the first, unless
    /// `column` says otherwise. One with 0 tickets is left out.
    pub weights: Option<usize>,
    /// Whether an entry can win twice, and how many alternates are drawn.
    pub rules: Rules,
}

/// A list that was read from a file. `docs/draws.md` has the rules.
#[derive(Clone, Debug)]
pub struct List {
    entries: Entries,
    repeats: Vec<Repeat>,
    /// The line on which each entry first stands.
    lines: Vec<usize>,
    doubt: Option<FileError>,
}

/// An entry that is in a list more than once, and so has more than one chance.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repeat {
    /// The entry.
    pub entry: String,
    /// The lines of the file that hold it, counted from 1.
    pub lines: Vec<usize>,
}

impl List {
    /// The largest file.
    pub const MAX_BYTES: usize = 256 << 20;

    /// Reads one entry a line, trimmed and in Unicode's form NFC.
    pub fn parse(bytes: &[u8], options: &ListOptions) -> Result<Self, FileError> {
        if bytes.len() > Self::MAX_BYTES {
            return Err(FileError::TooLarge { limit: Self::MAX_BYTES, unit: "bytes" });
        }
        let text = decode::to_text(bytes, options.windows_1252)?;
        let rows = read(&text, options)?;
        let doubt = doubts::find(&text, &rows.entries, options);
        Self::of(rows, options.rules, doubt)
    }

    /// Takes entries with their numbers of tickets, as [`Self::parse`] takes a table's cells.
    pub fn from_weighted(rows: &[(impl AsRef<str>, u64)], rules: Rules) -> Result<Self, FileError> {
        let mut kept = Rows::default();
        for (line, (entry, weight)) in (1..).zip(rows) {
            kept.keep(line, entry.as_ref(), Some(&weight.to_string()))?;
        }
        Self::of(kept, rules, None)
    }

    fn of(rows: Rows, rules: Rules, doubt: Option<FileError>) -> Result<Self, FileError> {
        let Rows { entries, mut lines, weights } = rows;
        let repeats = find_repeats(&entries, &lines);
        if rules.distinct {
            let merged: HashSet<_> = repeats.iter().flat_map(|it| &it.lines[1..]).collect();
            lines.retain(|line| !merged.contains(line));
        }
        let entries = if weights.is_empty() && rules == Rules::default() {
            Entries::new(entries)
        } else {
            let weights = weights.into_iter().chain(std::iter::repeat(1));
            Entries::with_rules(entries.into_iter().zip(weights).collect(), rules)
        }?;
        Ok(Self { entries, repeats, lines, doubt })
    }

    /// Refuses a list that was probably misread: a table taken for lines, or a heading or a total
    /// for an entry. Call it before a draw spends its id.
    pub fn check(&self) -> Result<(), FileError> {
        self.doubt.clone().map_or(Ok(()), Err)
    }

    /// The groups of entries that differ only in case, spacing, invisible marks or the alphabet of a
    /// letter, in the order in which they first appear. They are separate entries all the same.
    pub fn lookalikes(&self) -> Vec<Lookalikes> {
        lookalikes::find(self.entries.as_slice(), &self.lines)
    }

    /// The list that the other clients make of an array, which may have an array of weights beside it.
    #[doc(hidden)]
    pub fn from_arrays(
        lines: &[String],
        weights: Option<&[u64]>,
        options: &ListOptions,
    ) -> Result<Self, FileError> {
        let Some(weights) = weights else { return Self::from_lines(lines, options) };
        let is_plain = !options.skip_header && options.column.is_none();
        if weights.len() != lines.len() || !is_plain {
            return Err(FileError::field(
                "weights",
                "there must be one for each entry, and no table",
            ));
        }
        Self::from_weighted(
            &lines.iter().zip(weights.iter().copied()).collect::<Vec<_>>(),
            options.rules,
        )
    }

    /// What the other clients say of a list, and with a receipt of its draw.
    #[doc(hidden)]
    pub fn report(&self, receipt: Option<&Receipt>) -> serde_json::Value {
        const SHOWN: usize = 100;
        let names =
            |alike: Lookalikes| alike.spellings.into_iter().take(SHOWN).map(|(_, it)| it).collect();
        let mut json = serde_json::json!({
            "repeats": self.repeats.iter().take(SHOWN).map(|it| &it.entry).collect::<Vec<_>>(),
            "lookalikes": self.lookalikes().into_iter().take(SHOWN).map(names).collect::<Vec<Vec<_>>>(),
            "warnings": self.doubt.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "entries": self.entries.len(),
            "tickets": self.entries.tickets(),
        });
        if let Some(receipt) = receipt {
            json["winners"] = receipt.winners().into();
            json["alternates"] = receipt.alternates().into();
            json["receipt"] = serde_json::from_slice(&receipt.to_json()).unwrap_or_default();
        }
        json
    }

    /// The first row of a table, as its cells.
    #[doc(hidden)]
    pub fn headings(bytes: &[u8], windows_1252: bool) -> Result<Vec<String>, FileError> {
        let text = decode::to_text(bytes, windows_1252)?;
        let first = table::first_rows(cells::Body::of(&text), 1)?.pop().unwrap_or_default();
        Ok(first.iter().map(|cell| tidy(cell)).collect())
    }

    /// Reads each item as [`Self::parse`] reads a line, so that a file of them is the same list.
    pub fn from_lines(lines: &[impl AsRef<str>], options: &ListOptions) -> Result<Self, FileError> {
        let mut text = String::from('\u{feff}');
        for (number, line) in (1..).zip(lines) {
            if line.as_ref().contains(['\n', '\r']) {
                return Err(FileError::field("entries", format!("item {number} has a line break")));
            }
            text.extend([line.as_ref(), "\n"]);
        }
        Self::parse(text.as_bytes(), options)
    }

    /// The entries in the file's order, repeats included.
    pub fn entries(&self) -> &Entries {
        &self.entries
    }

    /// The repeated entries, in the order in which they first appear.
    pub fn repeats(&self) -> &[Repeat] {
        &self.repeats
    }
}

/// An id trimmed and in NFC, as entries are, so that it names one draw wherever it is typed.
pub fn tidy_id(id: &str) -> String {
    tidy(id)
}

fn tidy(text: &str) -> String {
    let text = text.trim_matches(is_blank);
    if text.is_ascii() { text.into() } else { text.nfc().collect() }
}

fn tidy_entry(cell: &str) -> Result<String, TextProblem> {
    // Normalizing shrinks no text this much, and takes memory for a whole run of accents.
    if cell.trim_matches(is_blank).len() > 8 * Entries::MAX_ENTRY_BYTES {
        return Err(TextProblem::TooLong { limit: Entries::MAX_ENTRY_BYTES });
    }
    let entry = tidy(cell);
    Entries::check_entry(&entry).map(|()| entry)
}

#[derive(Default)]
struct Rows {
    entries: Vec<String>,
    lines: Vec<usize>,
    /// Empty if there is no such column.
    weights: Vec<u64>,
}

impl Rows {
    fn keep(&mut self, line: usize, cell: &str, weight: Option<&str>) -> Result<(), FileError> {
        let unreadable = || LineProblem::Weight.at(line);
        match weight.map(|cell| parse_weight(cell).ok_or_else(unreadable)).transpose()? {
            Some(0) => return Ok(()),
            _ if self.entries.len() == Entries::MAX_COUNT => Err(LotteryError::TooManyEntries)?,
            weight => self.weights.extend(weight),
        }
        self.entries
            .push(tidy_entry(cell).map_err(|problem| LineProblem::Entry(problem).at(line))?);
        self.lines.push(line);
        Ok(())
    }
}

/// `1.000` and `1,000` are one in some countries and a thousand in others, so they are refused.
fn parse_weight(cell: &str) -> Option<u64> {
    let cell = cell.trim_matches(is_blank);
    let whole = [".0", ".00", ",0", ",00"].iter().find_map(|zeros| cell.strip_suffix(zeros));
    whole.unwrap_or(cell).parse().ok()
}

fn read(text: &str, options: &ListOptions) -> Result<Rows, FileError> {
    let (body, mut rows) = (cells::Body::of(text), Rows::default());
    match (options.column.or(options.weights.map(|_| 1)), options.weights) {
        (None, _) => lines::read(body, options.skip_header, |line, it| rows.keep(line, it, None))?,
        (Some(0), _) | (_, Some(0)) => {
            Err(FileError::field("column", "columns are counted from 1"))?
        }
        (column, weights) if column == weights => {
            Err(FileError::field("weights", "they need another column than the entries"))?
        }
        (Some(column), weights) => {
            let keep = |line, entry: &str, weight: Option<&str>| rows.keep(line, entry, weight);
            table::read(body, (column, weights), options.skip_header, keep)?
        }
    }
    Ok(rows)
}

fn find_repeats(entries: &[String], lines: &[usize]) -> Vec<Repeat> {
    let mut places: Vec<_> = (0..entries.len()).collect();
    places.sort_by_key(|&place| &entries[place]);
    let mut repeats: Vec<_> = places
        .chunk_by(|&a, &b| entries[a] == entries[b])
        .filter(|same| same.len() > 1)
        .map(|same| Repeat {
            entry: entries[same[0]].clone(),
            lines: same.iter().map(|&place| lines[place]).collect(),
        })
        .collect();
    repeats.sort_unstable_by_key(|repeat| repeat.lines[0]);
    repeats
}
