//! A list of one column, in which a comma or a semicolon inside a line is part of the entry.

use std::borrow::Cow;

use super::{
    LineProblem,
    cells::{Body, unquote},
};
use crate::{FileError, text::is_blank};

pub(super) fn read(
    body: Body,
    skip_header: bool,
    mut keep: impl FnMut(usize, &str) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let rows = (body.text.split('\n').map(|row| row.trim_end_matches(|c| body.is_padding(c))))
        .zip(body.first_line..)
        .filter(|(row, _)| !row.is_empty());
    // An empty column on the left marks every row. In only some rows, the mark is the user's text.
    let has_margin = rows.clone().all(|(row, _)| row.starts_with(|c| body.is_separator(c)));
    let mut awaits_header = skip_header;
    for (row, line) in rows {
        let row = row.trim_start_matches(|c| is_blank(c) || has_margin && body.is_separator(c));
        let cell = only_cell(body, row).map_err(|problem| problem.at(line))?;
        if !cell.chars().all(is_blank) && !std::mem::take(&mut awaits_header) {
            keep(line, &cell)?;
        }
    }
    Ok(())
}

fn only_cell<'a>(body: Body, row: &'a str) -> Result<Cow<'a, str>, LineProblem> {
    if let Some(quoted) = row.strip_prefix('"') {
        let (cell, rest) = unquote(quoted).ok_or(LineProblem::UnclosedQuote)?;
        if rest.is_empty() {
            return Ok(cell.into());
        }
        if rest.trim_start_matches(is_blank).starts_with(|c| body.is_separator(c)) {
            return Err(LineProblem::SeveralColumns);
        }
    }
    let splits = |c| c == '\t' || body.declared_separator == Some(c);
    if row.contains(splits) || row.contains(",\"") || row.contains(";\"") {
        return Err(LineProblem::SeveralColumns);
    }
    Ok(row.into())
}
