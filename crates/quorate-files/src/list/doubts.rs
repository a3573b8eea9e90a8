//! Signs that a list was not read as its owner meant.

use super::{ListOptions, cells::Body, parse_weight, table};
use crate::{FileError, text};

/// So many rows are looked at.
const SAMPLE: usize = 200;

/// In lower case, and without what is no letter.
const HEADINGS: &str = "name names fullname firstname lastname surname nickname displayname \
    username user users handle email emails emailaddress mail address wallet entry entries entrant \
    entrants participant participants attendee attendees candidate candidates member members \
    customer customers player players ticket tickets ticketnumber id userid timestamp \
    nom nombre nome naam teilnehmer";

/// What a heading of a few words ends in.
const LAST_WORDS: [&str; 5] = ["name", "names", "email", "address", "id"];
const TOTALS: [&str; 6] = ["total", "totals", "grandtotal", "subtotal", "sum", "summe"];

pub(super) fn find(text: &str, all: &[String], options: &ListOptions) -> Option<FileError> {
    let (entries, is_table) =
        (&all[..all.len().min(SAMPLE)], options.column.or(options.weights).is_some());
    // A spreadsheet quotes a cell that holds a separator, and so does whoever means one.
    let quoted =
        text.lines().take(SAMPLE).filter(|line| line.trim_start().starts_with('"')).count();
    if !is_table && 2 * quoted <= entries.len() {
        let table = [';', ',', '|', ' '].into_iter().find_map(|it| as_table(entries, it));
        if table.is_some() {
            return table;
        }
    }
    let rows = is_table
        .then(|| table::first_rows(Body::of(text), SAMPLE).ok())
        .flatten()
        .unwrap_or_default();
    let first_weight = || parse_weight(rows.first()?.get(options.weights? - 1)?);
    if options.skip_header && first_weight().is_some() {
        return Some(FileError::SkipsAnEntry);
    }

    let (first, others) = entries.split_first().filter(|(_, others)| !others.is_empty())?;
    let stands_above = !options.skip_header
        && (stands_out(first, others.iter().map(String::as_str), 3) || heads_a_column(&rows));
    if stands_above || is_heading(first) {
        return Some(FileError::LooksLikeHeading(text::quote(first)));
    }
    let is_repeated_heading =
        |entry: &&String| ["Name", "name", "Email", "email"].contains(&&entry[..]);
    let is_comment = |entry: &&String| entry.starts_with("# ") || entry.starts_with("// ");
    let is_rule = |entry: &&String| entry.bytes().all(|byte| b"-=_+|:[]{}* ".contains(&byte));
    let is_total =
        |entry: &&String| TOTALS.contains(&&*letters(entry)) || entry.ends_with(" rows)");
    let odd =
        entries.iter().find(|it| is_comment(it) || is_rule(it)).or(all.last().filter(is_total));
    let heading =
        all.iter().find(is_repeated_heading).map(|it| FileError::LooksLikeHeading(text::quote(it)));
    heading.or(odd.map(|entry| FileError::LooksLikeNoEntry(text::quote(entry))))
}

fn letters(entry: &str) -> String {
    entry.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

fn is_heading(entry: &str) -> bool {
    let words: Vec<_> = entry.split([' ', '_']).map(letters).collect();
    HEADINGS.split_whitespace().any(|heading| heading == letters(entry))
        || matches!(&words[..], [_, last] | [_, _, last] if LAST_WORDS.contains(&&last[..]))
}

/// People write a space after a comma, as in `Sage, common`, and programs do not.
fn as_table(entries: &[String], separator: char) -> Option<FileError> {
    // Aligned columns have two spaces or more between them.
    let mark = if separator == ' ' { "  ".into() } else { separator.to_string() };
    let rows: Vec<Vec<_>> = entries
        .iter()
        .map(|entry| entry.split(&mark).filter(|it| separator != ' ' || !it.is_empty()).collect())
        .collect();
    let most = |test: &dyn Fn(&Vec<&str>) -> bool| {
        5 * rows.iter().filter(|row| test(row)).count() > 3 * rows.len()
    };
    let is_table = rows.len() > 1
        && most(&|row| row.len() > 1)
        && (separator != ','
            || most(&|row| {
                row[1..].iter().any(|cell| !cell.starts_with(' ') || kind(cell).is_some())
            }));
    let columns = rows.iter().map(Vec::len).max()?;
    is_table.then_some(FileError::LooksLikeTable { columns, separator })
}

/// Whether it is an address, if it is that or a number.
fn kind(cell: &str) -> Option<bool> {
    let is_address = cell.contains('@') || cell.starts_with("0x");
    (is_address || parse_weight(cell).is_some()).then_some(is_address)
}

/// Whether a word stands above nothing but numbers, or nothing but addresses.
fn stands_out<'a>(first: &str, others: impl Iterator<Item = &'a str>, least: usize) -> bool {
    let kinds: Vec<_> = others.map(kind).collect();
    kind(first).is_none()
        && first.contains(char::is_alphabetic)
        && kinds.len() >= least
        && kinds.iter().all(|kind| kind.is_some() && *kind == kinds[0])
}

fn heads_a_column(rows: &[Vec<String>]) -> bool {
    let Some((first, others)) = rows.split_first() else { return false };
    first.iter().enumerate().any(|(column, heading)| {
        stands_out(heading, others.iter().map(|row| row.get(column).map_or("", String::as_str)), 2)
    })
}
