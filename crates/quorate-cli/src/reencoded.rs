//! Recognizes a binary file of ours that was handled as text, as by `>` in Windows PowerShell.

use anyhow::{Error, anyhow};
pub use quorate_files::carrier::SAMPLE;
use quorate_files::{carrier, split_text, text};

/// A share's secret lies before this.
const LONGEST_HEAD: usize = 600;

fn is_ours(start: &[u8]) -> bool {
    matches!(start, [1, 4, 8 | 9, ..])
        || split_text::is_binary(start)
        || start.starts_with(b"age-encryption.org/")
}

/// What was done to a file that starts so. Only for one that has been refused: a sound one could
/// look like this by chance.
fn damage(start: &[u8]) -> Option<&'static str> {
    if !is_ours(start) {
        let text = text::to_utf8(&start[..start.len().min(48) / 4 * 4]).ok()?;
        return is_ours(&text).then_some("it has a byte-order mark, or is in UTF-16");
    }
    let tail = start.get(if split_text::is_binary(start) { LONGEST_HEAD } else { 0 }..)?;
    let invalid: usize = tail.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    let breaks = || tail.windows(2).filter(|pair| pair[1] == b'\n');
    if start.starts_with(b"age-encryption.org/v1\r")
        || breaks().count() > 1 && breaks().all(|pair| pair[0] == b'\r')
    {
        Some("its line ends were converted")
    } else if invalid <= 3 && tail.iter().filter(|byte| !byte.is_ascii()).count() > 16 + invalid
        || tail.len() > 100 && tail.is_ascii() && tail.iter().filter(|&&it| it == b'?').count() > 8
    {
        Some("its bytes were converted to characters")
    } else if start.starts_with(&[1, 4]) && start.len() > 23 && !start.contains(&0) {
        Some("its zero bytes were dropped, as by $(...)")
    } else {
        None
    }
}

/// Why a file that starts so was refused, if it is for this.
pub fn cause(start: &[u8]) -> Option<String> {
    // The base64 of how a ciphertext, a share and an age file start, at the start of a part.
    let is_attached = |start: &[u8]| {
        let outlined = text::outline(start);
        let starts = [
            "\n\nAQQ",
            "\n\r\nAQQ",
            "\n\nAgk",
            "\n\r\nAgk",
            "\n\nAQkM",
            "\n\r\nAQkM",
            "\n\nYWdlL",
            "\n\r\nYWdlL",
        ];
        starts.iter().any(|it| text::find((start, &outlined), it).next().is_some())
    };
    if carrier::is_mail(start) && is_attached(start) {
        return Some("this is an e-mail with a binary file attached; save the attachment".into());
    }
    damage(start).map(|damage| {
        format!(
            "this is a binary file that a shell or an editor re-encoded as text: {damage}. Get the \
             original again, and write such files with --out in place of `>`"
        )
    })
}

pub fn explain(name: &std::path::Path, start: &[u8], error: Error) -> Error {
    cause(start).map_or(error, |cause| anyhow!("{}: {cause}", name.display()))
}
