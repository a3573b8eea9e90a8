//! Undoes what e-mail and chat do to a text. It may hold a secret, in hex or in base64.

use std::ops::Range;

use quorate_group::hex;
use zeroize::Zeroizing;

use crate::{
    FileError, base64,
    text::{self, outline, reveal},
};

/// How much of a file tells what it is.
pub const SAMPLE: usize = 64 << 10;

type Text = Zeroizing<Vec<u8>>;

/// The text in UTF-8, without transfer encodings, HTML, or the marks before quoted lines.
pub fn unwrap(bytes: &[u8]) -> Result<Text, FileError> {
    let text = text::to_utf8(bytes)?;
    let parts: Vec<Text> = parts(&text).into_iter().map(|part| part.decode(&text)).collect();
    let parts: Vec<&[u8]> = parts.iter().map(|part| &part[..]).collect();
    Ok(unquote(&Zeroizing::new(parts.join(&b'\n'))))
}

/// Whether a file that starts so should be [unwrapped](unwrap) before age's armor is read from it.
/// The reader of armor streams, and undoes less.
pub fn may_wrap_armor(start: &[u8]) -> bool {
    let is_short_text =
        start.len() < SAMPLE && text::to_utf8(start).is_ok_and(|it| !it.starts_with(b"age-"));
    is_short_text || is_mail(start)
}

/// Whether a text that starts so is an e-mail with an encoded part.
pub fn is_mail(start: &[u8]) -> bool {
    let start = &start[..start.len().min(SAMPLE)];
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
    is_latin_1: bool,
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
            part.is_latin_1 |= says(&kind, "iso-8859-1") || says(&kind, "windows-1252");
            part.is_base64 |= says(&encoding, "base64");
            part.is_quoted_printable |= says(&encoding, "quoted-printable");
            (part.body, in_headers) = (range.end..range.end, !line.is_empty());
        } else {
            part.body.end = range.end;
            // A body that was saved without its headers.
            part.is_quoted_printable |= (72..=76).contains(&line.len()) && line.ends_with(b"=");
            let ends_with = |tag: &&str| {
                let end = range.start + line.len();
                let last = end.saturating_sub(tag.len()).max(range.start)..end;
                text::find((&text[last.clone()], &outlined[last]), tag).next().is_some()
            };
            part.is_html |= parts.is_empty()
                && ["</html>", "</div>", "</pre>", "</p>", "<br>"].iter().any(ends_with);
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
        let body = if self.is_latin_1 { from_latin_1(&body) } else { body };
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

fn from_latin_1(text: &[u8]) -> Text {
    let mut wider = Zeroizing::new(Vec::with_capacity(2 * text.len()));
    for (&byte, outlined) in text.iter().zip(outline(text)) {
        match outlined {
            0x80.. => wider.extend([0xc0 | outlined >> 6, outlined & 0xbf]),
            _ => wider.push(byte),
        }
    }
    wider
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
    let mut lines = lines(&outlined).peekable();
    let speaker = |line: &Range<usize>| {
        let length = name_length(&outlined[line.clone()])?;
        Some(reveal(&text[line.start..line.start + length]))
    };
    let mut last_speaker = None;
    while let Some(line) = lines.next() {
        // One `name: ` may be a label, but on two lines in a row it is a chat's.
        let name = speaker(&line);
        let is_chat =
            name.is_some() && (name == last_speaker || name == lines.peek().and_then(speaker));
        let mut start =
            line.start + name.as_ref().filter(|_| is_chat).map_or(0, |it| it.chars().count());
        while let Some(length) = mark(&outlined[start..line.end]) {
            start += length;
        }
        bare.extend_from_slice(&text[start..line.end]);
        last_speaker = name;
    }
    bare
}

/// Where the first of these ends, if that is near the line's start and in none of our own text.
fn after(line: &[u8], from: usize, ends: &[&[u8]]) -> Option<usize> {
    let line = &line[..line.len().min(64)];
    let ends_at = |&at: &usize| ends.iter().any(|end| line[from..at].ends_with(end));
    let end = (from..=line.len()).find(ends_at)?;
    let is_ours =
        line[..end].iter().any(|byte| b"{\"".contains(byte)) || line[..end].ends_with(b"-AAAAAA: ");
    (!is_ours).then_some(end)
}

fn name_length(line: &[u8]) -> Option<usize> {
    after(line, 0, &[b": ", b"> "])
}

/// The length of the `>`, `|` or `<name>` that a line starts with, or of a time and then a name.
fn mark(line: &[u8]) -> Option<usize> {
    let start = line.iter().position(|byte| !b" \t".contains(byte))?;
    match line[start] {
        b'>' | b'|' => Some(start + 1),
        b'<' => after(line, start, &[b"> "]),
        _ => {
            let time =
                after(line, start, &[b"A:AA ", b"A:AA]", b"A:AA\t", "A:AA\u{202f}".as_bytes()])?;
            after(line, (time + 1).min(line.len()).min(64), &[b": ", b"> ", b"\t", b"| "])
        }
    }
}
