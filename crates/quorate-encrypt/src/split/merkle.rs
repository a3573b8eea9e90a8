//! A Merkle tree over the key shares.
//!
//! The dealer is trusted, so a forger needs a second preimage and not a collision. Every hash is
//! tied to its place in the tree, which leaves 128 bits of work with 16-byte nodes.

use alloc::{vec, vec::Vec};

use quorate_group::{Scalar, Scalar25519, Secret, Transcript, declassify};
use quorate_sharing::Index;
use zeroize::Zeroizing;

pub(super) type Node = [u8; 16];

pub(super) fn depth(leaves: usize) -> usize {
    leaves.next_power_of_two().ilog2() as usize
}

pub(super) fn leaf(index: Index, value: &Secret<Scalar25519>) -> Node {
    let hash = Transcript::new("split/leaf").field(index.get().to_be_bytes());
    // Public: a hash of 252 uniform bits, which goes into other parties' shares.
    declassify(hash.field(Zeroizing::new(value.expose().encode())).digest())
}

/// The root has the number 1, and node i has the children 2i and 2i + 1.
fn parent(number: usize, left: &Node, right: &Node) -> Node {
    Transcript::new("split/node")
        .field((number as u32).to_be_bytes())
        .field(left)
        .field(right)
        .digest()
}

/// The nodes by number. Missing leaves are zero.
pub(super) struct Tree(Vec<Node>);

impl Tree {
    pub fn new(leaves: impl ExactSizeIterator<Item = Node>) -> Self {
        let width = 1 << depth(leaves.len());
        let mut nodes = vec![Node::default(); 2 * width];
        nodes[width..].iter_mut().zip(leaves).for_each(|(node, leaf)| *node = leaf);
        for number in (1..width).rev() {
            nodes[number] = parent(number, &nodes[2 * number], &nodes[2 * number + 1]);
        }
        Self(nodes)
    }

    pub fn root(&self) -> Node {
        self.0[1]
    }

    /// The siblings from the leaf up.
    pub fn path(&self, index: Index) -> Vec<Node> {
        let width = self.0.len() / 2;
        (0..depth(width)).map(|level| self.0[((width + index.position()) >> level) ^ 1]).collect()
    }
}

pub(super) fn root_from_path(index: Index, leaf: Node, path: &[Node]) -> Node {
    let mut number = (1 << path.len()) + index.position();
    path.iter().fold(leaf, |node, sibling| {
        let (left, right) =
            if number.is_multiple_of(2) { (&node, sibling) } else { (sibling, &node) };
        number /= 2;
        parent(number, left, right)
    })
}
