//! The `tlock` stanza of an age header.

use alloc::{string::ToString, vec, vec::Vec};
use core::cell::RefCell;
use std::collections::HashSet;

use age::{DecryptError, EncryptError, secrecy::ExposeSecret};
use age_core::format::{FileKey, Stanza};
use quorate_coin::beacon::{Beacon, Chain, ChainScheme};
use quorate_group::{
    bls::{G1, G2, PairingGroup},
    hex,
};
use zeroize::Zeroizing;

use super::{
    Lock, TimelockError,
    ibe::{self, Block},
};

const TAG: &str = "tlock";

fn signs_in_g1(chain: &Chain) -> Result<bool, TimelockError> {
    match chain.scheme() {
        ChainScheme::UnchainedG1 | ChainScheme::UnchainedG1Legacy => Ok(true),
        ChainScheme::Unchained => Ok(false),
        _ => Err(TimelockError::ChainedBeacon),
    }
}

/// The stanza's body.
#[doc(hidden)]
pub fn wrap(
    chain: &Chain,
    round: u64,
    file_key: &Block,
    sigma: &Block,
) -> Result<Vec<u8>, TimelockError> {
    fn wrap_in<G: PairingGroup>(
        chain: &Chain,
        round: u64,
        file_key: &Block,
        sigma: &Block,
    ) -> Option<Vec<u8>> {
        let (identity, key) = chain.round_identity::<G>(round)?;
        Some(ibe::encrypt(&key, identity, file_key, sigma))
    }
    let wrap = if signs_in_g1(chain)? { wrap_in::<G1> } else { wrap_in::<G2> };
    wrap(chain, round, file_key, sigma).ok_or(TimelockError::ChainedBeacon)
}

pub(super) struct Recipient<'a> {
    chain: &'a Chain,
    round: u64,
    sigma: Zeroizing<Block>,
}

impl<'a> Recipient<'a> {
    pub fn new(
        chain: &'a Chain,
        round: u64,
        sigma: Zeroizing<Block>,
    ) -> Result<Self, TimelockError> {
        signs_in_g1(chain)?;
        chain.schedule().time_of(round).ok_or(TimelockError::NoSuchRound(round))?;
        Ok(Self { chain, round, sigma })
    }
}

impl age::Recipient for Recipient<'_> {
    fn wrap_file_key(
        &self,
        file_key: &FileKey,
    ) -> Result<(Vec<Stanza>, HashSet<std::string::String>), EncryptError> {
        let body = wrap(self.chain, self.round, file_key.expose_secret(), &self.sigma)
            .map_err(std::io::Error::other)?;
        let args = vec![self.round.to_string(), hex::encode(&self.chain.hash())];
        Ok((vec![Stanza { tag: TAG.into(), args, body }], HashSet::new()))
    }
}

/// tlock-js takes an empty line in a header for a stanza with no body.
pub(super) fn suits_tlock_js(header: &[u8]) -> bool {
    !header.windows(2).any(|pair| pair == b"\n\n")
}

/// The locks of a header, each with its stanza's body. Other stanzas are skipped.
pub(super) fn locks(stanzas: &[Stanza]) -> impl Iterator<Item = (Lock, &[u8])> {
    stanzas.iter().filter(|stanza| stanza.tag == TAG).filter_map(|stanza| {
        let [round, hash] = &stanza.args[..] else { return None };
        let lock = Lock {
            round: round.parse().ok()?,
            chain_hash: hex::decode(hash).ok()?.try_into().ok()?,
        };
        Some((lock, &stanza.body[..]))
    })
}

pub(super) fn unwrap(
    chain: &Chain,
    beacon: &Beacon,
    body: &[u8],
) -> Result<FileKey, TimelockError> {
    let decrypt = if signs_in_g1(chain)? { ibe::decrypt::<G1> } else { ibe::decrypt::<G2> };
    chain.verify(beacon)?;
    let key = decrypt(&beacon.signature, body).ok_or(TimelockError::Damaged)?;
    Ok(FileKey::init_with_mut(|file_key| *file_key = *key))
}

/// age shows a header's stanzas only to an identity, so this one hands them to a closure.
pub(super) struct Identity<F>(pub RefCell<F>);

impl<F: FnMut(&[Stanza]) -> Option<FileKey>> age::Identity for Identity<F> {
    fn unwrap_stanza(&self, stanza: &Stanza) -> Option<Result<FileKey, DecryptError>> {
        self.unwrap_stanzas(core::slice::from_ref(stanza))
    }

    fn unwrap_stanzas(&self, stanzas: &[Stanza]) -> Option<Result<FileKey, DecryptError>> {
        self.0.borrow_mut()(stanzas).map(Ok)
    }
}
