//! From a list's bytes to text whose lines all end in `\n`.

use super::LineProblem;
use crate::{FileError, text};

/// How .xlsx, .ods and .numbers files start, and how .xls files do.
const WORKBOOKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

/// Windows-1252 from 0x80 to 0x9f, with `?` for the unassigned. The rest is Latin-1.
const WINDOWS_1252: [char; 32] = [
    '€', '?', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '?', 'Ž', '?', //
    '?', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '?', 'ž', 'Ÿ',
];

pub(super) fn to_text(bytes: &[u8], windows_1252: bool) -> Result<String, FileError> {
    if WORKBOOKS.iter().any(|start| bytes.starts_with(start)) {
        return Err(FileError::Workbook);
    }
    let mut text = std::mem::take(&mut *text::to_utf8(bytes)?);
    unify_line_ends(&mut text);
    match String::from_utf8(text) {
        // An unassigned character: a line break of unmarked UTF-16, read in the wrong byte order.
        Ok(text) if text.contains('\u{a00}') => Err(FileError::NotText),
        Ok(text) => Ok(text),
        Err(error) if windows_1252 && !bytes.starts_with("\u{feff}".as_bytes()) => {
            from_windows_1252(error.as_bytes())
        }
        Err(error) => {
            let line = line_of(error.as_bytes(), error.utf8_error().valid_up_to());
            Err(LineProblem::NotUtf8.at(line))
        }
    }
}

fn unify_line_ends(text: &mut Vec<u8>) {
    let mut follows_return = false;
    text.retain_mut(|byte| {
        let is_second_half = follows_return && *byte == b'\n';
        follows_return = *byte == b'\r';
        if follows_return {
            *byte = b'\n';
        }
        !is_second_half
    });
}

fn from_windows_1252(bytes: &[u8]) -> Result<String, FileError> {
    let character = |(at, &byte): (usize, &u8)| match byte {
        0x80..0xa0 => match WINDOWS_1252[usize::from(byte - 0x80)] {
            '?' => Err(LineProblem::NotWindows1252(byte).at(line_of(bytes, at))),
            character => Ok(character),
        },
        _ => Ok(char::from(byte)),
    };
    bytes.iter().enumerate().map(character).collect()
}

fn line_of(text: &[u8], at: usize) -> usize {
    1 + text[..at].iter().filter(|&&byte| byte == b'\n').count()
}
