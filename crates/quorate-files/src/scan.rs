//! One pass over JSON before the parser sees it, working on its [shape](crate::text::shape).

use std::ops::Range;

use quorate_group::declassify;

/// Turns part of a text and its shape into spaces. Line breaks stay, so errors give the right line.
pub(crate) fn blank(shape: &mut [u8], text: &mut [u8], range: Range<usize>) {
    for at in range {
        if !b"\r\n".contains(&shape[at]) {
            (shape[at], text[at]) = (b' ', b' ');
        }
    }
}

/// What the pass found.
#[derive(Default)]
pub(crate) struct Findings {
    /// Where the value of the outermost object's field `secret` stands, between its quotes.
    pub secret: Option<Range<usize>>,
    /// The commas and opening brackets outside strings, one of which comes before each value.
    pub values: usize,
    pub has_comments: bool,
}

/// Blanks the comments and trailing commas that people leave in files that they edit.
pub(crate) fn tidy(shape: &mut [u8], text: &mut [u8]) -> Findings {
    let (mut at, mut depth, mut found) = (0, 0, Findings::default());
    // Where the last two tokens start.
    let (mut last, mut before_last) = (None::<usize>, None::<usize>);
    while at < shape.len() {
        let comment_end = match shape[at..] {
            [b'/', b'/', ..] | [b'#', ..] => Some(
                shape[at..]
                    .iter()
                    .position(|byte| b"\r\n".contains(byte))
                    .map_or(shape.len(), |length| at + length),
            ),
            [b'/', b'*', ..] => Some(
                shape[at + 2..]
                    .windows(2)
                    .position(|pair| pair == b"*/")
                    .map_or(shape.len(), |length| at + length + 4),
            ),
            _ => None,
        };
        if let Some(end) = comment_end {
            blank(shape, text, at..end);
            (at, found.has_comments) = (end, true);
            continue;
        }
        let (start, follows) = (at, |token: u8| last.filter(|&last| shape[last] == token));
        match shape[at] {
            b' ' | b'\t' | b'\r' | b'\n' => {
                at += 1;
                continue;
            }
            b',' => found.values += 1,
            b'{' | b'[' => (depth, found.values) = (depth + 1, found.values + 1),
            b'}' | b']' => {
                depth -= 1;
                if let Some(comma) = follows(b',') {
                    blank(shape, text, comma..comma + 1);
                }
            }
            b'"' => {
                at = end_of_string(shape, start + 1);
                let name = before_last.filter(|_| depth == 1 && follows(b':').is_some());
                if name.is_some_and(|name| names_secret(&shape[name..], &text[name..])) {
                    found.secret.get_or_insert(start + 1..at);
                }
            }
            _ => {}
        }
        (before_last, last, at) = (last, Some(start), at + 1);
    }
    found
}

fn names_secret(shape: &[u8], text: &[u8]) -> bool {
    // Public: a field's name, once it has the shape of this one.
    shape.starts_with(b"\"s00r0t\"")
        && text[1..7].iter().map(|&byte| declassify(byte)).eq(*b"secret")
}

/// The position of the closing quote, or the end of the text.
fn end_of_string(shape: &[u8], start: usize) -> usize {
    let mut escaped = false;
    let is_end = |&byte: &u8| {
        let is_end = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        is_end
    };
    shape[start..].iter().position(is_end).map_or(shape.len(), |length| start + length)
}
