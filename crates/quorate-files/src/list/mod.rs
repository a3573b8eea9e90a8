//! The lists that draws pick from, as people and spreadsheets save them.

mod cells;
mod decode;
mod lines;
mod problem;
mod table;

use quorate_coin::lottery::{Entries, LotteryError, TextProblem};
use unicode_normalization::UnicodeNormalization;

use crate::{FileError, text::is_blank};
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
}

/// A list that was read from a file. `docs/draws.md` has the rules.
#[derive(Clone, Debug)]
pub struct List {
    entries: Entries,
    repeats: Vec<Repeat>,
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
        let (entries, lines) = read(&decode::to_text(bytes, options.windows_1252)?, options)?;
        Ok(Self { repeats: find_repeats(&entries, &lines), entries: Entries::new(entries)? })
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

/// The entries, and the line of each.
fn read(text: &str, options: &ListOptions) -> Result<(Vec<String>, Vec<usize>), FileError> {
    let (mut entries, mut lines) = (Vec::new(), Vec::new());
    let keep = |line, cell: &str| {
        if entries.len() == Entries::MAX_COUNT {
            return Err(LotteryError::TooManyEntries.into());
        }
        entries.push(tidy_entry(cell).map_err(|problem| LineProblem::Entry(problem).at(line))?);
        lines.push(line);
        Ok(())
    };
    let body = cells::Body::of(text);
    match options.column {
        None => lines::read(body, options.skip_header, keep)?,
        Some(0) => return Err(FileError::field("column", "columns are counted from 1")),
        Some(column) => table::read(body, column, options.skip_header, keep)?,
    }
    Ok((entries, lines))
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
