//! PEM (RFC 7468), found among other text. Its base64 may be a secret.

use zeroize::Zeroizing;

use super::refusal;
use crate::{
    FileError, base64, carrier,
    text::{self, reveal},
};

pub(super) struct Block {
    /// In lower case.
    pub label: String,
    pub bytes: Zeroizing<Vec<u8>>,
}

/// The one block in a text whose label ends in `wanted`, or else any other.
pub(super) fn find(bytes: &[u8], wanted: &str) -> Result<Option<Block>, FileError> {
    let mut text = carrier::unwrap(bytes)?;
    let mut outlined = text::outline(&text);
    // A line break as JSON and environment files write it.
    for at in 1..outlined.len() {
        if outlined[at - 1] == b'\\' {
            (outlined[at], text[at]) = (b' ', b' ');
        }
    }
    // Editors turn the dashes before it into others, which are not ASCII.
    let is_marker = |at: usize, word: &str| {
        let end = (at + word.len()).min(text.len());
        (outlined[at - 1] == b'-' || !outlined[at - 1].is_ascii())
            && text::find((&text[at..end], &outlined[at..end]), word).next().is_some()
    };
    let (mut found, mut at) = (None::<Block>, 1);
    while let Some(start) = (at..text.len()).find(|&at| is_marker(at, "BEGIN ")) {
        let start = start + "BEGIN ".len();
        let body = start + outlined[start..].iter().take_while(|it| b"A ".contains(it)).count();
        let end = (body..text.len()).find(|&at| is_marker(at, "END "));
        at = end.ok_or_else(|| refusal("the PEM text is cut short: its END line is missing"))?;
        if text::find((&text[body..at], &outlined[body..at]), "Proc-Type:").next().is_some() {
            return Err(refusal(
                "this key is encrypted in OpenSSL's old way; convert it with `openssl pkcs8 -topk8`",
            ));
        }
        let label = reveal(&text[start..body.min(start + 64)]);
        let block = Block { label, bytes: base64::decode(&text[body..at]) };
        match &found {
            Some(first) if !first.label.ends_with(wanted) => found = Some(block),
            Some(_) if !block.label.ends_with(wanted) => {}
            Some(first) if !first.is_copy_of(&block) => {
                return Err(FileError::Several("PEM block"));
            }
            _ => found = Some(block),
        }
    }
    Ok(found)
}

impl Block {
    fn is_copy_of(&self, other: &Self) -> bool {
        use quorate_group::{declassify_choice, subtle::ConstantTimeEq};
        // Public: the caller is told whether they differ.
        declassify_choice(self.bytes.ct_eq(&other.bytes))
    }
}
