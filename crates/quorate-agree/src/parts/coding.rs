//! Erasure coding: a value is cut into `n` shards under one Merkle root, and any `k` rebuild it.

use std::collections::BTreeMap;

use bytes::Bytes;
use quorate_sharing::Index;
use serde::{Deserialize, Serialize};

use super::Digest;
use crate::{
    Offence,
    error::{Verdict, require},
};

/// The value's length comes before it, so that the root covers it.
const PREFIX: usize = 4;

/// One party's shard, with its siblings in the Merkle tree from the bottom up.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub(crate) data: Bytes,
    path: Vec<Digest>,
}

/// The shards received so far, one per party at most.
#[derive(Clone, Debug)]
pub(crate) struct Shards {
    k: usize,
    n: usize,
    held: BTreeMap<Index, (Digest, Bytes)>,
}

impl Shards {
    pub fn new(k: usize, n: usize) -> Self {
        Self { k, n, held: BTreeMap::new() }
    }

    /// The root, and every party's shard.
    pub fn encode(&self, value: &[u8]) -> (Digest, Vec<Shard>) {
        let length = self.shard_len(value.len());
        let mut padded = [&(value.len() as u32).to_be_bytes(), value].concat();
        padded.resize(self.k * length, 0);
        let mut shards: Vec<_> = padded.chunks(length).map(Bytes::copy_from_slice).collect();
        if self.n > self.k {
            let parity = reed_solomon_simd::encode(self.k, self.n - self.k, &shards);
            shards.extend(
                parity.expect("the shards have one even length").into_iter().map(Bytes::from),
            );
        }
        self.commit(shards)
    }

    /// Puts any `n` shards under a root.
    pub fn commit(&self, shards: Vec<Bytes>) -> (Digest, Vec<Shard>) {
        let mut level: Vec<_> = shards.iter().map(|data| leaf(data)).collect();
        level.resize(self.n.next_power_of_two(), Digest([0; 32]));
        let mut shards: Vec<_> =
            shards.into_iter().map(|data| Shard { data, path: vec![] }).collect();
        while level.len() > 1 {
            for (position, shard) in shards.iter_mut().enumerate() {
                shard.path.push(level[(position >> shard.path.len()) ^ 1]);
            }
            level = level.as_chunks().0.iter().map(|[left, right]| node(left, right)).collect();
        }
        (level[0], shards)
    }

    /// The root under which this is `owner`'s shard of a value of at most `limit` bytes.
    pub fn root(&self, owner: Index, shard: &Shard, limit: usize) -> Verdict<Digest> {
        require(shard.data.len() <= self.shard_len(limit), Offence::TooLarge)?;
        require(
            shard.path.len() == self.n.next_power_of_two().ilog2() as usize,
            Offence::Malformed,
        )?;
        let climb = |below: Digest, (level, sibling)| match (owner.position() >> level) & 1usize {
            0 => node(&below, sibling),
            _ => node(sibling, &below),
        };
        Ok(shard.path.iter().enumerate().fold(leaf(&shard.data), climb))
    }

    /// Takes a party's own shard, and returns its root.
    pub fn add(&mut self, owner: Index, shard: Shard, limit: usize) -> Verdict<Digest> {
        let root = self.root(owner, &shard, limit)?;
        let (first, _) = self.held.entry(owner).or_insert((root, shard.data));
        require(*first == root, Offence::Equivocation).map(|()| root)
    }

    pub fn count(&self, root: &Digest) -> usize {
        self.under(root).count()
    }

    fn under(&self, root: &Digest) -> impl Iterator<Item = (usize, &Bytes)> {
        let shards = self.held.iter().filter(move |(_, (under, _))| under == root);
        shards.map(|(owner, (_, data))| (owner.position(), data))
    }

    /// What `k` shards under `root` give. If the root was not made by [`Self::encode`], other
    /// shards may give something else.
    pub fn decode(&self, root: &Digest) -> Option<Bytes> {
        let (data, parity): (Vec<_>, Vec<_>) =
            self.under(root).take(self.k).partition(|(position, _)| *position < self.k);
        if data.len() + parity.len() < self.k {
            return None;
        }
        let mut shards: BTreeMap<_, _> =
            data.iter().map(|&(at, data)| (at, data.to_vec())).collect();
        if !parity.is_empty() {
            let parity = parity.into_iter().map(|(position, data)| (position - self.k, data));
            shards.extend(reed_solomon_simd::decode(self.k, self.n - self.k, data, parity).ok()?);
        }
        let padded = Bytes::from(shards.into_values().collect::<Vec<_>>().concat());
        let (length, rest) = padded.split_first_chunk::<PREFIX>()?;
        Some(padded.slice_ref(rest.get(..u32::from_be_bytes(*length) as usize)?))
    }

    fn shard_len(&self, value_len: usize) -> usize {
        (PREFIX + value_len).div_ceil(self.k).next_multiple_of(2)
    }
}

fn leaf(data: &[u8]) -> Digest {
    Digest::hasher("merkle-leaf").update(data).into()
}

fn node(left: &Digest, right: &Digest) -> Digest {
    Digest::hasher("merkle-node").update(&left.0).update(&right.0).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn party(position: usize) -> Index {
        Index::new(position + 1).unwrap()
    }

    #[test]
    fn every_choice_of_k_shards_gives_the_value_and_fewer_give_nothing() {
        for (k, n) in [(1, 1), (1, 3), (3, 3), (2, 4), (3, 5), (3, 7)] {
            for length in [0, 1, 63, 64, 65, 1000] {
                let value: Vec<u8> = (0..length).map(|at| (at * 7) as u8).collect();
                let (root, all) = Shards::new(k, n).encode(&value);
                for subset in 0..1u32 << n {
                    let mut shards = Shards::new(k, n);
                    for at in (0..n).filter(|at| subset >> at & 1 == 1) {
                        assert_eq!(shards.add(party(at), all[at].clone(), length), Ok(root));
                    }
                    let expected = (subset.count_ones() as usize >= k).then_some(&value[..]);
                    assert_eq!(shards.decode(&root).as_deref(), expected);
                }
            }
        }
    }

    #[test]
    fn a_shard_is_bound_to_its_owner_and_its_limit() {
        let shards = Shards::new(2, 4);
        let (root, all) = shards.encode(b"some value of some length");
        assert_ne!(shards.root(party(1), &all[0], 100), Ok(root));
        assert_eq!(shards.root(party(0), &all[0], 10), Err(Offence::TooLarge));
    }

    #[test]
    fn shards_of_any_shape_decode_without_a_panic() {
        for lengths in [[0, 0, 0, 0], [1, 1, 1, 1], [2, 4, 6, 8], [8, 8, 0, 3], [2, 2, 2, 2]] {
            let garbage = lengths.map(|length| Bytes::from(vec![0xff; length]));
            let (root, all) = Shards::new(2, 4).commit(garbage.to_vec());
            for pair in [[0, 1], [0, 2], [2, 3]] {
                let mut shards = Shards::new(2, 4);
                for at in pair {
                    assert_eq!(shards.add(party(at), all[at].clone(), 100), Ok(root));
                }
                assert!(shards.decode(&root).is_none_or(|value| shards.encode(&value).0 != root));
            }
        }
    }
}
