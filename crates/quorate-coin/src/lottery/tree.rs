//! The Merkle tree over a list. Each level pairs the one below, and a node left over moves up.

use alloc::vec::Vec;

use quorate_group::Transcript;

pub(super) type Hash = [u8; 32];

/// Lower levels are hashed again when a proof needs them, which saves 15/16 of the memory.
const LOWEST_KEPT: usize = 4;

/// The upper levels of a tree.
#[derive(Clone)]
pub(super) struct Tree(Vec<Vec<Hash>>);

impl Tree {
    /// `entries` is not empty.
    pub fn new(entries: &[impl AsRef<str>]) -> Self {
        let mut level: Vec<_> = entries.chunks(1 << LOWEST_KEPT).map(subtree).collect();
        let mut levels = Vec::new();
        while level.len() > 1 {
            let join = |pair: &[Hash]| pair.get(1).map_or(pair[0], |right| parent(&pair[0], right));
            let above = level.chunks(2).map(join).collect();
            levels.push(core::mem::replace(&mut level, above));
        }
        levels.push(level);
        Self(levels)
    }

    pub fn top(&self) -> Hash {
        self.0[self.0.len() - 1][0]
    }

    pub fn node(&self, entries: &[impl AsRef<str>], level: usize, index: usize) -> Option<Hash> {
        match level.checked_sub(LOWEST_KEPT) {
            Some(kept) => self.0.get(kept)?.get(index).copied(),
            None => entries.chunks(1 << level).nth(index).map(subtree),
        }
    }
}

fn leaf(entry: &str) -> Hash {
    Transcript::new("list-entry").field(entry).digest()
}

fn parent(left: &Hash, right: &Hash) -> Hash {
    Transcript::new("list-node").field(left).field(right).digest()
}

fn subtree(entries: &[impl AsRef<str>]) -> Hash {
    if let [entry] = entries {
        return leaf(entry.as_ref());
    }
    let (left, right) = entries.split_at(entries.len().next_power_of_two() / 2);
    parent(&subtree(left), &subtree(right))
}

pub(super) fn root(count: usize, top: &Hash) -> Hash {
    Transcript::new("list").field((count as u32).to_be_bytes()).field(top).digest()
}

/// The root, from some entries at different places below `count`. `sibling(level, index)` supplies
/// each node that they do not determine, from the leaves up and from left to right.
pub(super) fn climb<'a>(
    count: usize,
    entries: impl Iterator<Item = (usize, &'a str)>,
    mut sibling: impl FnMut(usize, usize) -> Option<Hash>,
) -> Option<Hash> {
    let mut known: Vec<_> = entries.map(|(place, entry)| (place, leaf(entry))).collect();
    known.sort_unstable();
    let (mut level, mut width) = (0, count);
    while width > 1 {
        let join = |family: &[(usize, Hash)]| {
            let (index, node) = family[0];
            let above = match family.get(1) {
                Some((_, right)) => parent(&node, right),
                None if index % 2 == 1 => parent(&sibling(level, index - 1)?, &node),
                None if index + 1 < width => parent(&node, &sibling(level, index + 1)?),
                None => node,
            };
            Some((index / 2, above))
        };
        known = known.chunk_by(|a, b| a.0 / 2 == b.0 / 2).map(join).collect::<Option<_>>()?;
        (level, width) = (level + 1, width.div_ceil(2));
    }
    known.first().map(|(_, top)| root(count, top))
}
