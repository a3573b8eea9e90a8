//! Undoes what e-mail and chat do to a text. It may hold a secret, in hex or in base64.

use std::ops::Range;

use quorate_group::hex;
use zeroize::Zeroizing;

use crate::{
    FileError, base64,
    text::{self, outline, reveal},
};

type Text = Zeroizing<Vec<u8>>;

/// The text in UTF-8, without transfer encodings, HTML, or the marks before quoted lines.
pub fn unwrap(bytes: &[u8]) -> Result<Text, FileError> {
    let text = text::to_utf8(bytes)?;
    let parts: Vec<Text> = parts(&text).into_iter().map(|part| part.decode(&text)).collect();
    let parts: Vec<&[u8]> = parts.iter().map(|part| &part[..]).collect();
    Ok(unquote(&Zeroizing::new(parts.join(&b'\n'))))
}

/// Whether a text that starts so is an e-mail with an encoded part.
pub fn is_mail(start: &[u8]) -> bool {
    let start = &start[..start.len().min(64 << 10)];
    !start.starts_with(b"age-encryption.org/")
        && text::find((start, &outline(start)), "content-transfer-encoding:").next().is_some()
}

/// Each with its line break.
fn lines(outlined: &[u8]) -> impl Iterator<Item = Range<usize>> {
    outlined.split_inclusive(|&byte| byte == b'\n').scan(0, |end, line| {
        *end += line.len();
        Some(*end - line.len()..*end)
    })
}

#[derive(Default)]
struct Part {
    body: Range<usize>,
    is_base64: bool,
    is_quoted_printable: bool,
    is_html: bool,
}

/// A part runs from the end of its headers to the next headers, so boundaries need no reading.
fn parts(text: &[u8]) -> Vec<Part> {
    let outlined = outline(text);
    let (mut parts, mut part, mut in_headers) = (Vec::new(), Part::default(), false);
    for range in lines(&outlined) {
        let line = outlined[range.clone()].trim_ascii_end();
        let value_of = |name: &str| {
            let start = range.start..range.end.min(range.start + name.len());
            text::find((&text[start.clone()], &outlined[start.clone()]), name).next()?;
            Some(reveal(&text[start.end..range.end]))
        };
        let (kind, encoding) = (value_of("content-type:"), value_of("content-transfer-encoding:"));
        if !in_headers && (kind.is_some() || encoding.is_some()) {
            parts.push(std::mem::take(&mut part));
            in_headers = true;
        }
        if in_headers {
            let says = |value: &Option<String>, word| value.iter().any(|it| it.contains(word));
            part.is_html |= says(&kind, "text/html");
            part.is_base64 |= says(&encoding, "base64");
            part.is_quoted_printable |= says(&encoding, "quoted-printable");
            (part.body, in_headers) = (range.end..range.end, !line.is_empty());
        } else {
            part.body.end = range.end;
            // A body that was saved without its headers.
            part.is_quoted_printable |= (72..=76).contains(&line.len()) && line.ends_with(b"=");
            part.is_html |= parts.is_empty() && line.ends_with(b"</AAAA>");
        }
    }
    parts.push(part);
    parts
}

impl Part {
    fn decode(self, text: &[u8]) -> Text {
        let body = &text[self.body];
        let body = if self.is_base64 {
            let boundary = outline(body).iter().position(|&byte| byte == b'-');
            let bytes = base64::decode(&body[..boundary.unwrap_or(body.len())]);
            text::to_utf8(&bytes).unwrap_or(bytes)
        } else if self.is_quoted_printable {
            from_quoted_printable(body)
        } else {
            body.to_vec().into()
        };
        if self.is_html { from_html(&body) } else { body }
    }
}

/// Copies a text. Where `edit` gives a length, at most one byte takes the place of so many.
fn rewrite(text: &[u8], edit: impl Fn(&[u8], &[u8]) -> Option<(usize, Option<u8>)>) -> Text {
    let (outlined, mut at) = (outline(text), 0);
    let mut edited = Zeroizing::new(Vec::with_capacity(text.len()));
    while at < text.len() {
        match edit(&text[at..], &outlined[at..]) {
            Some((length, byte)) => {
                edited.extend(byte);
                at += length;
            }
            None => {
                edited.push(text[at]);
                at += 1;
            }
        }
    }
    edited
}

fn from_quoted_printable(text: &[u8]) -> Text {
    rewrite(text, |text, outlined| match outlined {
        [b'=', b'\n', ..] => Some((2, None)),
        [b'=', b'\r', b'\n', ..] => Some((3, None)),
        [b'=', b'A', b'A', ..] => Some((3, hex::decode(&text[1..3]).ok()?.pop())),
        _ => None,
    })
}

fn from_html(text: &[u8]) -> Text {
    rewrite(text, |text, outlined| {
        let (close, limit) = match outlined[0] {
            b'<' => (b'>', 1024),
            b'&' => (b';', 8),
            _ => return None,
        };
        let mut inside = outlined[1..].iter().take(limit).take_while(|&&it| it != outlined[0]);
        let end = 1 + inside.position(|&byte| byte == close)?;
        let byte = match (close, reveal(&text[1..end]).split(' ').next()?.trim_matches('/')) {
            (b'>', "br" | "div" | "li" | "p" | "pre" | "td") => Some(b'\n'),
            (b'>', _) => None,
            (_, "amp") => Some(b'&'),
            (_, "gt") => Some(b'>'),
            (_, "lt") => Some(b'<'),
            (_, "nbsp") => Some(b' '),
            (_, "quot") => Some(b'"'),
            (_, number) => Some(number.strip_prefix('#')?.parse().ok()?),
        };
        Some((end + 1, byte))
    })
}

fn unquote(text: &[u8]) -> Text {
    let outlined = outline(text);
    let mut bare = Zeroizing::new(Vec::with_capacity(text.len()));
    for Range { mut start, end } in lines(&outlined) {
        while let Some(length) = mark(&outlined[start..end]) {
            start += length;
        }
        bare.extend_from_slice(&text[start..end]);
    }
    bare
}

/// The length of the `>`, `|`, `<name>` or `[10:02] name:` that a line starts with.
fn mark(line: &[u8]) -> Option<usize> {
    let start = line.iter().position(|byte| !b" \t".contains(byte))?;
    let line = &line[start..line.len().min(start + 80)];
    let after =
        |end: &[u8]| line.windows(end.len()).position(|it| it == end).map(|at| at + end.len());
    let length = match line[0] {
        b'>' | b'|' => 1,
        b'<' => after(b"> ")?,
        // Not `[10:02] quorate-secret: `.
        b'[' if after(b"A:AA")? < after(b"] ")? => {
            after(b": ").filter(|&end| !line[..end].ends_with(b"AAAAAAA-AAAAAA: "))?
        }
        _ => return None,
    };
    line[..length].iter().all(|byte| !b"{\"".contains(byte)).then_some(start + length)
}
