//! Hashes in place of signatures and coins, which make a simulated run many times faster.
//!
//! **Anyone can forge them.** Only `--cfg quorate_stand_in` compiles this, which no feature can turn
//! on, and under which the facade, the client, the node and the program refuse to build. The
//! simulator's faulty parties use only their own keys, so to them these are as good as the real ones.

use std::collections::BTreeSet;

use bytes::Bytes;
use quorate_coin::Coin;
use quorate_sharing::Index;

use crate::{
    IdentityKey, Offence, Step,
    error::{Verdict, require},
    identity::SIGNATURE_LEN,
    keys::SharedKey,
    parts::Digest,
};

pub(crate) fn sign(key: &[u8; 32], message: &[u8]) -> [u8; SIGNATURE_LEN] {
    let (hash, mut signature) = (blake3::keyed_hash(key, message), [0; SIGNATURE_LEN]);
    signature[..32].copy_from_slice(hash.as_bytes());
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

/// A share is its sender's number and the coin's name.
#[derive(Clone, Debug)]
pub(crate) struct Toss<S = quorate_coin::DhCoin> {
    name: Digest,
    senders: BTreeSet<Index>,
    /// Once this party has released its share: how many it takes, and the coin.
    released: Option<(usize, Coin)>,
    scheme: core::marker::PhantomData<S>,
}

impl<S: quorate_coin::CoinScheme> Toss<S> {
    pub fn new(name: Digest) -> Self {
        Self { name, senders: BTreeSet::new(), released: None, scheme: core::marker::PhantomData }
    }

    fn share_of(&self, party: Index) -> Bytes {
        [&party.get().to_be_bytes()[..], &self.name.0].concat().into()
    }

    pub fn add(&mut self, from: Index, share: Bytes) -> Verdict {
        require(share == self.share_of(from), Offence::InvalidShare)?;
        self.senders.insert(from);
        Ok(())
    }

    pub fn is_released(&self) -> bool {
        self.released.is_some()
    }

    pub fn release(&mut self, key: &SharedKey<S>) -> Bytes {
        let coin = Digest::of("stand-in", &(key.public.id().to_bytes(), self.name));
        self.released = Some((key.public.threshold().k(), Coin::from_bytes(coin.0)));
        self.share_of(key.share.index())
    }

    pub fn release_in<M, O>(&mut self, key: &SharedKey<S>, step: &mut Step<M, O>) -> Bytes {
        step.coins.push(self.name.0);
        self.release(key)
    }

    pub fn coin<M, O>(&mut self, _: &mut Step<M, O>) -> Option<Coin> {
        self.released.filter(|(needed, _)| self.senders.len() >= *needed).map(|(_, coin)| coin)
    }
}
