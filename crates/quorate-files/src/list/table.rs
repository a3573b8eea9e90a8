//! One column of a table in CSV, whose other cells may hold anything, line breaks included.

use std::borrow::Cow;

use super::{
    LineProblem,
    cells::{Body, SEPARATORS, unquote},
};
use crate::{FileError, text::is_blank};

/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 16_384;

pub(super) fn read(
    body: Body,
    (column, weights): (usize, Option<usize>),
    skip_header: bool,
    mut keep: impl FnMut(usize, &str, Option<&str>) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let separators = separators(body)?;
    let (mut rows, mut width) = (Rows::new(body, &separators), None);
    while let Some(row) = rows.next_filled()? {
        let found = row.filled_width();
        if skip_header && width.is_none() {
            width = Some(found);
            continue;
        }
        // A stray separator would move another cell into the column.
        let expected = *width.get_or_insert(row.cells.len());
        if found > expected {
            return Err(LineProblem::WiderThanFirstRow { expected, found }.at(row.line));
        }
        let cell = |column: usize| {
            let cell = row.cells.get(column - 1).filter(|cell| is_filled(cell));
            cell.map(|cell| &**cell).ok_or(LineProblem::EmptyCell(column).at(row.line))
        };
        keep(row.line, cell(column)?, weights.map(cell).transpose()?)?;
    }
    Ok(())
}

pub(super) fn first_rows(body: Body, count: usize) -> Result<Vec<Vec<String>>, FileError> {
    let separators = separators(body)?;
    let (mut rows, mut first) = (Rows::new(body, &separators), Vec::new());
    while first.len() < count
        && let Some(row) = rows.next_filled()?
    {
        first.push(row.cells.into_iter().take(64).map(Cow::into_owned).collect());
    }
    Ok(first)
}

/// The one that is declared or that the first row uses. If there is none, any would be a surprise.
fn separators(body: Body) -> Result<Vec<char>, FileError> {
    if let Some(declared) = body.declared_separator {
        return Ok(vec![declared]);
    }
    let Some(first) = Rows::new(body, &SEPARATORS).next_filled()? else { return Ok(Vec::new()) };
    match SEPARATORS.map(|separator| first.separators.contains(&separator)) {
        [true, _, _] => Ok(vec!['\t']),
        [_, true, true] => Err(LineProblem::UnclearSeparator.at(first.line)),
        [_, true, _] => Ok(vec![';']),
        [_, _, true] => Ok(vec![',']),
        _ => Ok(SEPARATORS.into()),
    }
}

fn is_filled(cell: &str) -> bool {
    !cell.chars().all(is_blank)
}

struct Row<'a> {
    line: usize,
    cells: Vec<Cow<'a, str>>,
    separators: Vec<char>,
}

impl Row<'_> {
    fn filled_width(&self) -> usize {
        self.cells.iter().rposition(|cell| is_filled(cell)).map_or(0, |last| last + 1)
    }
}

struct Rows<'a> {
    unread: &'a str,
    line: usize,
    separators: &'a [char],
}

impl<'a> Rows<'a> {
    fn new(body: Body<'a>, separators: &'a [char]) -> Self {
        Self { unread: body.text, line: body.first_line, separators }
    }

    fn next_filled(&mut self) -> Result<Option<Row<'a>>, FileError> {
        let mut row = Row { line: self.line, cells: Vec::new(), separators: Vec::new() };
        loop {
            if row.cells.len() == MAX_COLUMNS {
                return Err(LineProblem::TooManyColumns(MAX_COLUMNS).at(row.line));
            }
            row.cells.push(self.cell()?);
            let mut characters = self.unread.chars();
            let end = characters.next();
            self.unread = characters.as_str();
            self.line += usize::from(end == Some('\n'));
            match end {
                Some('\n') | None if row.filled_width() > 0 => return Ok(Some(row)),
                None => return Ok(None),
                Some('\n') => {
                    row.line = self.line;
                    row.cells.clear();
                    row.separators.clear();
                }
                Some(separator) => row.separators.push(separator),
            }
        }
    }

    /// Reads up to the separator or line break that ends the next cell.
    fn cell(&mut self) -> Result<Cow<'a, str>, FileError> {
        let separators = self.separators;
        let ends_cell = |c| c == '\n' || separators.contains(&c);
        let skip_blanks = |text: &'a str| text.trim_start_matches(|c| is_blank(c) && !ends_cell(c));
        if let Some(quoted) = skip_blanks(self.unread).strip_prefix('"') {
            let unclosed = LineProblem::UnclosedQuote.at(self.line);
            let (cell, rest) = unquote(quoted).ok_or(unclosed.clone())?;
            let rest = skip_blanks(rest);
            if rest.chars().next().is_none_or(ends_cell) {
                (self.unread, self.line) = (rest, self.line + cell.matches('\n').count());
                return Ok(cell.into());
            }
            if cell.contains('\n') {
                return Err(unclosed);
            }
        }
        let (cell, rest) =
            self.unread.split_at(self.unread.find(ends_cell).unwrap_or(self.unread.len()));
        self.unread = rest;
        Ok(cell.into())
    }
}
