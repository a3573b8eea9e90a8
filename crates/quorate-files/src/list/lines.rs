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
    let rows = (body.text.split('\n').map(|row| without_empty_cells_after(body, row)))
        .zip(body.first_line..)
        .filter(|(row, _)| !row.is_empty());
    // An empty column on the left marks every row. In only some rows, the mark is the user's text.
    let has_margin = rows.clone().all(|(row, _)| after_empty_cell(body, row).is_some());
    let mut awaits_header = skip_header;
    for (mut row, line) in rows {
        while has_margin && let Some(rest) = after_empty_cell(body, row) {
            row = rest;
        }
        let cell = only_cell(body, row.trim_start_matches(is_blank))
            .map_err(|problem| problem.at(line))?;
        if !cell.chars().all(is_blank) && !std::mem::take(&mut awaits_header) {
            keep(line, &cell)?;
        }
    }
    Ok(())
}

fn without_empty_cells_after<'a>(body: Body, mut row: &'a str) -> &'a str {
    loop {
        row = row.trim_end_matches(|c| is_blank(c) || body.is_separator(c));
        match row.strip_suffix("\"\"") {
            Some(rest) if rest.is_empty() || rest.ends_with(|c| body.is_separator(c)) => row = rest,
            _ => return row,
        }
    }
}

fn after_empty_cell<'a>(body: Body, row: &'a str) -> Option<&'a str> {
    row.strip_prefix("\"\"").unwrap_or(row).strip_prefix(|c| body.is_separator(c))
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
