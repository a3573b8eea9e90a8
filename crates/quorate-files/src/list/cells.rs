//! The marks that spreadsheets put around cells: separators, quotes and a `sep=` line.

use crate::text::is_blank;

pub(super) const SEPARATORS: [char; 3] = ['\t', ';', ','];

/// A file without its `sep=` line.
#[derive(Clone, Copy)]
pub(super) struct Body<'a> {
    pub text: &'a str,
    pub first_line: usize,
    pub declared_separator: Option<char>,
}

impl<'a> Body<'a> {
    pub fn of(file: &'a str) -> Self {
        let start = file.trim_start_matches(is_blank);
        let (line, rest) = start.split_once('\n').unwrap_or((start, ""));
        let declared_separator = declared_separator(line);
        let text = if declared_separator.is_some() { rest } else { file };
        let first_line = 1 + file[..file.len() - text.len()].matches('\n').count();
        Self { text, first_line, declared_separator }
    }

    pub fn is_separator(&self, character: char) -> bool {
        SEPARATORS.contains(&character) || self.declared_separator == Some(character)
    }
}

fn declared_separator(line: &str) -> Option<char> {
    let (name, value) = line.strip_prefix('"').unwrap_or(line).split_at_checked(4)?;
    let separator = value.chars().next().filter(|c| "\t;,|".contains(*c))?;
    let is_all = value.chars().all(|c| c == separator || c == '"' || is_blank(c));
    (name.eq_ignore_ascii_case("sep=") && is_all).then_some(separator)
}

/// Takes what follows an opening quote. Returns the cell, and what follows its closing quote.
pub(super) fn unquote(text: &str) -> Option<(String, &str)> {
    let mut end = text.find('"')?;
    while text[end..].starts_with("\"\"") {
        end += 2 + text[end + 2..].find('"')?;
    }
    Some((text[..end].replace("\"\"", "\""), &text[end + 1..]))
}
