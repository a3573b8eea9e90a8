//! The Merkle tree over a list. Each level pairs the one below, and a node left over moves up.

use alloc::vec::Vec;
use core::ops::Range;

use quorate_group::Transcript;

pub(super) type Hash = [u8; 32];

pub(super) trait Node: Copy {
    fn parent(left: &Self, right: &Self) -> Self;
}

impl Node for Hash {
    fn parent(left: &Hash, right: &Hash) -> Hash {
        Transcript::new("list-node").field(left).field(right).digest()
    }
}

pub(super) fn leaf(entry: &str) -> Hash {
    Transcript::new("list-entry").field(entry).digest()
}

pub(super) fn root(count: usize, top: &Hash) -> Hash {
    Transcript::new("list").field((count as u32).to_be_bytes()).field(top).digest()
}

/// Lower levels are hashed again when a proof needs them, which saves 15/16 of the memory.
const LOWEST_KEPT: usize = 4;

/// The upper levels of a tree.
#[derive(Clone)]
pub(super) struct Tree<N> {
    count: usize,
    levels: Vec<Vec<N>>,
}

impl<N: Node> Tree<N> {
    /// `count` is not zero.
    pub fn new(count: usize, leaf: &impl Fn(usize) -> N) -> Self {
        let lowest = |start: usize| subtree(start..count.min(start + (1 << LOWEST_KEPT)), leaf);
        let mut level: Vec<_> = (0..count).step_by(1 << LOWEST_KEPT).map(lowest).collect();
        let mut levels = Vec::new();
        while level.len() > 1 {
            let join = |pair: &[N]| pair.get(1).map_or(pair[0], |right| N::parent(&pair[0], right));
            let above = level.chunks(2).map(join).collect();
            levels.push(core::mem::replace(&mut level, above));
        }
        levels.push(level);
        Self { count, levels }
    }

    pub fn top(&self) -> N {
        self.levels[self.levels.len() - 1][0]
    }

    /// What [`climb`] needs besides the leaves at these places.
    pub fn proof(&self, places: &[usize], leaf: &impl Fn(usize) -> N) -> Vec<N> {
        let mut proof = Vec::new();
        let sibling = |level: usize, index: usize| {
            proof.push(match level.checked_sub(LOWEST_KEPT) {
                Some(kept) => self.levels[kept][index],
                None => subtree(index << level..self.count.min((index + 1) << level), leaf),
            });
            proof.last().copied()
        };
        let mut known: Vec<_> = places.iter().map(|&place| (place, leaf(place))).collect();
        known.sort_unstable_by_key(|&(place, _)| place);
        known.dedup_by_key(|&mut (place, _)| place);
        climb(self.count, known, sibling, |_, _, _| {});
        proof
    }
}

fn subtree<N: Node>(places: Range<usize>, leaf: &impl Fn(usize) -> N) -> N {
    if places.len() == 1 {
        return leaf(places.start);
    }
    let middle = places.start + places.len().next_power_of_two() / 2;
    N::parent(&subtree(places.start..middle, leaf), &subtree(middle..places.end, leaf))
}

/// The top, from some leaves at different places below `count`. `sibling(level, index)` supplies
/// each node that they do not determine, from the leaves up and from left to right. `to_the_left`
/// is shown each node that stands left of the known one at a level and index.
pub(super) fn climb<N: Node>(
    count: usize,
    mut known: Vec<(usize, N)>,
    mut sibling: impl FnMut(usize, usize) -> Option<N>,
    mut to_the_left: impl FnMut(usize, usize, &N),
) -> Option<N> {
    known.sort_unstable_by_key(|&(place, _)| place);
    let (mut level, mut width) = (0, count);
    while width > 1 {
        let join = |family: &[(usize, N)]| {
            let (index, node) = family[0];
            let (left, right) = match family.get(1) {
                Some(&(_, right)) => (node, right),
                None if index % 2 == 1 => (sibling(level, index - 1)?, node),
                None if index + 1 < width => (node, sibling(level, index + 1)?),
                None => return Some((index / 2, node)),
            };
            to_the_left(level, index | 1, &left);
            Some((index / 2, N::parent(&left, &right)))
        };
        known = known.chunk_by(|a, b| a.0 / 2 == b.0 / 2).map(join).collect::<Option<_>>()?;
        (level, width) = (level + 1, width.div_ceil(2));
    }
    known.first().map(|&(_, top)| top)
}
