//! Hashes in place of signatures and coins, and a weak hash at that, which make a simulated run many times faster.
//!
//! **Anyone can forge them.** Only `--cfg quorate_stand_in` compiles this, which no feature can turn
//! on, and under which the facade, the client, the node and the program refuse to build. The
//! simulator's faulty parties use only their own keys, so to them these are as good as the real ones.

use std::{cell::Cell, collections::BTreeSet};

use bytes::Bytes;
use quorate_coin::{Coin, CoinScheme};
use quorate_sharing::{Index, PublicKeySet};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

use crate::{
    IdentityKey, Offence, Step,
    error::{Verdict, require},
    identity::SIGNATURE_LEN,
    keys::SharedKey,
    parts::Digest,
};

thread_local! {
    /// A smaller quota for early messages, which short runs can then reach.
    pub static EARLY_QUOTA: Cell<Option<usize>> = const { Cell::new(None) };
    /// Gives each run its own coins, so that runs can share their keys.
    pub static COIN_SEED: Cell<u64> = const { Cell::new(0) };
}

/// XXH3, whose 128 bits make a collision by chance as good as impossible.
pub(crate) fn keyed_hash(key: &[u8; 32], bytes: &[u8]) -> [u8; 32] {
    let mut hash = [0; 32];
    hash[..16].copy_from_slice(&xxh3_128_with_seed(bytes, xxh3_64(key)).to_le_bytes());
    hash
}

pub(crate) struct Hasher([u8; 32], Vec<u8>);

impl Hasher {
    pub fn new_keyed(key: &[u8; 32]) -> Self {
        Self(*key, Vec::with_capacity(256))
    }

    pub fn update(&mut self, bytes: &[u8]) -> &mut Self {
        self.1.extend_from_slice(bytes);
        self
    }

    pub fn finalize(&self) -> [u8; 32] {
        keyed_hash(&self.0, &self.1)
    }
}

pub(crate) fn sign(key: &[u8; 32], message: &[u8]) -> [u8; SIGNATURE_LEN] {
    let mut signature = [0; SIGNATURE_LEN];
    signature[..32].copy_from_slice(&keyed_hash(key, message));
    signature
}

pub(crate) struct Claim<'a>(core::marker::PhantomData<&'a IdentityKey>);

impl<'a> Claim<'a> {
    pub fn new(key: &'a IdentityKey, message: &Digest, signature: &[u8]) -> Option<Self> {
        (sign(key.as_bytes(), &message.0) == signature).then_some(Self(core::marker::PhantomData))
    }
}

pub(crate) fn all_hold(claims: &[Option<Claim<'_>>]) -> bool {
    claims.iter().all(Option::is_some)
}

pub fn coin<S: CoinScheme>(key: &PublicKeySet<S>, name: [u8; 32]) -> Coin {
    Coin::from_bytes(Digest::of("stand-in", &(COIN_SEED.get(), key.id().to_bytes(), name)).0)
}

/// A share is its sender's number and the coin's name.
#[derive(Clone, Debug)]
pub(crate) struct Toss<S = quorate_coin::DhCoin> {
    name: Digest,
    senders: BTreeSet<Index>,
    /// Whether a wrong share has been taken, which gives another coin as a real one would.
    is_spoilt: bool,
    /// Once this party has released its share: how many it takes, and the coin.
    released: Option<(usize, Coin)>,
    scheme: core::marker::PhantomData<S>,
}

impl<S: CoinScheme> Toss<S> {
    pub fn new(name: Digest) -> Self {
        Self {
            name,
            senders: BTreeSet::new(),
            is_spoilt: false,
            released: None,
            scheme: core::marker::PhantomData,
        }
    }

    fn share_of(&self, party: Index) -> Bytes {
        [&party.get().to_be_bytes()[..], &self.name.0].concat().into()
    }

    pub fn add(&mut self, from: Index, share: Bytes) -> Verdict {
        if share != self.share_of(from) {
            require(!crate::repaired("coin-shares-are-checked"), Offence::InvalidShare)?;
            self.is_spoilt = true;
        }
        self.senders.insert(from);
        Ok(())
    }

    pub fn is_released(&self) -> bool {
        self.released.is_some()
    }

    pub fn release(&mut self, key: &SharedKey<S>) -> Bytes {
        self.released = Some((key.public.threshold().k(), coin(&key.public, self.name.0)));
        self.share_of(key.share.index())
    }

    pub fn release_in<M, O>(&mut self, key: &SharedKey<S>, step: &mut Step<M, O>) -> Bytes {
        step.coins.push(self.name.0);
        self.release(key)
    }

    pub fn coin<M, O>(&mut self, _: &mut Step<M, O>) -> Option<Coin> {
        let (_, coin) = self.released.filter(|(needed, _)| self.senders.len() >= *needed)?;
        Some(if self.is_spoilt {
            Coin::from_bytes(Digest::of_bytes(&coin.to_bytes()).0)
        } else {
            coin
        })
    }
}
