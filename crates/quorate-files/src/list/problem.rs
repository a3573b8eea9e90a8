use quorate_coin::lottery::TextProblem;

use crate::FileError;

/// Why a line of a list was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it and its fields")]
pub enum LineProblem {
    #[error("this is not UTF-8; save the list as UTF-8, or say that it is in Windows-1252")]
    NotUtf8,
    #[error("the byte {0:#04x} is not in Windows-1252; save the list as UTF-8")]
    NotWindows1252(u8),
    #[error("the entry {0}")]
    Entry(TextProblem),
    #[error("a quote opens a cell and does not close it; an entry must fit on one line")]
    UnclosedQuote,
    #[error("there are several columns; say which column holds the entries")]
    SeveralColumns,
    #[error("commas or semicolons could separate the columns; add a first line sep=, or sep=;")]
    UnclearSeparator,
    #[error("the weight must be a whole number, with no mark between its thousands")]
    Weight,
    #[error("column {0} is empty or missing; fill it in, or remove the row")]
    EmptyCell(usize),
    #[error(
        "the row has {found} columns, but the first row has {expected}; remove any title above \
         the table, head every column, and quote a cell that holds the separator"
    )]
    WiderThanFirstRow { expected: usize, found: usize },
    #[error("the row is past the limit of {0} columns")]
    TooManyColumns(usize),
}

impl LineProblem {
    pub(super) fn at(self, line: usize) -> FileError {
        FileError::Line { line, problem: self }
    }
}
