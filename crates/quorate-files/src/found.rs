//! Finds JSON objects among other text, and mends what wrapping and typography did to them.

use zeroize::Zeroizing;

use crate::text;

const CURLY_QUOTES: [&str; 3] = ["“", "”", "„"];
const ODD_SPACES: [&str; 3] = ["\u{a0}", "\u{200b}", "\u{feff}"];

/// The outermost objects of a text. `None` stands for what is left of a broken one.
pub(crate) struct Objects {
    text: Zeroizing<Vec<u8>>,
    shape: Vec<u8>,
    at: usize,
}

impl Objects {
    pub fn new(text: Zeroizing<Vec<u8>>) -> Self {
        Self { shape: text::shape(&text), text, at: 0 }
    }

    /// The length of whichever of these stands at `at`.
    fn one_of(&self, at: usize, marks: &[&str]) -> Option<usize> {
        marks.iter().find(|mark| self.shape[at..].starts_with(mark.as_bytes())).map(|it| it.len())
    }

    /// Whether an object starts here, and if so whether its quotation marks are curly.
    fn opening(&self) -> Option<bool> {
        let mut at = self.at + self.one_of(self.at, &["{"])?;
        while let Some(length) =
            self.one_of(at, &[" ", "\t", "\r", "\n"]).or_else(|| self.one_of(at, &ODD_SPACES))
        {
            at += length;
        }
        self.one_of(at, &["\""]).map(|_| false).or(self.one_of(at, &CURLY_QUOTES).map(|_| true))
    }

    fn object(&mut self, is_curly: bool) -> Option<Zeroizing<Vec<u8>>> {
        // What is kept, with `Err` for a byte that is not the text's. The secret is copied only once.
        let mut kept: Vec<Result<std::ops::Range<usize>, u8>> = Vec::new();
        let (mut depth, mut last, mut string) = (0, b',', None);
        while let Some(&byte) = self.shape.get(self.at) {
            let curly = self.one_of(self.at, &CURLY_QUOTES).filter(|_| is_curly);
            let space = self.one_of(self.at, &ODD_SPACES).filter(|_| string.is_none());
            let (mut length, mut replacement) = (1, None::<&[u8]>);
            match (byte, &mut string) {
                _ if byte == b'"' || curly.is_some() => {
                    string = string.xor(Some(false));
                    (length, replacement, last) = (curly.unwrap_or(1), Some(&b"\""[..]), b'"');
                }
                _ if space.is_some() => (length, replacement) = (space?, Some(&b" "[..])),
                (b'\\', Some(_)) => length = 2.min(self.shape.len() - self.at),
                (b'\n', Some(_)) if self.one_of(self.at + 1, &["{", " {"]).is_some() => {
                    return None;
                }
                // Prose is wrapped at a space, and a long word anywhere.
                (b'\r' | b'\n', Some(has_space)) => {
                    let is_joined = self.shape[self.at - 1] == b' ' || !*has_space;
                    length = self.one_of(self.at, &["\r\n ", "\r\n", "\n "]).unwrap_or(1);
                    replacement = Some(if is_joined { b"" } else { b" " });
                }
                (_, Some(has_space)) => *has_space |= byte == b' ',
                (b'{', None) if !b"[,:".contains(&last) => return None,
                (b'{', None) => (depth, last) = (depth + 1, byte),
                (b'}', None) => (depth, last) = (depth - 1, byte),
                (_, None) if !byte.is_ascii_whitespace() => last = byte,
                _ => {}
            }
            let own = self.at..self.at + length;
            self.at = own.end;
            match (replacement.filter(|&it| *it != self.shape[own.clone()]), kept.last_mut()) {
                (Some(bytes), _) => kept.extend(bytes.first().map(|&byte| Err(byte))),
                (None, Some(Ok(run))) if run.end == own.start => run.end = own.end,
                (None, _) => kept.push(Ok(own)),
            }
            if kept.len() > crate::Document::MAX_BYTES / 64 {
                return None;
            }
            if depth == 0 {
                let pieces = kept.iter().map(|piece| match piece {
                    Ok(run) => &self.text[run.clone()],
                    Err(byte) => std::slice::from_ref(byte),
                });
                return Some(pieces.collect::<Vec<_>>().concat().into());
            }
        }
        None
    }
}

impl Iterator for Objects {
    type Item = Option<Zeroizing<Vec<u8>>>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.at < self.shape.len() {
            if let Some(is_curly) = self.opening() {
                return Some(self.object(is_curly));
            }
            // A field outside any object: its start is lost, or it was closed too early.
            if self.one_of(self.at, &["\":"]).is_some() {
                let rest = self.shape[self.at..].iter().position(|&byte| byte == b'\n');
                self.at = rest.map_or(self.shape.len(), |length| self.at + length);
                return Some(None);
            }
            self.at += 1;
        }
        None
    }
}
