//! A Merkle tree over the key shares. Every hash is tied to its place in the tree.

use alloc::{vec, vec::Vec};

use quorate_group::{Scalar, Transcript, declassify};
use quorate_sharing::Index;
use zeroize::Zeroizing;

use super::format::{Format, Key};

pub(super) type Node = Vec<u8>;

pub(super) fn depth(leaves: usize) -> usize {
    leaves.next_power_of_two().ilog2() as usize
}

fn node(format: Format, hash: Transcript) -> Node {
    // Public: at most a hash of 252 uniform bits, which goes into other parties' shares.
    declassify(hash.digest::<32>())[..format.hash_len()].into()
}

pub(super) fn leaf(format: Format, index: Index, value: &Key) -> Node {
    let hash = format.hash("leaf").field(index.get().to_be_bytes());
    node(format, hash.field(Zeroizing::new(value.expose().encode())))
}

/// The root has the number 1, and node i has the children 2i and 2i + 1.
fn parent(format: Format, number: usize, left: &[u8], right: &[u8]) -> Node {
    node(format, format.hash("node").field((number as u32).to_be_bytes()).field(left).field(right))
}

/// The nodes by number. Missing leaves are zero.
pub(super) struct Tree(Vec<Node>);

impl Tree {
    pub fn new(format: Format, leaves: impl ExactSizeIterator<Item = Node>) -> Self {
        let width = 1 << depth(leaves.len());
        let mut nodes = vec![vec![0; format.hash_len()]; 2 * width];
        nodes[width..].iter_mut().zip(leaves).for_each(|(node, leaf)| *node = leaf);
        for number in (1..width).rev() {
            nodes[number] = parent(format, number, &nodes[2 * number], &nodes[2 * number + 1]);
        }
        Self(nodes)
    }

    pub fn root(&self) -> &[u8] {
        &self.0[1]
    }

    /// The siblings from the leaf up, joined.
    pub fn path(&self, index: Index) -> Vec<u8> {
        let width = self.0.len() / 2;
        let sibling = |level| &self.0[((width + index.position()) >> level) ^ 1_usize];
        (0..depth(width)).flat_map(sibling).copied().collect()
    }
}

pub(super) fn root_from_path(format: Format, index: Index, leaf: Node, path: &[u8]) -> Node {
    let siblings = path.chunks(format.hash_len());
    let mut number = (1 << siblings.len()) + index.position();
    siblings.fold(leaf, |node, sibling| {
        let (left, right) =
            if number.is_multiple_of(2) { (&*node, sibling) } else { (sibling, &*node) };
        number /= 2;
        parent(format, number, left, right)
    })
}
