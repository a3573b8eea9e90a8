//! Entries that a reader would take for the same.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use unicode_normalization::UnicodeNormalization;

/// Different entries that look alike.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lookalikes {
    /// Each spelling, with the first line that has it.
    pub spellings: Vec<(usize, String)>,
}

/// Cyrillic and Greek letters and typographic marks, and under each what it is taken for.
const TWINS: [&str; 2] = ["авекмнорстухіјѕαβεικνορτυχ‘’‐–—", "abekmhopctyxijsabeikvoptux''---"];

fn is_invisible(character: char) -> bool {
    matches!(character,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{180b}'..='\u{180f}'
        | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{2800}'
        | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0000}'..='\u{e0fff}')
}

fn appearance(entry: &str) -> String {
    let twin = |c| TWINS[0].chars().zip(TWINS[1].chars()).find(|(odd, _)| *odd == c);
    let plain: String = if entry.is_ascii() {
        entry.to_ascii_lowercase()
    } else {
        let visible = entry.nfkc().flat_map(char::to_lowercase).filter(|&c| !is_invisible(c));
        visible.map(|c| twin(c).map_or(c, |(_, plain)| plain)).collect()
    };
    let mut words: Vec<_> = plain.split_whitespace().collect();
    if words.len() > 1
        && words[0].strip_suffix(['.', ')']).is_some_and(|it| it.parse::<u32>().is_ok())
    {
        // The number of a numbered list.
        words.remove(0);
    }
    words.join(" ")
}

pub(super) fn find(entries: &[String], lines: &[usize]) -> Vec<Lookalikes> {
    // Hashes, so as not to hold the list twice. A collision costs only a needless warning.
    let hash =
        |entry: &String| BuildHasherDefault::<DefaultHasher>::new().hash_one(appearance(entry));
    let mut places: Vec<_> = entries.iter().map(hash).zip(0..).collect();
    places.sort_unstable_by_key(|&(hash, place): &(u64, usize)| (hash, &entries[place], place));
    places.dedup_by_key(|&mut (_, place)| &entries[place]);
    let group = |alike: &[(u64, usize)]| {
        let mut spellings: Vec<_> =
            alike.iter().map(|&(_, at)| (lines[at], entries[at].clone())).collect();
        spellings.sort_unstable();
        Lookalikes { spellings }
    };
    let mut groups: Vec<_> =
        places.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1).map(group).collect();
    groups.sort_unstable_by_key(|group| group.spellings[0].0);
    groups
}
